package demod

import (
	"math"

	"github.com/roamsdr/roam/modem/internal/kernel"
)

func magnitude(z complex64) float32 { return float32(math.Sqrt(float64(kernel.Power(z)))) }

func abs(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }

func softplus(v float32) float32 { return kernel.Softplus(v) }

// A lineFit is a weighted least-squares line through the points added so far.
type lineFit struct{ w, x, y, xx, xy float64 }

// newLineFit starts from the belief that the line passes through 0 at x = at,
// and is level, with the given standard deviations.
func newLineFit(at, sigma, slopeSigma float64) lineFit {
	l := lineFit{xx: 1 / (slopeSigma * slopeSigma)}
	l.add(at, 0, 1/(sigma*sigma))
	return l
}

// add takes a point with its weight, the inverse of its variance.
func (l *lineFit) add(x, y, weight float64) {
	if !(weight > 0 && weight < math.MaxFloat32) || math.IsNaN(y) {
		return
	}
	l.w, l.x, l.y = l.w+weight, l.x+weight*x, l.y+weight*y
	l.xx, l.xy = l.xx+weight*x*x, l.xy+weight*x*y
}

// line returns the value at x = 0 and the slope, which is at most steepest either way.
func (l *lineFit) line(steepest float64) (intercept, slope float64) {
	slope = (l.w*l.xy - l.x*l.y) / (l.w*l.xx - l.x*l.x)
	slope = min(max(slope, -steepest), steepest)
	return (l.y - slope*l.x) / l.w, slope
}
