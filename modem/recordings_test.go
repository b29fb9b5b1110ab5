package modem_test

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/internal/testenv"
	"github.com/roamsdr/roam/modem"
)

type answer struct {
	Time   float64 `json:"time_s"`
	Freq   float64 `json:"freq_hz"`
	SNR    float64 `json:"snr_db"`
	Mode   string
	Packet string
}

func TestRecordingsOfAnIndependentTransmitter(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "recordings", "answers.json"))
	require.NoError(t, err)
	var recordings []struct {
		File   string
		Rate   float64
		Centre float64 `json:"centre_hz"`
		Bursts []answer
	}
	require.NoError(t, json.Unmarshal(text, &recordings))
	require.NotEmpty(t, recordings)
	for _, r := range recordings {
		t.Run(r.File, func(t *testing.T) {
			raw, err := os.ReadFile(testenv.Shared(t, "recordings", r.File))
			require.NoError(t, err)
			format, err := dsp.ParseFormat(strings.TrimPrefix(filepath.Ext(r.File), "."))
			require.NoError(t, err)
			o := receive(t, modem.Config{Rate: r.Rate, Format: format}, raw, nil)
			assert.Empty(t, o.Losses)
			for _, got := range o.Bursts {
				packet := got.Data
				if got.Mode != modem.Plain {
					link, err := frame.ParseLink(got.Data)
					require.NoError(t, err)
					packet = link.Packet
				}
				i := slices.IndexFunc(r.Bursts, func(a answer) bool {
					return a.Packet == hex.EncodeToString(packet) && a.Mode == got.Mode.String()
				})
				require.GreaterOrEqual(t, i, 0, "not sent, or reported twice: %v", got)
				assert.InDelta(t, r.Bursts[i].Time, got.Start.Seconds(), 0.0005)
				assert.InDelta(t, r.Bursts[i].Freq, r.Centre+got.Offset, 50)
				assert.InDelta(t, r.Bursts[i].SNR, got.SNR, 1.5)
				r.Bursts = slices.Delete(r.Bursts, i, i+1)
			}
			assert.Empty(t, r.Bursts, "not heard")
		})
	}
}
