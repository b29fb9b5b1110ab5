package modem_test

import (
	"testing"
	"time"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

func TestACarrierOneSymbolRateFromATone(t *testing.T) {
	rng := seeded(22)
	for i := range some(20) {
		b := text(rng, modem.Plain, 0, trial.Between(rng, -3e3, 3e3), 30)
		scene := sceneOf(48e3, b)
		scene.Seed, scene.Devices = uint64(i), []channel.Device{{Offset: b.Offset - 7200, SNR: 30}}
		requireAll(t, scene, modem.Config{Format: dsp.CF32})
	}
}
