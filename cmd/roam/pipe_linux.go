package main

import (
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// widenPipe lets a pipe hold a megabyte, the most that Linux allows any user.
// The usual 64 kB is 14 ms at 2.4 MS/s: a slow burst would stall the radio's
// program, and each read would be too short to share among the cores.
func widenPipe(r io.Reader) {
	const size = 1 << 20
	file, ok := r.(*os.File)
	if !ok {
		return
	}
	if now, err := unix.FcntlInt(file.Fd(), unix.F_GETPIPE_SZ, 0); err == nil && now < size {
		_, _ = unix.FcntlInt(file.Fd(), unix.F_SETPIPE_SZ, size) // a narrow pipe still works
	}
}
