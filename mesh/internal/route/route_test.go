package route

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestBestPathIsTheShortestThatIsStillAlive(t *testing.T) {
	routes := New(time.Minute)
	best := func(now time.Duration) uint16 { p, _ := routes.Best(now, 9); return p.Node }
	routes.Learn(0, 9, Via{Node: 1}, 1)
	routes.Learn(time.Second, 9, Via{Node: 2}, 3)
	routes.Learn(time.Second, 9, Via{Node: 3}, 2)
	assert.EqualValues(t, 1, best(time.Second))
	assert.EqualValues(t, 3, best(time.Minute))
	routes.ForgetVia(time.Minute, func(v Via) bool { return v.Node == 3 })
	assert.EqualValues(t, 2, best(time.Minute))
	assert.Zero(t, best(time.Minute+time.Second))
}
