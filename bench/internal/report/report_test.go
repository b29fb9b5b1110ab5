package report

import (
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWriteReplacesOnlyItsOwnTables(t *testing.T) {
	const other = "<!-- bench:b -->\nkept\n<!-- /bench -->\n"
	docs := t.TempDir()
	page := filepath.Join(docs, "performance.md")
	require.NoError(t, os.WriteFile(page, []byte("Top\n<!-- bench:a -->\nold\n<!-- /bench -->\n"+other), 0o600))
	r := Report{Tables: []Table{{Name: "a", Header: []string{"x", "y"}, Rows: [][]string{{"1", "2"}}, Note: "Note."}}}
	for range 2 {
		require.NoError(t, r.Write(docs))
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		assert.Equal(t, "Top\n<!-- bench:a -->\n\n| x | y |\n|---|---|\n| 1 | 2 |\n\nNote.\n\n<!-- /bench -->\n"+other, string(text))
	}
}

func TestAMissingMarkerIsAnErrorAndEatsNoText(t *testing.T) {
	for _, page := range []string{"", "<!-- /bench -->", "<!-- bench:a --> words", "<!-- bench:a --> words <!-- bench:b --><!-- /bench -->"} {
		_, err := splice(page, Table{Name: "a"})
		assert.ErrorContains(t, err, "<!-- bench:a -->", page)
	}
}

func TestAPlotTakesALossOfZero(t *testing.T) {
	folder := t.TempDir()
	require.NoError(t, Plot{Name: "p", Lines: []Line{{Label: "l", SNR: []float64{1, 2, 3}, Lost: []float64{1, 0.1, 0}}}}.write(folder))
	file, err := os.Open(filepath.Join(folder, "p.png"))
	require.NoError(t, err)
	defer file.Close()
	_, err = png.DecodeConfig(file)
	assert.NoError(t, err)
}

func TestCount(t *testing.T) {
	assert.Equal(t, []string{"0", "999", "1,000", "12,003,040"}, []string{Count(0), Count(999), Count(1000), Count(12003040)})
}
