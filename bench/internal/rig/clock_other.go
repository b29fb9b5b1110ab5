//go:build !linux && !darwin

package rig

import "time"

var started = time.Now()

// cpuTime is the wall clock here, since Windows counts CPU time in steps of 16 ms.
func cpuTime() time.Duration { return time.Since(started) }
