// Package trust keeps the keys that a node believes, and the messages that their
// owners have withdrawn.
package trust

import (
	"slices"
	"time"

	"github.com/roamsdr/roam/frame/oepb"
	"github.com/roamsdr/roam/mesh/internal/table"
)

// Authority is the highest level. A configured key at this level is a root anchor.
const Authority = 3

const (
	// Window is how long messages, and so their cancellations, are remembered.
	Window = 24 * time.Hour

	maxGrants      = 256
	maxDenied      = 1024
	maxTombstones  = 512
	maxCancelled   = 2048
	signersPerTomb = 8
)

// Time is a moment by both of a node's clocks.
type Time struct {
	Now  time.Duration // since the start
	Date time.Duration // since 1970, or zero if the clock is not set
}

// Key is a trusted key: configured, or announced by its issuer.
type Key struct {
	Key       oepb.PublicKey
	ID        oepb.KeyID
	Level     uint8
	Announced bool
	Issuer    oepb.KeyID
	Root      oepb.KeyID    // the configured key that its chain of issuers starts from
	Issued    time.Duration // the announcement's timestamp
	Expires   Time
}

func (k *Key) root() oepb.KeyID {
	if k.Announced {
		return k.Root
	}
	return k.ID
}

func (k *Key) validAt(t Time) bool {
	switch {
	case !k.Announced:
		return true
	case t.Date != 0:
		return t.Date < k.Expires.Date
	}
	return t.Now < k.Expires.Now
}

// Store is a node's trust.
type Store struct {
	// Generation goes up with each key gained: what failed to verify before may now.
	Generation uint32
	// Changed is set by whatever should be saved.
	Changed bool

	configured, grants []Key
	denied             table.Table[oepb.KeyID, bool]
	tombstones         table.Table[oepb.ID, []oepb.KeyID] // who asked to cancel a message not yet verified
	cancelled          table.Table[oepb.ID, bool]
}

// New returns a store of the configured keys. It calls denyListFull whenever a
// revocation is forgotten for want of room.
func New(configured []Key, denyListFull func()) Store {
	return Store{
		configured: configured,
		denied:     table.Table[oepb.KeyID, bool]{Limit: maxDenied, Evicted: func(bool, bool) { denyListFull() }},
		tombstones: table.Table[oepb.ID, []oepb.KeyID]{Limit: maxTombstones, Life: Window},
		cancelled:  table.Table[oepb.ID, bool]{Limit: maxCancelled, Life: 2 * Window}, // a timestamp may be a day ahead
	}
}

// Empty reports whether no key could verify anything.
func (s *Store) Empty() bool { return len(s.configured)+len(s.grants) == 0 }

// Keys returns the keys trusted now, each once, at its highest level.
func (s *Store) Keys(t Time) []Key {
	var keys []Key
	for _, k := range slices.Concat(s.configured, s.grants) {
		if !k.validAt(t) || s.denied.Get(t.Now, k.ID) && !s.isAnchor(k.ID) {
			continue
		}
		if i := slices.IndexFunc(keys, func(have Key) bool { return have.ID == k.ID }); i < 0 {
			keys = append(keys, k)
		} else if k.Level > keys[i].Level {
			keys[i] = k
		}
	}
	return keys
}

// Trusts reports whether a key is trusted now.
func (s *Store) Trusts(t Time, id oepb.KeyID) bool {
	return slices.ContainsFunc(s.Keys(t), func(k Key) bool { return k.ID == id })
}

// Verify returns the trusted key that signed p, if any did. The header names
// none, so each is tried.
func (s *Store) Verify(t Time, p *oepb.Packet) (Key, bool) {
	for _, k := range s.Keys(t) {
		if p.Verify(k.Key) {
			return k, true
		}
	}
	return Key{}, false
}

// Announce trusts a key at its signer's level, and reports whether it could.
func (s *Store) Announce(t Time, signer Key, a oepb.Announce, issued time.Duration) bool {
	validity := time.Duration(a.Validity) * time.Second
	grant := Key{
		Key: a.Key, ID: a.Key.ID(), Level: signer.Level, Announced: true, Issuer: signer.ID, Root: signer.root(),
		Issued: issued, Expires: Time{t.Now + validity, issued + validity},
	}
	// A key that could vouch for itself would never expire.
	if grant.ID == signer.ID || s.denied.Get(t.Now, grant.ID) {
		return false
	}
	at := slices.IndexFunc(s.grants, func(g Key) bool { return g.ID == grant.ID && g.Issuer == grant.Issuer })
	switch {
	case at >= 0 && s.grants[at].Issued > issued:
		return false
	case at < 0 && len(s.grants) == maxGrants:
		if at = s.leastWorthKeeping(t, grant.Level); at < 0 {
			return false
		}
	}
	if at >= 0 {
		s.grants = slices.Delete(s.grants, at, at+1)
	}
	s.grants = append(s.grants, grant)
	s.Generation++
	s.Changed = true
	return true
}

// leastWorthKeeping returns a grant that has expired, or else the oldest of the
// lowest level, if that is no higher than level. Otherwise it returns -1.
func (s *Store) leastWorthKeeping(t Time, level uint8) int {
	least, lowest := -1, level+1
	for i := range s.grants {
		if !s.grants[i].validAt(t) {
			return i
		}
		if s.grants[i].Level < lowest {
			least, lowest = i, s.grants[i].Level
		}
	}
	return least
}

// Revoke withdraws a key, known or not, and reports whether signer had the right.
// Whoever stole a key may have announced others with it, so those go too.
func (s *Store) Revoke(t Time, signer Key, subject oepb.KeyID) bool {
	if s.isAnchor(subject) || signer.Level < Authority && signer.ID != subject {
		return false
	}
	s.denied.Put(t.Now, subject, true)
	for tainted := []oepb.KeyID{subject}; len(tainted) > 0; tainted = tainted[1:] {
		s.grants = slices.DeleteFunc(s.grants, func(g Key) bool {
			if g.Issuer == tainted[0] && !s.isConfigured(g.ID) {
				tainted = append(tainted, g.ID)
			}
			return g.Issuer == tainted[0] || g.ID == subject
		})
	}
	s.Changed = true
	return true
}

func (s *Store) isAnchor(id oepb.KeyID) bool {
	return slices.ContainsFunc(s.configured, func(k Key) bool { return k.ID == id && k.Level == Authority })
}

func (s *Store) isConfigured(id oepb.KeyID) bool {
	return slices.ContainsFunc(s.configured, func(k Key) bool { return k.ID == id })
}
