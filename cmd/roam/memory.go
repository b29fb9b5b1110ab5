package main

import (
	"os"
	"runtime/debug"
	"time"
)

// tuneCollector suits the garbage collector to a heap that is nearly all
// buffers, allocated at the start and kept. Collecting while they are being
// allocated is wasted time, and letting garbage double them later is wasted memory.
func tuneCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	debug.SetGCPercent(400)
	time.AfterFunc(20*time.Millisecond, func() { debug.SetGCPercent(30) })
}
