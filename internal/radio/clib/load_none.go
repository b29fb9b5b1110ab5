//go:build static || android || ios || !(darwin || (linux && (amd64 || arm64 || (arm && (cgo || armhf)))) || (windows && (amd64 || arm64)))

package clib

import (
	"errors"
	"runtime"
)

// Without cgo, Go names a loader for 32-bit ARM that armhf systems need not have,
// and the program would then not start at all. So there it must be asked for.
var unavailable = func() string {
	if runtime.GOOS == "linux" && runtime.GOARCH == "arm" {
		return `this build cannot load one; use rtl_tcp, or build with "-tags armhf -ldflags=-I=/lib/ld-linux-armhf.so.3"`
	}
	return "this build cannot load one; use rtl_tcp, or a build for Linux, macOS or Windows on amd64 or arm64 without the tag \"static\""
}()

func open(string) (uintptr, error)   { return 0, errors.ErrUnsupported }
func lookUp(uintptr, string) uintptr { return 0 }
func register(any, uintptr)          {}
func newCallback(any) uintptr        { return 0 }
