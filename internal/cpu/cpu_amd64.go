//go:build !noasm

package cpu

import "golang.org/x/sys/cpu"

// GODEBUG=cpu.avx2=off makes this false without a rebuild.
func hasVector() bool { return cpu.X86.HasAVX2 && cpu.X86.HasFMA }
