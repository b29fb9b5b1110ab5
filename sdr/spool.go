package sdr

import (
	"fmt"
	"os"

	"github.com/roamsdr/roam/sdr/internal/stream"
)

// A spool is a temporary file, for data that has to be seen twice.
type spool struct {
	file  *os.File
	size  int64
	named bool
}

// newSpool makes one in dir, or for "" in the usual place.
func newSpool(dir string) (*spool, error) {
	f, err := os.CreateTemp(dir, ".roam-*")
	if err != nil {
		return nil, errSpool(err)
	}
	// Without a name it goes when the program does, however that ends. Windows refuses.
	return &spool{file: f, named: os.Remove(f.Name()) != nil}, nil
}

func errSpool(err error) error {
	return fmt.Errorf("it needs a temporary file: %w; use an uncompressed file, free some space, or set TMPDIR", err)
}

func (s *spool) Write(p []byte) (int, error) {
	n, err := s.file.Write(p)
	if s.size += int64(n); err != nil {
		return n, errSpool(err)
	}
	return n, nil
}

func (s *spool) source() *stream.Source { return stream.File(s.file, s.size) }

func (s *spool) Close() {
	s.file.Close()
	if s.named {
		os.Remove(s.file.Name())
	}
}
