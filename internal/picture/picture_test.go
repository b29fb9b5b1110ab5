package picture

import (
	"bytes"
	"image"
	"image/png"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTicksAreRound(t *testing.T) {
	for _, c := range []struct {
		axis Axis
		want []string
	}{
		{Axis{Min: -0.9, Max: 1}, []string{"-0.5", "0.0", "0.5", "1.0"}},
		{Axis{Min: 433.38, Max: 433.62}, []string{"433.40", "433.45", "433.50", "433.55", "433.60"}},
		{Axis{Max: 0.6, Step: 0.25}, []string{"0.00", "0.25", "0.50"}},
		{Axis{Max: 1, Step: -1}, nil},
		{Axis{Max: math.NaN()}, nil},
	} {
		var got []string
		for _, mark := range c.axis.ticks(5) {
			got = append(got, mark.text)
		}
		assert.Equal(t, c.want, got)
	}
}

func TestMarksLandOnTheirValuesAndStayInside(t *testing.T) {
	c := New(300, 200)
	p := c.Plot(image.Rect(100, 10, 201, 111), Axis{Label: "x", Max: 100}, Axis{Label: "y", Max: 100})
	p.Dot(30, 70, 2, Red)
	p.Line(-1e18, 10, 1e18, 10, Blue)
	p.Curve([]float64{0, math.NaN(), 5}, []float64{0, 1, math.Inf(1)}, Blue)
	p.Box(60, 40, 80, 60, Green)
	var file bytes.Buffer
	require.NoError(t, c.WritePNG(&file))
	img, err := png.Decode(&file)
	require.NoError(t, err)
	assert.Equal(t, Red, img.At(130, 40))
	assert.Equal(t, Blue, img.At(150, 100))
	assert.Equal(t, Green, img.At(159, 60))
	assert.Equal(t, White, img.At(250, 100))
}

func TestLabelsNeverOverlap(t *testing.T) {
	p := New(400, 400).Plot(image.Rect(100, 10, 390, 350), Axis{Max: 10}, Axis{Max: 10})
	for i := 0; p.Label(4, 4, 6, 6, "tag", Sky); i++ {
		require.Less(t, i, 5)
	}
	assert.Len(t, p.labels, 5)
	assert.False(t, p.Label(20, 4, 30, 6, "off the plot", Sky))
}
