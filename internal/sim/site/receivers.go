package site

import (
	"math"

	"github.com/roamsdr/roam/mesh"
)

const (
	// plainThreshold is the Es/N0 at which 90% of short plain bursts arrive. A portable is
	// given the modem's curve for plain, moved so that this falls at its own sensitivity.
	plainThreshold = 10.0

	curveStep = 0.75 // dB
)

// curve is the share of bursts of one size that the modem finds, at each step of Es/N0.
type curve struct {
	bytes  int
	from   float64
	shares [9]float64
}

// curves are for texts of 44 and 256 letters, with 300 bursts to a point.
// "go test -run Curves -measure -v" prints them afresh.
var curves = [...][2]curve{
	mesh.Plain: {
		{76, 7, [...]float64{0.000, 0.027, 0.377, 0.723, 0.897, 0.970, 0.990, 0.997, 1.000}},
		{288, 7, [...]float64{0.000, 0.000, 0.000, 0.040, 0.463, 0.833, 0.980, 0.993, 0.993}},
	},
	mesh.FSK2: {
		{63, -1.5, [...]float64{0.000, 0.000, 0.027, 0.407, 0.923, 1.000, 1.000, 1.000, 1.000}},
		{275, -1.5, [...]float64{0.000, 0.000, 0.000, 0.000, 0.323, 0.957, 1.000, 1.000, 1.000}},
	},
	mesh.FSK4: {
		{63, -0.75, [...]float64{0.000, 0.000, 0.017, 0.553, 0.960, 0.997, 1.000, 1.000, 1.000}},
		{275, -0.75, [...]float64{0.000, 0.000, 0.000, 0.060, 0.820, 0.993, 1.000, 1.000, 1.000}},
	},
}

// needed returns the Es/N0 at which a share of the bursts arrive.
func (c *curve) needed(share float64) float64 {
	for i := 1; i < len(c.shares); i++ {
		if low, high := c.shares[i-1], c.shares[i]; share < high {
			return c.from + curveStep*(float64(i-1)+(share-low)/(high-low))
		}
	}
	return c.from + curveStep*float64(len(c.shares))
}

// needed returns the Es/N0 at which a share of the bursts of any size arrive. With a random
// share, it is what one burst needs.
func needed(mode mesh.Mode, bytes int, share float64) float64 {
	short, long := &curves[mode][0], &curves[mode][1]
	low := short.needed(share)
	return low + (long.needed(share)-low)*math.Log(float64(bytes)/float64(short.bytes))/math.Log(float64(long.bytes)/float64(short.bytes))
}

// nodeLeakage returns the noise that a burst makes, in a fixed node, so many channels from its own.
func nodeLeakage(level float64, channels int) float64 {
	// An 8-bit radio with its noise at one step clips at 69 dB. From there the
	// noise in every channel rises by 4 dB for each, until it is 40 dB under the burst.
	const clipsAt, clipped = 7.94e6, 1e-4
	noise := 0.0
	if over := level / clipsAt; over > 1 {
		noise = min(over*over*over*over, level*clipped)
	}
	switch {
	case channels == 1:
		return noise + level*1e-3
	case channels < 4:
		return noise + level*1e-4
	case channels < 8:
		return noise + level*1e-5
	}
	return noise + level*1e-7
}

// portableRejection is an RFM69's, in decibels, of a burst so many channels away:
// 42 up to 50 kHz, and rising evenly to 75 at 1 MHz.
var portableRejection = func() (rejection [mesh.Channels]float64) {
	for channels := 1; channels < len(rejection); channels++ {
		rejection[channels] = 42 + 33*float64(min(max(channels, 2), 40)-2)/38
	}
	return rejection
}()
