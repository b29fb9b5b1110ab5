// Package stream gives files, pipes and compressed data one shape: bytes that
// can be looked at before they are read, and skipped.
package stream

import (
	"errors"
	"io"
	"math"
	"slices"
)

// Unknown is the size of a source whose end only reading will find.
const Unknown = -1

// A Source is a run of bytes. Once what was peeked at is used up, a Read goes
// straight to what lies beneath.
type Source struct {
	// Live is set if the bytes may arrive slowly, so that looking far ahead
	// would hold them back.
	Live bool
	// Reopen, if not nil, gives the same bytes again from their start.
	Reopen func() (*Source, error)

	file      io.ReaderAt // nil for a stream
	pos, size int64

	stream io.Reader
	ahead  []byte // taken from stream, not yet read
	err    error  // what stream returned after ahead
}

// File returns a source that can seek.
func File(file io.ReaderAt, size int64) *Source {
	return &Source{file: file, size: size, Reopen: func() (*Source, error) { return File(file, size), nil }}
}

// New returns a source that reads r in order: size bytes of it, or all if size is Unknown.
func New(r io.Reader, size int64) *Source { return &Source{stream: r, size: size} }

// Pos returns the number of bytes read or skipped.
func (s *Source) Pos() int64 { return s.pos }

// Left returns the number of bytes to come, or Unknown.
func (s *Source) Left() int64 {
	if s.size == Unknown {
		return Unknown
	}
	return s.size - s.pos
}

// Rest gives random access to the bytes to come, or nil for a stream.
func (s *Source) Rest() *io.SectionReader {
	if s.file == nil {
		return nil
	}
	return io.NewSectionReader(s.file, s.pos, s.Left())
}

// Take returns the next n bytes, or all if n is Unknown, as a source of their own.
// Reading it moves s only if s is a stream, so go on by Pos afterwards.
func (s *Source) Take(n int64) *Source {
	if left := s.Left(); n == Unknown || left != Unknown && left < n {
		n = left
	}
	if s.file != nil {
		return File(s.Rest(), n)
	}
	return &Source{stream: s, size: n, Live: s.Live}
}

// Trim returns the bytes to come without the last n. A stream of unknown size keeps n in memory.
func (s *Source) Trim(n int) *Source {
	if s.size != Unknown {
		return s.Take(max(0, s.Left()-int64(n)))
	}
	if n == 0 {
		return s
	}
	return &Source{stream: trimmer{s, n}, size: Unknown, Live: s.Live}
}

type trimmer struct {
	src  *Source
	keep int
}

func (t trimmer) Read(p []byte) (int, error) {
	ahead, err := t.src.Peek(t.keep+1, t.keep+len(p))
	if err != nil {
		return 0, err
	}
	if len(ahead) <= t.keep {
		return 0, io.EOF
	}
	return t.src.Read(p[:len(ahead)-t.keep])
}

// clamp limits n to the bytes that are left.
func (s *Source) clamp(n int64) int64 {
	if s.size == Unknown {
		return n
	}
	return min(n, s.Left())
}

func (s *Source) Read(p []byte) (n int, err error) {
	if s.Left() == 0 {
		return 0, io.EOF
	}
	p = p[:s.clamp(int64(len(p)))]
	switch {
	case s.file != nil:
		n, err = s.file.ReadAt(p, s.pos)
	case len(s.ahead) > 0:
		n = copy(p, s.ahead)
		s.ahead = s.ahead[n:]
	case s.err != nil:
		err = s.err
	default:
		n, s.err = s.stream.Read(p)
		if n == 0 {
			err = s.err
		}
	}
	s.pos += int64(n)
	return n, err
}

// Peek returns the bytes to come without using them up. It waits for least of
// them and takes up to most if they are at hand. Fewer than least means the end.
func (s *Source) Peek(least, most int) ([]byte, error) {
	most = int(s.clamp(int64(most)))
	if s.file != nil {
		p := make([]byte, most)
		n, err := s.file.ReadAt(p, s.pos)
		return p[:n], ignoreEOF(err)
	}
	if !s.Live {
		least = most
	}
	for len(s.ahead) < min(least, most) && s.err == nil {
		have := len(s.ahead)
		s.ahead = slices.Grow(s.ahead, most-have)
		var n int
		n, s.err = s.stream.Read(s.ahead[have:most])
		s.ahead = s.ahead[:have+n]
	}
	if len(s.ahead) < min(least, most) {
		return s.ahead, ignoreEOF(s.err)
	}
	return s.ahead[:min(most, len(s.ahead))], nil
}

// Skip passes over n bytes and returns how many there were.
func (s *Source) Skip(n int64) (int64, error) {
	n = s.clamp(n)
	if s.file != nil {
		s.pos += n
		return n, nil
	}
	n, err := io.CopyN(io.Discard, s, n)
	return n, ignoreEOF(err)
}

// Drain skips to the end, which makes a decompressor verify its checksum.
func (s *Source) Drain() error {
	_, err := s.Skip(math.MaxInt64)
	return err
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
