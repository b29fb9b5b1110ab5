package access

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func TestLedgerNeverUndercountsTheHour(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var l Ledger
		var bursts []Entry
		var now time.Duration
		for _, step := range rapid.SliceOfN(rapid.IntRange(1, 400_000), 30, 100).Draw(t, "steps") {
			airtime := time.Duration(step%3500) * time.Millisecond
			l.Charge(now, airtime)
			bursts = append(bursts, Entry{now, airtime})
			now += airtime + time.Duration(step)*time.Millisecond
			var least, most time.Duration
			for _, b := range bursts {
				if b.At+b.Airtime > now-time.Hour {
					least += b.Airtime
				}
				if b.At > now-entryLife {
					most += b.Airtime
				}
			}
			require.GreaterOrEqual(t, l.Used(now), least)
			require.LessOrEqual(t, l.Used(now), most)
		}
	})
}

func TestLoadIsTheLargerOfSensedAndDecoded(t *testing.T) {
	var m Meter
	for now := time.Duration(0); now < time.Minute; now += time.Second {
		m.Sense(now, true)
		m.Sense(now+100*time.Millisecond, false)
		m.Decoded(now+300*time.Millisecond, 300*time.Millisecond)
	}
	assert.InDelta(t, 0.3, m.Load(time.Minute), 1e-9)
	assert.Zero(t, m.Load(2*time.Minute))
	m.Sense(2*time.Minute, true)
	assert.InDelta(t, 1, m.Load(1000*time.Hour), 1e-9)
}
