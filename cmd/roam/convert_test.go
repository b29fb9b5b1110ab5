package main

import (
	"bytes"
	"context"
	"io"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/sdr"
)

func convert(t *testing.T, args ...string) outcome {
	return convertReading(t.Context(), strings.NewReader(""), args...)
}

// convertReading runs the command on its own, under a context that a test can cancel.
func convertReading(ctx context.Context, stdin io.Reader, args ...string) outcome {
	var stdout, stderr bytes.Buffer
	var cmd convertCmd
	con := &console{stdin: stdin, stdout: &stdout, stderr: &stderr}
	_, err := kong.Must(&cmd, kong.WithHyphenPrefixedParameters(true)).Parse(args)
	if err != nil {
		err = usageError{err}
	} else {
		err = cmd.Run(ctx, con)
	}
	status := report(con, nil, err)
	return outcome{status, stdout.String(), stderr.String()}
}

// toneFile writes 0.1 s of a tone 30 kHz above the centre, at 240 kS/s.
func toneFile(t *testing.T, dir, name string, level float64) string {
	samples := make([]complex64, 24_000)
	for i := range samples {
		samples[i] = complex64(cmplx.Rect(level, 0.3+2*math.Pi*float64(i)*30_001/240e3))
	}
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, sdr.Named(path).Format.Encode(nil, samples), 0o600))
	return path
}

// firstSegment reads a recording with no flags, and measures the tone in its middle.
func firstSegment(t *testing.T, path string) (s *sdr.Segment, hertz, level float64) {
	in, err := sdr.Open([]string{path}, sdr.Options{})
	require.NoError(t, err)
	defer in.Close()
	s, err = in.Next()
	require.NoError(t, err)
	raw, err := io.ReadAll(s)
	require.NoError(t, err)
	samples := s.Format.Decode(nil, raw)
	s.Samples = int64(len(samples))
	middle := samples[len(samples)/4 : len(samples)*3/4]
	var turn complex128
	for i, x := range middle[1:] {
		turn += complex128(x) * cmplx.Conj(complex128(middle[i]))
	}
	return s, s.Centre + cmplx.Phase(turn)/2/math.Pi*s.Rate, math.Sqrt(cmplx.Abs(turn) / float64(len(middle)))
}

func TestConvertThereAndBackIsExact(t *testing.T) {
	dir := t.TempDir()
	for _, format := range []string{"cu8", "cs8", "cs16"} {
		original := toneFile(t, dir, "a_433.5M_240k."+format, 0.8)
		for _, via := range []string{"b.wav", "b.sigmf.gz", "b_433.5M_240k.cf32"} {
			assert.NotContains(t, convert(t, original, "-o", filepath.Join(dir, via)).done(t).stderr, "warning")
			back := convert(t, filepath.Join(dir, via), "--out-format", format, "-o", "-").done(t)
			assert.True(t, bytes.Equal(contentsOf(t, original), []byte(back.stdout)), "%s by way of %s", format, via)
			assert.NotContains(t, back.stderr, "warning")
		}
	}
}

func TestConvertCutsRetunesAndResamples(t *testing.T) {
	dir := t.TempDir()
	in := toneFile(t, dir, "a_433.5M_240k.cu8", 0.5)
	for _, c := range []struct {
		args         []string
		centre, rate float64
		samples      int64
	}{
		{[]string{"b.wav", "--out-freq", "433.525M", "--out-rate", "48k", "--start", "20ms", "--duration", "50ms"}, 433.525e6, 48e3, 2400},
		{[]string{"b_433.54M_44.1k.cs16"}, 433.54e6, 44.1e3, 4410},
		{[]string{"b.sigmf-meta", "--out-rate", "1M", "--out-format", "cs16"}, 433.5e6, 1e6, 100_000},
	} {
		out := filepath.Join(dir, c.args[0])
		convert(t, append([]string{in, "-o", out}, c.args[1:]...)...).done(t)
		s, hertz, level := firstSegment(t, out)
		assert.Equal(t, []any{dsp.CS16, c.centre, c.rate, c.samples}, []any{s.Format, s.Centre, s.Rate, s.Samples}, c.args)
		assert.InDelta(t, 433_530_001, hertz, 5, c.args)
		assert.InDelta(t, 0.5, level, 0.01, c.args)
	}
	convert(t, in, "--out-freq", "434M", "-o", "-").refused(t, exitFailed, "covers 433.38 MHz to 433.62 MHz")
}

func TestConvertShiftsARecordingWithNoCentre(t *testing.T) {
	dir := t.TempDir()
	out := filepath.Join(dir, "b.wav")
	convert(t, toneFile(t, dir, "a_240k.cf32", 0.5), "--out-freq", "-10k", "-o", out).done(t)
	_, hertz, _ := firstSegment(t, out)
	assert.InDelta(t, 40_001, hertz, 1)
}

func TestConvertJoinsRecordingsOnDifferentCentres(t *testing.T) {
	dir := t.TempDir()
	both := []string{toneFile(t, dir, "a_433.5M_240k.cs16", 0.5), toneFile(t, dir, "b_433.55M_240k.cs8", 0.5), "-o"}
	convert(t, append(both, filepath.Join(dir, "c.sigmf-meta"))...).done(t)
	assert.Regexp(t, `433550000,\s+"core:sample_start": 24000`, string(contentsOf(t, filepath.Join(dir, "c.sigmf-meta"))))

	wav := filepath.Join(dir, "c.wav")
	convert(t, append(both, wav)...).refused(t, exitFailed, "only SigMF")
	assert.NoFileExists(t, wav)
	convert(t, append(both, wav, "--out-freq", "433.5M")...).done(t)
	s, _, _ := firstSegment(t, wav)
	assert.EqualValues(t, 48_000, s.Samples)
}

func TestConvertNamesTheGainThatFits(t *testing.T) {
	dir := t.TempDir()
	out := filepath.Join(dir, "b_240k.cs8")
	for level, want := range map[float64]string{3e9: "were clipped", 1e-9: "precision was lost", 0.004: "precision was lost"} {
		in := toneFile(t, dir, "a_240k.cf32", level)
		stderr := convert(t, in, "-o", out).done(t).stderr
		require.Contains(t, stderr, want)
		gain := regexp.MustCompile(`--gain (-?\d+)`).FindStringSubmatch(stderr)[1]
		assert.NotContains(t, convert(t, in, "--gain", gain, "-o", out).done(t).stderr, "warning")
		_, _, got := firstSegment(t, out)
		assert.InDelta(t, 0.93, got, 0.07)
	}
}

func TestConvertNeverDestroysItsInput(t *testing.T) {
	dir := t.TempDir()
	in := toneFile(t, dir, "a_240k.cs16", 0.5)
	before, link := contentsOf(t, in), filepath.Join(dir, "link.wav")
	require.NoError(t, os.Link(in, link))
	convert(t, in, "--duration", "1ms", "-o", in).refused(t, exitFailed, "destroyed")
	convert(t, in, "-o", link).refused(t, exitFailed, "destroyed")
	assert.Equal(t, before, contentsOf(t, in))
}

// stalled calls interrupt, then waits like a pipe with nothing in it.
type stalled struct {
	interrupt func()
	until     <-chan struct{}
}

func (s stalled) Read([]byte) (int, error) {
	s.interrupt()
	<-s.until
	return 0, io.EOF
}

func TestInterruptKeepsALiveRecordingButNotHalfAFile(t *testing.T) {
	dir := t.TempDir()
	in, out := toneFile(t, dir, "a_240k.cu8", 0.5), filepath.Join(dir, "b.wav")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	live := io.MultiReader(bytes.NewReader(contentsOf(t, in)), stalled{interrupt, t.Context().Done()})
	convertReading(ctx, live, "--rate", "240k", "-o", out).done(t)
	s, _, _ := firstSegment(t, out)
	assert.EqualValues(t, 24_000, s.Samples)

	convertReading(ctx, nil, in, "-o", filepath.Join(dir, "c.wav")).refused(t, exitFailed, "interrupted")
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, left, 2)
}
