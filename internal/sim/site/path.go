package site

import (
	"math"
	"time"
)

const (
	lossAtOneMetre = 25.2   // in free space, at 434 MHz
	thermalNoise   = -137.2 // dBm in 4800 Hz
	// fadeTime is how long a fade lasts. People who stand still stay in one longer than those who walk.
	fadeTime = time.Second
)

func ratio(decibels float64) float64 { return math.Exp(decibels * (math.Ln10 / 10)) }

func decibels(ratio float64) float64 { return math.Log(ratio) * (10 / math.Ln10) }

// paths is COST 231's multi-wall model of a site.
type paths struct {
	*Site
	perMetre float64   // the loss in walls that are not listed
	floors   []float64 // the loss through so many floors
	shielded []Area
}

func newPaths(s *Site) *paths {
	p, b := &paths{Site: s}, &s.Building
	if b.LightWallEvery > 0 {
		p.perMetre += b.LightWallLoss / b.LightWallEvery
	}
	if b.HeavyWallEvery > 0 {
		p.perMetre += b.HeavyWallLoss / b.HeavyWallEvery
	}
	// Each further floor costs less, as the signal finds stairwells and windows.
	for n := 0.0; n <= highestFloor-lowestFloor; n++ {
		p.floors = append(p.floors, b.FloorLoss*math.Pow(n, (n+2)/(n+1)-0.46))
	}
	for _, a := range s.Areas {
		if a.Shielding > 0 {
			p.shielded = append(p.shielded, a)
		}
	}
	return p
}

// leastLoss is the part of loss that is quick to work out.
func (p *paths) leastLoss(a, b Place) float64 {
	return lossAtOneMetre + p.perMetre*alongWalls(a, b) + p.floors[max(a.Floor-b.Floor, b.Floor-a.Floor)]
}

// reach returns a distance, along the walls, beyond which every path loses more than loss.
func (p *paths) reach(loss float64) float64 {
	near, far := 0.0, 1e6 // longer than any site
	for far-near > 0.1 {
		// The straight line is shortest on the diagonal.
		if d := (near + far) / 2; lossAtOneMetre+p.perMetre*d+decibels(max(d*d/2, 1)) > loss {
			far = d
		} else {
			near = d
		}
	}
	return far
}

func alongWalls(a, b Place) float64 { return math.Abs(a.X-b.X) + math.Abs(a.Y-b.Y) }

// loss returns the median loss between two places.
func (p *paths) loss(a, b Place) float64 {
	dx, dy, dz := a.X-b.X, a.Y-b.Y, p.Building.FloorHeight*float64(a.Floor-b.Floor)
	loss := p.leastLoss(a, b) + decibels(max(dx*dx+dy*dy+dz*dz, 1))
	for i := range p.Walls {
		if p.Walls[i].crosses(a, b) {
			loss += p.Walls[i].Loss
		}
	}
	for i := range p.shielded {
		if room := &p.shielded[i]; room.holds(a) != room.holds(b) {
			loss += room.Shielding
		}
	}
	return loss
}

// crosses reports whether the straight line from a to b goes through the wall.
func (w *Wall) crosses(a, b Place) bool {
	side := func(p Place) float64 { return (w.X1-w.X0)*(p.Y-w.Y0) - (w.Y1-w.Y0)*(p.X-w.X0) }
	fromA, fromB := side(a), side(b)
	if (fromA < 0) == (fromB < 0) {
		return false
	}
	part := fromA / (fromA - fromB)
	x, y := a.X+part*(b.X-a.X), a.Y+part*(b.Y-a.Y)
	between := (x-w.X0)*(x-w.X1)+(y-w.Y0)*(y-w.Y1) <= 0
	return between && w.hasFloor(int(math.Round(float64(a.Floor)+part*float64(b.Floor-a.Floor))))
}

// luck gives each pair of stations its shadowing and fading, the same both ways.
// They are hashed and not stored, as there are too many pairs.
type luck uint64

func mix(x uint64) uint64 { // SplitMix64's finaliser
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}

// uniform returns a number between 0 and 1, and never either.
func (l luck) uniform(a, b int32, turn uint64) float64 {
	pair := uint64(min(a, b))<<16 | uint64(max(a, b))
	return (float64(mix(uint64(l)+(turn<<32|pair)*0x9E3779B97F4A7C15)>>12) + 0.5) / (1 << 52)
}

// shadow returns a normal deviate that lasts.
func (l luck) shadow(a, b int32) float64 { return math.Sqrt2 * math.Erfinv(2*l.uniform(a, b, 0)-1) }

// fade returns the gain in power from Rayleigh fading, whose mean is 1.
func (l luck) fade(a, b int32, now time.Duration) float64 {
	now += time.Duration(a+b) * 61 * time.Millisecond // so that paths do not all change at once
	return -math.Log(l.uniform(a, b, 1+uint64(now/fadeTime)))
}
