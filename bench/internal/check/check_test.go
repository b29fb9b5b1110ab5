package check

import (
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestRules(t *testing.T) {
	was := figures{"a": 100}
	for _, c := range []struct {
		rule       rule
		pass, fail []float64
	}{
		{decodedRule, []float64{94, 200}, []float64{93, 200 - wrongPenalty}},
		{allocationsRule, []float64{0, 104}, []float64{105}},
		{timeRule(slowerAllowed), []float64{50, 125}, []float64{126, math.NaN()}},
	} {
		for _, now := range c.pass {
			assert.Empty(t, c.rule.judge(io.Discard, was, figures{"a": now}), "%s at %g", c.rule.what, now)
		}
		for _, now := range c.fail {
			assert.Equal(t, []string{c.rule.what + ": a"}, c.rule.judge(io.Discard, was, figures{"a": now}))
		}
	}
}

func TestAFigureWithNoBaselineFails(t *testing.T) {
	assert.Len(t, decodedRule.judge(io.Discard, figures{}, figures{"new": 100}), 1)
}
