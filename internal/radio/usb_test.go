package radio

import (
	"errors"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/radio/clib"
	"github.com/roamsdr/roam/internal/radio/device"
	"github.com/roamsdr/roam/internal/radio/standin"
	"github.com/roamsdr/roam/internal/testenv"
)

func eachUSBRadio(t *testing.T, test func(t *testing.T, url string, lib *standin.Library)) {
	t.Run("hackrf", func(t *testing.T) { test(t, "hackrf:", standin.HackRF(t)) })
	t.Run("old hackrf", func(t *testing.T) { test(t, "hackrf:", standin.OldHackRF(t)) })
	t.Run("rtlsdr", func(t *testing.T) { test(t, "rtlsdr:", standin.RTLSDR(t)) })
}

func TestUnpluggedRadioIsReopened(t *testing.T) {
	eachUSBRadio(t, func(t *testing.T, url string, lib *standin.Library) {
		r := open(t, url)
		read(t, r)
		lib.Set("unplugged", 1)
		await(t, func() bool { return r.Stats().FailedOpens >= 2 })
		assert.ErrorIs(t, r.Health(), ErrDown)
		assert.ErrorIs(t, r.Health(), device.ErrNotFound)
		assert.False(t, r.Stats().Up)

		lib.Set("unplugged", 0)
		readToHole(t, r, Reopened)
		await(t, func() bool { return r.Health() == nil && r.Stats().Reopens == 1 })
		assert.EqualValues(t, 1, r.Stats().Losses)
	})
}

func TestStalledRadioIsReopened(t *testing.T) {
	eachUSBRadio(t, func(t *testing.T, url string, lib *standin.Library) {
		r := open(t, url, stallAfter(150*time.Millisecond))
		read(t, r)
		lib.Set("stalled", 1)
		await(t, func() bool { return r.Stats().Stalls > 0 && r.Stats().Reopens > 0 })
		assert.ErrorContains(t, r.Health(), "no samples", "opening is not recovering")
		lib.Set("stalled", 0)
		assert.Positive(t, readToHole(t, r, Reopened).Missing)
	})
}

func TestOpenSaysWhyNot(t *testing.T) {
	eachUSBRadio(t, func(t *testing.T, url string, lib *standin.Library) {
		for knob, want := range map[string]error{
			"unplugged": device.ErrNotFound, "forbidden": device.ErrPermission, "busy": device.ErrBusy, "second": device.ErrAmbiguous,
		} {
			lib.Set(knob, 1)
			_, err := tryOpen(t, url)
			assert.ErrorIs(t, err, want)
			r, err := tryOpen(t, url, func(c *Config) { c.Wait = true })
			if lib.Set(knob, 0); knob == "second" {
				assert.ErrorIs(t, err, want, "waiting cannot settle it")
				continue
			}
			require.NoError(t, err)
			assert.Zero(t, read(t, r).Hole, "nothing is missing before the first sample")
			r.Close()
		}
	})
}

func TestFailedSettingClosesTheRadio(t *testing.T) {
	eachUSBRadio(t, func(t *testing.T, url string, lib *standin.Library) {
		calls := map[string][]string{
			"hackrf:": {"set_sample_rate", "set_baseband_filter_bandwidth", "set_freq", "set_lna_gain", "set_amp_enable", "start_rx"},
			"rtlsdr:": {"set_sample_rate", "set_freq_correction", "set_center_freq", "set_tuner_gain_mode", "set_tuner_gain", "reset_buffer"},
		}
		for _, call := range calls[url] {
			knob := url[:len(url)-1] + "_" + call
			lib.Set(knob, -9)
			_, err := tryOpen(t, url)
			assert.ErrorContains(t, err, "(-9)", call)
			assert.Zero(t, lib.Get("held"), call)
			lib.Set(knob, 0)
		}
	})
}

func TestRadiosAreChosenBySerialNumber(t *testing.T) {
	libs := map[Kind]*standin.Library{HackRF: standin.HackRF(t), RTLSDR: standin.RTLSDR(t)}
	libs[HackRF].Set("second", 1)
	libs[RTLSDR].Set("second", 1)
	for url, index := range map[string]int64{"hackrf:17a1": 0, "hackrf:27A1": 1, "rtlsdr:00000001": 0, "rtlsdr://d-01": 1} {
		r := open(t, url) // and all four stay open together
		assert.Equal(t, index, libs[r.cfg.Kind].Get("index"), url)
		requireCounting(t, r, 1)
	}
	libs[RTLSDR].Set("twins", 1)
	for url, want := range map[string]error{"hackrf:7a1": device.ErrAmbiguous, "hackrf:ff": device.ErrNotFound, "rtlsdr:00000001": device.ErrAmbiguous} {
		_, err := tryOpen(t, url)
		assert.ErrorIs(t, err, want, url)
	}
}

func TestRTLSDRReceives(t *testing.T) {
	lib := standin.RTLSDR(t)
	r := open(t, "rtlsdr:?ppm=-31.75&gain=-3&bias")
	requireCounting(t, r, 6)
	assert.Equal(t, Tuning{dsp.CU8, 2.4e6, 433.9125e6}, r.Tuning())
	for knob, want := range map[string]int64{"rate": 2.4e6, "ppm": -32, "freq": 433_912_392, "gain": -10, "bias": 1, "buffer": 49152} {
		assert.Equal(t, want, lib.Get(knob), knob)
	}
	r.Close()
	assert.Zero(t, lib.Get("bias"))
}

func TestRTLSDRClosesBeforeItsReadHasBegun(t *testing.T) {
	lib := standin.RTLSDR(t)
	lib.Set("late_ms", 60)
	open(t, "rtlsdr:").Close()
	assert.Zero(t, lib.Get("held"))
}

func TestRTLSDRWithoutATunerIsRefused(t *testing.T) {
	standin.RTLSDR(t).Set("no_tuner", 1)
	_, err := tryOpen(t, "rtlsdr:")
	assert.ErrorContains(t, err, "its tuner is not found")
}

func TestLoudSamplesLowerTheGain(t *testing.T) {
	lib := standin.RTLSDR(t)
	r := open(t, "rtlsdr:")
	await(t, func() bool { return lib.Get("gain") == -10 })
	stats := r.Stats()
	assert.InDelta(t, -1, stats.Gain, 0)
	assert.InDelta(t, -1.9, stats.Level, 0.5)
	assert.InDelta(t, 2.0/251, stats.Overload, 0.005)
	assert.Positive(t, stats.Clipped)
}

func TestMissingLibraryIsNamed(t *testing.T) {
	t.Setenv("ROAM_LIBHACKRF", t.TempDir()+"/absent.so")
	_, err := tryOpen(t, "hackrf:", func(c *Config) { c.Wait = true })
	assert.ErrorIs(t, err, device.ErrNoLibrary)
	if clib.Available() {
		assert.ErrorContains(t, err, "ROAM_LIBHACKRF")
	}
}

func TestWrongLibraryIsAnErrorNotAPanic(t *testing.T) {
	standin.RTLSDR(t)
	t.Setenv("ROAM_LIBHACKRF", os.Getenv("ROAM_LIBRTLSDR"))
	_, err := tryOpen(t, "hackrf:")
	assert.ErrorContains(t, err, "lacks hackrf_")
}

// Every symbol must bind, and listing must work. No radio has this serial number.
func TestRealLibraries(t *testing.T) {
	if standin.Native(t); os.Getenv("CC") != "" && testing.Short() {
		t.Skip("a cross compiler brings no libraries")
	}
	for _, d := range Drivers() {
		if errors.Is(d.Err, device.ErrNoLibrary) {
			testenv.Missing(t, "libhackrf0 and librtlsdr0: "+d.Err.Error())
		}
		assert.Contains(t, d.Library, "lib"+string(d.Kind)+".so")
		_, err := tryOpen(t, string(d.Kind)+":no-such-serial")
		assert.True(t, errors.Is(err, device.ErrNotFound) || errors.Is(err, device.ErrPermission), err)
	}
}
