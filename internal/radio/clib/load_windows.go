//go:build !static && (amd64 || arm64)

package clib

import (
	"fmt"
	"path/filepath"

	"github.com/ebitengine/purego"
	"golang.org/x/sys/windows"
)

const unavailable = ""

// open looks beside the program and in the system's folder, never in the working directory.
func open(file string) (uintptr, error) {
	var search uintptr = windows.LOAD_LIBRARY_SEARCH_DEFAULT_DIRS
	if filepath.IsAbs(file) {
		search |= windows.LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR
	}
	handle, err := windows.LoadLibraryEx(file, 0, search)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", file, err)
	}
	return uintptr(handle), nil
}

func lookUp(handle uintptr, symbol string) uintptr {
	address, _ := windows.GetProcAddress(windows.Handle(handle), symbol) // 0 says all
	return address
}

func register(fn any, address uintptr) { purego.RegisterFunc(fn, address) }
func newCallback(fn any) uintptr       { return purego.NewCallback(fn) }
