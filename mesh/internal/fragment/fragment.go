// Package fragment carries link frames over transports with a small MTU.
//
// A fragment is itself a link frame, of a kind of its own: the kind, the sender
// in two bytes, a number shared by the fragments of one frame, the fragment's
// index, the count of fragments, and then a piece of the frame.
package fragment

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/mesh/internal/table"
)

const (
	// MinMTU is the smallest MTU that can be used.
	MinMTU = 16

	kind       = 5
	headerSize = 6
	maxSets    = 128
	// Senders do not interleave their frames, so two places each are enough, and
	// one sender cannot crowd out the others.
	setsPerSender = 2
)

// Is reports whether a datagram is a fragment.
func Is(datagram []byte) bool { return len(datagram) > 0 && datagram[0] == kind }

// Split cuts a link frame into datagrams of at most mtu bytes. A frame that fits goes as it is.
func Split(link []byte, mtu int, sender uint16, number uint8) [][]byte {
	if len(link) <= mtu {
		return [][]byte{link}
	}
	room := mtu - headerSize
	count := (len(link) + room - 1) / room
	datagrams := make([][]byte, 0, count)
	for piece := range slices.Chunk(link, room) {
		header := []byte{kind, byte(sender >> 8), byte(sender), number, byte(len(datagrams)), byte(count)}
		datagrams = append(datagrams, slices.Concat(header, piece))
	}
	return datagrams
}

// Joiner puts one transport's fragments together again.
type Joiner struct {
	sets table.Table[place, *set]
	lost func()
}

type place struct {
	sender uint16
	slot   uint8
}

type set struct {
	number        uint8
	pieces        [][]byte
	missing, size int
}

// NewJoiner returns a joiner that gives up on a frame timeout after its first
// fragment, and calls lost for each frame that it gives up on.
func NewJoiner(timeout time.Duration, lost func()) *Joiner {
	return &Joiner{
		sets: table.Table[place, *set]{Limit: maxSets, Life: timeout, Evicted: func(*set, bool) { lost() }},
		lost: lost,
	}
}

// Add takes a fragment, and returns the link frame if that is now whole. It
// reports false for a malformed fragment.
func (j *Joiner) Add(now time.Duration, datagram []byte) (link []byte, ok bool) {
	if len(datagram) <= headerSize || datagram[4] >= datagram[5] {
		return nil, false
	}
	number, index, count, piece := datagram[3], datagram[4], int(datagram[5]), datagram[headerSize:]
	at := place{binary.BigEndian.Uint16(datagram[1:]), number % setsPerSender}
	s := j.sets.Get(now, at)
	if s == nil || s.number != number || len(s.pieces) != count {
		if s != nil {
			j.lost()
		}
		s = &set{number: number, pieces: make([][]byte, count), missing: count}
		j.sets.Put(now, at, s)
	}
	if s.pieces[index] != nil {
		return nil, true
	}
	if s.size += len(piece); s.size > frame.MaxSize {
		j.sets.Delete(at)
		return nil, false
	}
	s.pieces[index] = slices.Clone(piece)
	if s.missing--; s.missing > 0 {
		return nil, true
	}
	j.sets.Delete(at)
	return slices.Concat(s.pieces...), true
}

// Expire frees the frames that have timed out, and returns when the next will.
func (j *Joiner) Expire(now time.Duration) (next time.Duration, ok bool) {
	j.sets.Expire(now)
	for at := range j.sets.All() {
		return now + j.sets.Life - j.sets.Age(now, at), true
	}
	return 0, false
}
