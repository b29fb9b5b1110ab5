package site

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestLossAddsSpaceWallsFloorsAndShielding(t *testing.T) {
	s := usual()
	s.Walls = []Wall{{Span{X0: 20, Y0: -5, X1: 20, Y1: 5}, 12}}
	s.Areas = []Area{{Span: Span{X0: -12, Y0: -2, X1: -8, Y1: 2}, Shielding: 80}}
	const perMetre = 1.9/5 + 6.9/30
	for name, c := range map[string]struct {
		to   Place
		loss float64
	}{
		"the same spot":       {Place{}, 25.2},
		"ten metres":          {Place{X: 10}, 45.2 + 10*perMetre},
		"a diagonal":          {Place{X: 6, Y: 8}, 45.2 + 14*perMetre},
		"one floor":           {Place{Floor: 1}, 37.24 + 14.8},
		"two floors":          {Place{Floor: -2}, 43.26 + 27.11},
		"through the wall":    {Place{X: 100}, 65.2 + 100*perMetre + 12},
		"past the wall's end": {Place{X: 80, Y: 60}, 65.2 + 140*perMetre},
		"over the wall":       {Place{X: 30, Floor: 1}, 54.82 + 30*perMetre + 14.8},
		"into the room":       {Place{X: -10}, 45.2 + 10*perMetre + 80},
	} {
		assert.InDelta(t, c.loss, newPaths(s).loss(Place{}, c.to), 0.01, name)
		assert.InDelta(t, c.loss, newPaths(s).loss(c.to, Place{}), 0.01, name)
	}
}

func TestShadowingIsNormalAndFadingIsRayleigh(t *testing.T) {
	const n = 20_000
	var l luck = 1
	var shadow, square, power, deep float64
	for i := range int32(n) {
		x, fade := l.shadow(i, 50_000), l.fade(3, 4, time.Duration(i)*fadeTime)
		shadow, square, power = shadow+x/n, square+x*x/n, power+fade/n
		if fade < ratio(-fadeMargin) {
			deep += 1.0 / n
		}
	}
	assert.InDelta(t, 0, shadow, 0.03)
	assert.InDelta(t, 1, square, 0.04)
	assert.InDelta(t, 1, power, 0.03)
	assert.InDelta(t, 0.095, deep, 0.01)
	assert.Equal(t, l.fade(3, 4, 0), l.fade(4, 3, 100*time.Millisecond))
}

func TestHospitalHasItsNodesInsideAndTheSameSpaceForEach(t *testing.T) {
	for _, fixed := range []int{1, 2, 5, 7, 20, 33, 50, 499, MaxFixed} {
		s := Hospital(fixed, 10)
		assert.Len(t, s.Nodes, fixed)
		assert.InDelta(t, 2500, s.Areas[0].floorSpace()/float64(fixed), 1e-6)
		for _, n := range s.Nodes {
			assert.NotNil(t, s.areaAt(n.Place), n)
		}
	}
	assert.Equal(t, Span{X1: 250, Y1: 100, Highest: 4}, Hospital(50, 1).extent())
}

func TestSetPortablesKeepsShares(t *testing.T) {
	s := Site{Areas: []Area{{Span: Span{X1: 3, Y1: 1}}, {Span: Span{X1: 1, Y1: 1}}}}
	s.SetPortables(100)
	assert.Equal(t, []int{75, 25}, []int{s.Areas[0].Portables, s.Areas[1].Portables})
	s.Areas[0].Portables = 50
	s.SetPortables(10)
	assert.Equal(t, []int{7, 3}, []int{s.Areas[0].Portables, s.Areas[1].Portables})
}

func TestNoPathBeyondReachIsStrongEnough(t *testing.T) {
	open := usual()
	open.Building.LightWallEvery, open.Building.HeavyWallEvery = 0, 0
	for _, s := range []*Site{usual(), open} {
		p := newPaths(s)
		for loss := 30.0; loss < 130; loss += 7 {
			reach := p.reach(loss)
			for _, east := range []float64{0, 0.2, 0.5, 0.9} {
				assert.Greater(t, p.loss(Place{}, Place{X: east * reach, Y: (1 - east) * reach}), loss)
			}
			assert.LessOrEqual(t, p.loss(Place{}, Place{X: reach/2 - 0.1, Y: reach/2 - 0.1}), loss, "it is no longer than need be")
		}
	}
}
