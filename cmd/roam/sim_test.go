package main

import (
	"bytes"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSimTrickle(t *testing.T) {
	args := []string{"sim", "trickle", "--nodes", "50", "--loss", "0.3", "--runs", "10", "--seed", "4"}
	assert.Regexp(t, `(?s)Suppression, % +\d\d\.\d +39\.8\n.*fitted.*12 ms`, roam(t, args...).done(t).stdout)

	got := jsonLines[map[string]any](t, roam(t, append(args, "--json", "--flood")...).done(t).stdout)
	require.Len(t, got, 1)
	assert.InDelta(t, 0.9, got[0]["delivery"], 0.1)
	assert.InDelta(t, 0, got[0]["suppression"], 0)
	assert.InDelta(t, 1, got[0]["tx_per_node"], 1e-9)
	assert.Greater(t, got[0]["p95_ms"], got[0]["median_ms"])
	assert.Equal(t, map[string]any{"delivery": 0.972}, got[0]["draft"])
}

func TestSimTrickleMakesTheDraftsTables(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tables.PNG")
	assert.Regexp(t, `\n6 +Sends a node \(flooding, 0% loss\)( +1\.00 / 1){5}\n`, roam(t, "sim", "trickle", "--runs", "1", "--png", path).done(t).stdout)
	_, err := png.Decode(bytes.NewReader(contentsOf(t, path)))
	assert.NoError(t, err)
}

func TestSimSite(t *testing.T) {
	path := filepath.Join(t.TempDir(), "site.png")
	out := roam(t, "sim", "site", "--fixed", "5", "--portables", "80", "--no-backbone", "--dead", "0.2", "--seed", "2", "--json", "--png", path).done(t)
	got := jsonLines[map[string]any](t, out.stdout)
	require.Len(t, got, 1)
	assert.Equal(t, []any{5.0, 1.0, 80.0, false}, []any{got[0]["fixed"], got[0]["dead"], got[0]["portables"], got[0]["backbone"]})
	assert.InDelta(t, 1, got[0]["alert_delivery"], 0.05)
	assert.Greater(t, got[0]["alert_p95_ms"], 244.0)
	assert.InDelta(t, 0.05, got[0]["max_duty"], 0.04)
	_, err := png.Decode(bytes.NewReader(contentsOf(t, path)))
	assert.NoError(t, err)
}

func TestSimSiteReadsItsExampleAndKeepsNamesAsText(t *testing.T) {
	example := strings.Replace(roam(t, "sim", "site", "--example").done(t).stdout, `"MRI"`, `"\u001b[2J\u009b\u202eé"`, 1)
	for _, format := range []string{"--json=false", "--json"} {
		out := roamReading(t, strings.NewReader(example), "sim", "site", "-", "--portables", "30", "--duration", "3m", format).done(t)
		assert.Contains(t, out.stdout, "District hospital")
		assert.Contains(t, out.stdout, "é")
		assert.False(t, strings.ContainsAny(out.stdout, "\x1b\u009b\u202e"))
	}
}

func TestSimRefusals(t *testing.T) {
	for line, word := range map[string]string{
		"trickle --nodes 1":             "--nodes is 1",
		"trickle --nodes 9 --loss 30":   "0.2 for 20%",
		"trickle --nodes 9 --loss NaN":  "--loss is NaN",
		"trickle --nodes 9 --runs 0":    "--runs is 0",
		"trickle --flood":               "add --nodes",
		"trickle --nodes 9 --png a.png": "leave out --nodes",
		"site --fixed 0":                "--fixed is 0",
		"site --portables 70000":        "1 to 60000",
		"site --dead 20":                "--dead is 20",
		"site --texts -1":               "--texts is -1",
		"site --alerts 9":               "give 11m",
		"site --png mine.toml":          ".png",
		"site mine.toml --fixed 3":      "leave out --fixed",
	} {
		roam(t, strings.Fields("sim "+line)...).refused(t, exitUsage, word)
	}
	path := filepath.Join(t.TempDir(), "mine.toml")
	roam(t, "sim", "site", path).refused(t, exitFailed, path, "--example")
	roam(t, "sim", "site", "--png", filepath.Join(path, "a.png")).refused(t, exitFailed, "create its folder")
	require.NoError(t, os.WriteFile(path, []byte("\nnam = 1\n"), 0o600))
	roam(t, "sim", "site", path).refused(t, exitFailed, path, "line 2", `"nam"`)
}
