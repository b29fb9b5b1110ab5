package trust

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/roamsdr/roam/frame/oepb"
)

var anchor = Key{ID: oepb.KeyID{0xFF}, Level: Authority}

func grantOf(i int) oepb.Announce {
	return oepb.Announce{Key: oepb.PublicKey{byte(i), byte(i >> 8)}, Validity: 60}
}

func TestDenyListHolds1024AndReportsEvictions(t *testing.T) {
	evictions := 0
	s := New([]Key{anchor}, func() { evictions++ })
	for i := range 1025 {
		s.Revoke(Time{}, anchor, grantOf(i).Key.ID())
	}
	assert.Equal(t, 1, evictions)
	assert.True(t, s.Announce(Time{}, anchor, grantOf(0), 0))
	assert.False(t, s.Announce(Time{}, anchor, grantOf(1), 0))
}

func TestTombstonesHold512ForADay(t *testing.T) {
	s, target := New(nil, nil), func(i int) oepb.ID { return oepb.ID{byte(i), byte(i >> 8)} }
	for i := range 513 {
		s.Entomb(0, target(i), oepb.KeyID{1})
		s.Entomb(0, target(i), anchor.ID) // a signer with no right does not block one that has it
	}
	assert.False(t, s.CancelledAhead(Time{}, target(0), anchor.ID))
	assert.True(t, s.CancelledAhead(Time{Now: Window - 1}, target(1), anchor.ID))
	assert.False(t, s.CancelledAhead(Time{Now: Window}, target(2), anchor.ID))
}

func TestLesserKeyCannotCrowdOutAnAuthoritysGrant(t *testing.T) {
	s := New(nil, nil)
	s.Announce(Time{}, anchor, grantOf(0), 0)
	for i := range 2 * maxGrants {
		s.Announce(Time{}, Key{Level: 1}, grantOf(1+i), 0)
	}
	keys := s.Keys(Time{})
	assert.Len(t, keys, maxGrants)
	assert.Equal(t, grantOf(0).Key, keys[0].Key)
}

func TestOneCallHeardTwiceIsOneReport(t *testing.T) {
	var r Reports
	for i := range 2 * maxReports {
		r.Add(0, oepb.ID{9, byte(i), byte(i >> 8)}, Place{Lat: 50})
	}
	for _, id := range []oepb.ID{{1}, {1}, {2}} {
		corroborated, _ := r.Add(0, id, Place{})
		assert.False(t, corroborated)
	}
	_, earlier := r.Add(0, oepb.ID{3}, Place{})
	assert.Equal(t, []oepb.ID{{2}, {1}}, earlier)
}
