// Package clib loads the makers' C libraries at run time, with no cgo.
// The build tag "static" leaves that out, and with it the need for a C library.
package clib

import (
	"fmt"
	"os"
	"runtime"
	"sync"
	"unsafe"

	"github.com/roamsdr/roam/internal/radio/device"
)

// A Spec says where to look for a library.
type Spec struct {
	Name string
	// Variable is the environment variable that gives a file to load in place of the usual ones.
	Variable string
	// Files and Install are by GOOS: the names to try in turn, and how to get one of them.
	Files   map[string][]string
	Install map[string]string
}

// A Library is loaded for the life of the process.
type Library struct {
	File   string
	handle uintptr
	spec   *Spec
}

// Open loads the first of the spec's files that it can.
func Open(spec *Spec) (*Library, error) {
	if unavailable != "" {
		return nil, fmt.Errorf("%w: %s", device.ErrNoLibrary, unavailable)
	}
	if file := os.Getenv(spec.Variable); file != "" {
		handle, err := open(file)
		if err != nil {
			return nil, fmt.Errorf("%w: %w; correct or unset %s", device.ErrNoLibrary, err, spec.Variable)
		}
		return &Library{file, handle, spec}, nil
	}
	var first error
	for _, file := range spec.Files[runtime.GOOS] {
		handle, err := open(file)
		if err == nil {
			return &Library{file, handle, spec}, nil
		}
		if first == nil {
			first = err
		}
	}
	return nil, fmt.Errorf("%w: %s is missing (%w); %s", device.ErrNoLibrary, spec.Name, first, spec.Install[runtime.GOOS])
}

// Optional points the func variable at fn to a symbol, and leaves it nil if there is none.
func (l *Library) Optional(symbol string, fn any) bool {
	address := lookUp(l.handle, symbol)
	if address != 0 {
		register(fn, address)
	}
	return address != 0
}

// Bind is Optional for symbols that must all be there.
func (l *Library) Bind(prefix string, functions map[string]any) error {
	for name, fn := range functions {
		if !l.Optional(prefix+name, fn) {
			return fmt.Errorf("%w: %s lacks %s%s, so it is too old or is not %s; %s",
				device.ErrNoLibrary, l.File, prefix, name, l.spec.Name, l.spec.Install[runtime.GOOS])
		}
	}
	return nil
}

// Callback returns a function that gives fn's address for C. The supply of
// callbacks is limited and none is ever freed, so it makes only one.
func Callback(fn any) func() uintptr {
	var once sync.Once
	var address uintptr
	return func() uintptr {
		once.Do(func() { address = newCallback(fn) })
		return address
	}
}

// String copies a C string, which may be nil.
func String(s *byte) string {
	n := 0
	for s != nil && *(*byte)(unsafe.Add(unsafe.Pointer(s), n)) != 0 {
		n++
	}
	return string(unsafe.Slice(s, n))
}

// Handles stands integers in for Go pointers, which C must not keep. No integer
// is used again soon, so a late callback finds nothing.
type Handles[T any] struct {
	mu     sync.Mutex
	last   uintptr
	values map[uintptr]*T
}

// Add returns a handle for v.
func (h *Handles[T]) Add(v *T) uintptr {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.values == nil {
		h.values = map[uintptr]*T{}
	}
	h.last++
	h.values[h.last] = v
	return h.last
}

// Get returns what handle stands for, or nil.
func (h *Handles[T]) Get(handle uintptr) *T {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.values[handle]
}

// Remove ends a handle.
func (h *Handles[T]) Remove(handle uintptr) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.values, handle)
}

// Available reports whether this build can load libraries at all.
func Available() bool { return unavailable == "" }
