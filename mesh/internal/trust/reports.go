package trust

import (
	"math"
	"time"

	"github.com/roamsdr/roam/frame/oepb"
)

const (
	corroboration   = 3   // calls for help from one place, which then support each other
	proximity       = 500 // metres
	maxReports      = 256
	metresPerDegree = 111_195
)

// Place is a position in degrees.
type Place struct{ Lat, Lon float64 }

// Within reports whether q is within so many metres of p. It takes the earth as
// flat, which is good for some tens of kilometres away from the poles.
func (p Place) Within(metres float64, q Place) bool {
	north := (p.Lat - q.Lat) * metresPerDegree
	if math.Abs(north) > metres {
		return false
	}
	east := math.Abs(p.Lon - q.Lon)
	east = min(east, 360-east) * metresPerDegree * math.Cos(p.Lat*math.Pi/180)
	return north*north+east*east <= metres*metres
}

// Reports remembers where recent calls for help came from. It counts message IDs
// and never senders, whose addresses cost nothing to invent.
type Reports struct {
	ring []report
	next int // where the next goes, which is after the newest
}

type report struct {
	id           oepb.ID
	place        Place
	expires      time.Duration
	corroborated bool
}

// Add records a call. It reports whether there are now enough from that place,
// and returns the earlier ones which that makes corroborated.
func (r *Reports) Add(now time.Duration, id oepb.ID, place Place) (corroborated bool, earlier []oepb.ID) {
	near := make([]*report, 0, corroboration-1)
	for age := 1; age <= len(r.ring) && len(near) < cap(near); age++ {
		other := &r.ring[(r.next-age+maxReports)%maxReports]
		// A call is added twice if a later copy verifies.
		counted := other.id == id || len(near) > 0 && near[0].id == other.id
		if !counted && now < other.expires && place.Within(proximity, other.place) {
			near = append(near, other)
		}
	}
	corroborated = len(near) == cap(near)
	for _, other := range near {
		if corroborated && !other.corroborated {
			other.corroborated = true
			earlier = append(earlier, other.id)
		}
	}
	if len(r.ring) < maxReports {
		r.ring = append(r.ring, report{})
	}
	r.ring[r.next] = report{id, place, now + Window, corroborated}
	r.next = (r.next + 1) % maxReports
	return corroborated, earlier
}

// Remove forgets a call.
func (r *Reports) Remove(id oepb.ID) {
	for i := range r.ring {
		if r.ring[i].id == id {
			r.ring[i].expires = 0
		}
	}
}
