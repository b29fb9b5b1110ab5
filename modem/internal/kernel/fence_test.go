//go:build linux || darwin

package kernel

import (
	"os"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/assert"
	"golang.org/x/sys/unix"
)

// fenced places each slice right after, or right before, a page that cannot be touched.
func fenced(t *testing.T, atEnd bool) func(bytes, align int) []byte {
	return func(bytes, _ int) []byte {
		page := os.Getpagesize()
		room := (bytes/page + 1) * page
		all, err := unix.Mmap(-1, 0, room+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
		if err == nil {
			t.Cleanup(func() { assert.NoError(t, unix.Munmap(all)) })
			err = unix.Mprotect(all[page:][:room], unix.PROT_READ|unix.PROT_WRITE)
		}
		if err != nil {
			t.Fatal(err)
		}
		if atEnd {
			return all[page+room-bytes:]
		}
		return all[page:]
	}
}

func TestStaysWithinItsSlices(t *testing.T) {
	eachSubject(t, func(t *testing.T, s subject) {
		debug.SetPanicOnFault(true)
		for _, n := range s.lengths {
			for _, atEnd := range []bool{false, true} {
				assert.NotPanics(t, s.prepare(newBench(fenced(t, atEnd)), n).run, "length %d", n)
			}
		}
	})
}
