package mesh_test

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/mesh"
)

// A scenario must hold on any seed. To try many: go test ./mesh -run NAME -count 500 -seeds
var (
	manySeeds = flag.Bool("seeds", false, "give each world a new seed, and list its last bursts if the test fails")
	lastSeed  uint64
)

func (w *world) varySeed() {
	t, ok := w.t.(*testing.T)
	if !ok || !*manySeeds {
		return
	}
	lastSeed += 1000 // clear of the seeds that tests add to it
	w.seed = lastSeed
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("seed %d:\n%s", w.seed, w.lastBursts(time.Minute))
		}
	})
}

func (w *world) lastBursts(span time.Duration) string {
	type burst struct {
		sent
		by uint16
	}
	var all []burst
	for _, s := range w.stations {
		for _, b := range filter(s.sent, func(b sent) bool { return b.Transport == mesh.Radio && b.at >= w.now-span }) {
			all = append(all, burst{b, s.config.ID})
		}
	}
	slices.SortStableFunc(all, func(a, b burst) int { return cmp.Compare(a.at, b.at) })
	var list strings.Builder
	for _, b := range all {
		p, _ := roamen.Parse(b.packet())
		fmt.Fprintf(&list, "%.3f to %.3f: %d sends %v %.4s on %d in %v\n",
			b.at.Seconds(), (b.at + b.Airtime).Seconds(), b.by, p.Type, b.ID, b.Channel, b.Mode)
	}
	return list.String()
}
