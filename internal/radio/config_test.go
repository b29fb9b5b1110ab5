package radio

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func TestParse(t *testing.T) {
	for url, want := range map[string]Config{
		"hackrf:": {Kind: HackRF},
		"HackRF://17A1?Rate=10M&center=432.9MHz,gain=40&ppm=+3.5&txgain=0&amp&bias=off": {
			Kind: HackRF, Address: "17A1", Rate: 10e6, Centre: 432.9e6, Gain: new(40.0), PPM: new(3.5), TxGain: new(0), Amp: true,
		},
		"rtlsdr:?gain=auto":           {Kind: RTLSDR},
		"rtltcp://[::1]:99/":          {Kind: RTLTCP, Address: "[::1]:99"},
		"air://?node=ward-3&rate=48k": {Kind: Air, Node: "ward-3", Rate: 48e3},
		"file:///a b/50%.cu8?loop":    {Kind: File, Address: "/a b/50%.cu8", Loop: true},
		`file:C:\what?.cu8?`:          {Kind: File, Address: `C:\what?.cu8`},
	} {
		got, err := Parse(url)
		require.NoError(t, err)
		assert.Equal(t, want, got, url)
	}
	for url, want := range map[string]string{
		"rtltcp://pi": "rtltcp://pi:1234", "rtltcp://:7": "rtltcp://127.0.0.1:7", "air://": "air://127.0.0.1:4330", "air://[::1]": "air://[::1]:4330",
	} {
		got, err := Parse(url)
		require.NoError(t, err)
		assert.Equal(t, want, got.String())
	}
}

func TestParseNamesTheFault(t *testing.T) {
	for url, want := range map[string]string{
		"hackrf":                   "is not a radio",
		"airspy:":                  "is not a radio",
		"hackrf:?gian=3":           `no option "gian"; it takes rate,`,
		"rtlsdr:?txgain=3":         `no option "txgain"`,
		"file:a.cu8?txgain=3":      `no option "txgain"`,
		"hackrf:?txgain=20":        "roam calibrate",
		"hackrf:?txgain=48&ppm=0":  "0 to 47",
		"hackrf:?txgain=1.5&ppm=0": "whole number",
		"hackrf:?rate=1M":          "2M to 20M",
		"hackrf:?bias=maybe":       "neither on nor off",
		"rtlsdr:?rate=500k":        "901k to 3.2M",
		"rtltcp://pi?rate=225000":  "cannot sample",
		"rtlsdr:?rate=0":           "above zero",
		"rtlsdr:?centre=433.92":    "cannot tune",
		"rtlsdr:?centre=5G":        "cannot tune",
		"rtlsdr:?gain=496":         "decibels up to 50",
		"rtlsdr:?gain=NaN":         "out of range",
		"rtlsdr:?ppm=NaN":          "no crystal's error",
		"rtltcp://pi:http":         "is not an address",
		"air://pi:70000":           "is not an address",
		"air://?node=a b":          "cannot name a node",
		"file:":                    "file:PATH",
	} {
		_, err := Parse(url)
		assert.ErrorContains(t, err, want, url)
	}
	_, err := ParseListener("hackrf:?txgain=20")
	assert.NoError(t, err, "a listener needs no calibration")
}

func FuzzParse(f *testing.F) {
	f.Add("hackrf:17?txgain=3&ppm=1&amp")
	f.Add("air://[::1]:5?rate=48k,node=x")
	f.Add("file:a?loop=no")
	f.Fuzz(func(t *testing.T, url string) {
		c, err := Parse(url)
		if err != nil || c.Kind == File {
			assert.False(t, c.transmits())
			return
		}
		assert.InDelta(t, 10e6, c.tuning().Rate, 10e6)
		assert.InDelta(t, 3e9, c.tuning().Centre, 3e9)
	})
}

func TestDefaultCentre(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rate := math.Exp(rapid.Float64Range(math.Log(24e3), math.Log(20e6)).Draw(t, "log rate"))
		channel := 433.075e6 + channelWidth*float64(rapid.IntRange(0, 68).Draw(t, "channel"))
		tuning := Config{Kind: Air, Rate: rate, Channel: channel}.tuning()
		assert.True(t, tuning.Hears(channel))
		if rate >= 2.4e6 {
			assert.True(t, tuning.Hears(433.075e6) && tuning.Hears(434.775e6), "the whole band")
		}
		if rate >= 48e3 && tuning.Centre > bandLow {
			assert.InDelta(t, channelWidth/2, math.Mod(tuning.Centre, channelWidth), 1, "the DC spike is between channels")
		}
	})
}
