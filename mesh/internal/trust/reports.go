package trust

import (
	"math"
	"slices"
	"time"

	"github.com/roamsdr/roam/frame/oepb"
)

const (
	// Corroboration is how many calls for help from one place support each other.
	Corroboration = 3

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
type Reports struct{ recent []report }

type report struct {
	id           oepb.ID
	place        Place
	at           time.Duration
	corroborated bool
}

// Add records a call. It reports whether there are now enough from that place,
// and returns the earlier ones which that makes corroborated.
func (r *Reports) Add(now time.Duration, id oepb.ID, place Place) (corroborated bool, earlier []oepb.ID) {
	for len(r.recent) >= maxReports || len(r.recent) > 0 && now-r.recent[0].at >= Window {
		r.recent = r.recent[1:]
	}
	near := make([]*report, 0, Corroboration-1)
	for i := len(r.recent) - 1; i >= 0 && len(near) < cap(near); i-- {
		if other := &r.recent[i]; other.id != id && place.Within(proximity, other.place) {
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
	r.recent = append(r.recent, report{id, place, now, corroborated})
	return corroborated, earlier
}

// Remove forgets a call.
func (r *Reports) Remove(id oepb.ID) {
	r.recent = slices.DeleteFunc(r.recent, func(other report) bool { return other.id == id })
}
