//go:build !static && !android && !ios && (darwin || (linux && (amd64 || arm64 || (arm && (cgo || armhf)))))

package clib

import "github.com/ebitengine/purego"

const unavailable = ""

func open(file string) (uintptr, error) {
	return purego.Dlopen(file, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

func lookUp(handle uintptr, symbol string) uintptr {
	address, _ := purego.Dlsym(handle, symbol) // 0 says all
	return address
}

func register(fn any, address uintptr) { purego.RegisterFunc(fn, address) }
func newCallback(fn any) uintptr       { return purego.NewCallback(fn) }
