//go:build static || android || ios || !(darwin || (linux && (amd64 || arm64 || arm)) || (windows && (amd64 || arm64)))

package clib

import (
	"errors"
	"runtime"
)

const unavailable = "this build cannot load one, being static or for an unusual platform (" + runtime.GOOS + "/" + runtime.GOARCH + ")"

func open(string) (uintptr, error)   { return 0, errors.ErrUnsupported }
func lookUp(uintptr, string) uintptr { return 0 }
func register(any, uintptr)          {}
func newCallback(any) uintptr        { return 0 }
