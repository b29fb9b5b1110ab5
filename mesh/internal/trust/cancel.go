package trust

import (
	"slices"
	"time"

	"github.com/roamsdr/roam/frame/oepb"
)

// Cancel withdraws a message that author signed, and reports whether signer had
// the right: it is the author, or the author itself announced it and that still holds.
func (s *Store) Cancel(t Time, target oepb.ID, author, signer oepb.KeyID) bool {
	succeeds := func(g Key) bool { return g.Issuer == author && g.ID == signer && g.validAt(t) }
	if signer != author && !slices.ContainsFunc(s.grants, succeeds) {
		return false
	}
	s.cancelled.Put(t.Now, target, true)
	s.tombstones.Delete(target)
	s.Changed = true
	return true
}

// Cancelled reports whether a message has been withdrawn.
func (s *Store) Cancelled(now time.Duration, id oepb.ID) bool { return s.cancelled.Get(now, id) }

// Entomb remembers that signer asked to cancel a message whose author is not known yet.
func (s *Store) Entomb(now time.Duration, target oepb.ID, signer oepb.KeyID) {
	if signers := s.tombstones.Get(now, target); len(signers) < signersPerTomb && !slices.Contains(signers, signer) {
		s.tombstones.Put(now, target, append(signers, signer))
		s.Changed = true
	}
}

// CancelledAhead applies any tombstone to a message that has just verified, and
// reports whether that withdrew it.
func (s *Store) CancelledAhead(t Time, id oepb.ID, author oepb.KeyID) bool {
	return slices.ContainsFunc(s.tombstones.Get(t.Now, id), func(signer oepb.KeyID) bool {
		return !s.denied.Get(t.Now, signer) && s.Cancel(t, id, author, signer)
	})
}
