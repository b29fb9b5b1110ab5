package main

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/modem/channel"
)

func TestCalibrateAgainstANode(t *testing.T) {
	url, _ := startAir(t, "--ppm", "dongle,-87.5", "--ppm", "8,15")
	keepSending(t, url, 7, 433.5e6)
	keepSending(t, url, 8, 433.45e6)
	url += "?rate=240k&node=dongle"
	for _, correction := range []string{"", "&ppm=-80"} {
		got := jsonLines[calibration](t, roam(t, "calibrate", url+correction, "--node", "7", "--json").done(t).stdout)[0]
		assert.InDelta(t, -87.5, got.PPM, 0.05)
		assert.GreaterOrEqual(t, got.Readings, 5)
	}
	roam(t, "calibrate", url, "--node", "9", "--duration", "0.2").refused(t, exitFailed, "node 9 was not among")
}

func TestCalibrateAgainstACarrier(t *testing.T) {
	// A crystal 31.4 ppm fast shows 433.92 MHz 13,625 Hz low.
	carrier := channel.Device{Offset: 20e3 - 13624.66, SNR: 0}
	recorded := func(devices ...channel.Device) string {
		path := filepath.Join(t.TempDir(), "a_433.9M_96k.cu8")
		scene := channel.Scene{Rate: 96e3, Duration: 2 * time.Second, Seed: 1, DC: 0.1, Devices: devices}
		require.NoError(t, os.WriteFile(path, scene.Bytes(dsp.CU8), 0o600))
		return "file:" + path
	}
	good := recorded(carrier)
	assert.Equal(t, "ppm=31.40\n", roam(t, "calibrate", good, "--carrier", "433.92M").done(t).stdout)
	assert.Equal(t, "ppm=31.40\n", roam(t, "calibrate", good+"?ppm=20", "--carrier", "433.92M").done(t).stdout)
	roam(t, "calibrate", good, "--carrier", "434.5M").refused(t, exitFailed, "is outside")
	roam(t, "calibrate", good, "--carrier", "433.92M", "--duration", "0.1").refused(t, exitFailed, "too few samples")
	roam(t, "calibrate", recorded(), "--carrier", "433.92M").refused(t, exitFailed, "no carrier")
	roam(t, "calibrate", recorded(carrier, channel.Device{Offset: 30e3, SNR: -1}), "--carrier", "433.92M").refused(t, exitFailed, "several signals")
}

func TestCalibrateNeedsOneReference(t *testing.T) {
	roam(t, "calibrate", "file:a.cu8").refused(t, exitUsage, "--carrier HZ or --node ID")
	roam(t, "calibrate", "file:a.cu8", "--carrier", "433.92M", "--node", "3").refused(t, exitUsage, "one thing")
	roam(t, "calibrate", "file:a.cu8", "--carrier", "433.92").refused(t, exitUsage, "433.92M")
}
