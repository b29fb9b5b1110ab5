package trust

import (
	"slices"
	"time"

	"github.com/roamsdr/roam/frame/oepb"
)

// Saved is what a Store has learned from the air. Its times count from the saving.
type Saved struct {
	Grants     []savedGrant   `json:"grants"`
	Denied     []oepb.KeyID   `json:"denied"`
	Tombstones []savedMessage `json:"tombstones"`
	Cancelled  []savedMessage `json:"cancelled"`
}

type savedGrant struct {
	Key     oepb.PublicKey `json:"key"`
	Level   uint8          `json:"level"`
	Issuer  oepb.KeyID     `json:"issuer"`
	Root    oepb.KeyID     `json:"root"`
	Issued  time.Duration  `json:"issued_ns"`
	Expires time.Duration  `json:"expires_ns"`
	Left    time.Duration  `json:"left_ns"`
}

type savedMessage struct {
	ID      oepb.ID       `json:"id"`
	Age     time.Duration `json:"age_ns"`
	Signers []oepb.KeyID  `json:"signers,omitempty"`
}

// Save returns what must survive a restart.
func (s *Store) Save(now time.Duration) (saved Saved) {
	for _, g := range s.grants {
		saved.Grants = append(saved.Grants, savedGrant{g.Key, g.Level, g.Issuer, g.Root, g.Issued, g.Expires.Date, g.Expires.Now - now})
	}
	for id := range s.denied.All() {
		saved.Denied = append(saved.Denied, id)
	}
	for id, signers := range s.tombstones.All() {
		saved.Tombstones = append(saved.Tombstones, savedMessage{id, s.tombstones.Age(now, id), signers})
	}
	for id := range s.cancelled.All() {
		saved.Cancelled = append(saved.Cancelled, savedMessage{ID: id, Age: s.cancelled.Age(now, id)})
	}
	return saved
}

// Restore fills a new store with what was saved at the time then. An announced key
// gets no more trust than its root has now: taking a stolen anchor out of the
// configuration is the only remedy for it, and must undo what the thief announced.
func (s *Store) Restore(then time.Duration, saved Saved) {
	for _, g := range saved.Grants[:min(len(saved.Grants), maxGrants)] {
		var level uint8
		for _, k := range s.configured {
			if k.ID == g.Root {
				level = max(level, min(g.Level, k.Level))
			}
		}
		if level == 0 {
			continue
		}
		s.grants = append(s.grants, Key{
			Key: g.Key, ID: g.Key.ID(), Level: level, Announced: true,
			Issuer: g.Issuer, Root: g.Root, Issued: g.Issued, Expires: Time{then + g.Left, g.Expires},
		})
	}
	for _, id := range saved.Denied {
		s.denied.Put(then, id, true)
	}
	for _, m := range saved.Tombstones {
		s.tombstones.Put(then-m.Age, m.ID, slices.Clone(m.Signers))
	}
	for _, m := range saved.Cancelled {
		s.cancelled.Put(then-m.Age, m.ID, true)
	}
}
