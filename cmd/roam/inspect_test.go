package main

import (
	"bytes"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// wardCopy writes the sample recording, changed or not, into a new folder.
func wardCopy(t *testing.T, name string, change func([]byte) []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, change(contentsOf(t, wardFile)), 0o644))
	return path
}

func TestInspectListsWhatDecodeHears(t *testing.T) {
	_, want := wardScene(t)
	kinds := map[any]int{}
	for _, line := range jsonLines[map[string]any](t, roam(t, "inspect", wardFile, "--json").done(t).stdout) {
		if line["kind"] == "burst" {
			sent := want[kinds["burst"]]
			assert.Equal(t, "ok", line["verdict"])
			assert.InDelta(t, sent.Time, line["time_s"], 0.001)
			assert.InDelta(t, sent.Freq, line["freq_hz"], 50)
			assert.InDelta(t, sent.SNR, line["snr_db"], 1)
		} else {
			assert.NotContains(t, line, "verdict")
		}
		kinds[line["kind"]]++
	}
	assert.Equal(t, map[any]int{"burst": 6, "sender": 5, "channel": 4, "health": 1}, kinds)
	assert.Contains(t, roam(t, "inspect", wardFile).done(t).stdout, "Nothing is wrong with the recording.")
}

func TestInspectSharesNoContentsOrNames(t *testing.T) {
	for _, flags := range [][]string{{}, {"--json"}} {
		args := append([]string{"inspect", wardFile, wardFile}, flags...)
		open, shared := roam(t, args...).done(t).stdout, roam(t, append(args, "--share")...).done(t).stdout
		for _, private := range []string{"Patient", "WARD-7", "testdata", "ward_"} {
			assert.Contains(t, open, private)
			assert.NotContains(t, shared, private)
		}
		assert.Contains(t, shared, "Recording 2")
	}
}

func TestInspectNamesFlagsThatWork(t *testing.T) {
	swap := func(raw []byte) []byte {
		for i := 0; i < len(raw); i += 2 {
			raw[i], raw[i+1] = raw[i+1], raw[i]
		}
		return raw
	}
	for want, c := range map[string]struct {
		change func([]byte) []byte
		rate   string
	}{
		"--swap-iq":   {swap, "250k"},
		"--rate 250k": {slices.Clone[[]byte], "2.048M"},
	} {
		raw := c.change(contentsOf(t, wardFile))
		args := []string{"-", "--format", "cu8", "--rate", c.rate, "--json"}
		assert.Contains(t, roamReading(t, bytes.NewReader(raw), append([]string{"decode"}, args...)...).stderr, "roam inspect")
		lines := jsonLines[struct {
			Add []string `json:"add_flags"`
		}](t, roamReading(t, bytes.NewReader(raw), append([]string{"inspect"}, args...)...).done(t).stdout)
		flags := lines[len(lines)-1].Add
		require.Equal(t, want, strings.Join(flags, " "))
		assert.Len(t, roamReading(t, bytes.NewReader(raw), slices.Concat([]string{"decode"}, args, flags)...).packets(t), 6)
	}
}

func TestInspectWritesPicturesNotesAndExcerpts(t *testing.T) {
	path := wardCopy(t, "w_433.5M_250k.cu8", slices.Clone)
	dir := filepath.Dir(path)
	picture, excerpt := filepath.Join(dir, "out.png"), filepath.Join(dir, "one.sigmf")
	height := func() int {
		img, err := png.DecodeConfig(bytes.NewReader(contentsOf(t, picture)))
		require.NoError(t, err)
		return img.Height
	}
	roam(t, "inspect", path, "--png", picture, "--annotate").done(t)
	spectrogram := height()
	notes := readJSONFile[struct{ Annotations []map[string]any }](t, filepath.Join(dir, "w_433.5M_250k.sigmf-meta")).Annotations
	require.Len(t, notes, 6)
	assert.Equal(t, "#2 ok", notes[1]["core:label"])
	assert.InDelta(t, 0.06*wardRate, notes[1]["core:sample_start"], 10)

	roamReading(t, bytes.NewReader(contentsOf(t, wardFile)), "inspect", "--format", "cu8", "--rate", "250k", "--freq", "433.5M",
		"--burst", "3", "--png", picture, "--excerpt", excerpt).done(t)
	assert.Greater(t, height(), spectrogram)
	_, want := wardScene(t)
	want[2].Time = 0.05
	assertHeard(t, want[2:3], roam(t, "decode", excerpt, "--json").packets(t), 0)
}

func TestInspectRefusals(t *testing.T) {
	path := wardCopy(t, "w_433.5M_250k.cu8", slices.Clone)
	out := filepath.Join(t.TempDir(), "out.png")
	roam(t, "inspect", path, "--burst", "1").refused(t, exitUsage, "--png or --excerpt")
	roam(t, "inspect", path, "--burst", "0", "--png", out).refused(t, exitUsage, "from 1")
	roam(t, "inspect", path, "--excerpt", "a.sigmf").refused(t, exitUsage, "--burst N")
	roam(t, "inspect", path, "--burst", "1", "--excerpt", "a.wav").refused(t, exitUsage, "SigMF")
	roam(t, "inspect", path, "--burst", "1", "--png", out, "--share").refused(t, exitUsage, "gives its message away")
	roam(t, "inspect", path, path, "--png", out).refused(t, exitUsage, "--join")
	roam(t, "inspect", path, "--png", path).refused(t, exitUsage, "would replace")
	roam(t, "inspect", path, "--png", filepath.Join(out, "a.png")).refused(t, exitFailed, "create its folder")
	missing := roam(t, "inspect", path, "--burst", "7", "--png", out)
	assert.Equal(t, exitFailed, missing.status)
	assert.Contains(t, missing.stderr, "there is no burst 7: the list has 6 bursts")
	assert.NoFileExists(t, out)
}
