// Package standin builds C libraries for tests, against the real headers, that
// stand in for libhackrf and librtlsdr and note every breach of their contracts.
package standin

import (
	"bytes"
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/internal/radio/clib"
	"github.com/roamsdr/roam/internal/testenv"
)

// A Library is a fresh stand-in with one radio plugged in. Its knobs are in testdata.
// One named after a function makes that return the value, or hang while it is 1.
type Library struct {
	Set        func(knob string, value int64)
	add        func(knob string, more int64) int64
	violations func() string
	air        func() *byte
}

// HackRF stands in for libhackrf until the test ends.
func HackRF(t *testing.T) *Library { return load(t, "ROAM_LIBHACKRF", "hackrf.c") }

// OldHackRF stands in for libhackrf as it was before 2022.09.1.
func OldHackRF(t *testing.T) *Library { return load(t, "ROAM_LIBHACKRF", "hackrf.c", "-DOLD") }

// RTLSDR stands in for librtlsdr until the test ends.
func RTLSDR(t *testing.T) *Library { return load(t, "ROAM_LIBRTLSDR", "rtlsdr.c") }

// Get reads a knob.
func (l *Library) Get(knob string) int64 { return l.add(knob, 0) }

// Sent returns the samples of a HackRF's last transmission.
func (l *Library) Sent() []byte { return bytes.Clone(unsafe.Slice(l.air(), l.Get("sent"))) }

// Native skips a test that cannot load this machine's libraries, as under an
// emulator, and returns the C compiler: $CC, or cc.
func Native(t *testing.T) string {
	t.Helper()
	if runtime.GOOS != "linux" || !clib.Available() {
		t.Skip("needs a Linux build that can load libraries")
	}
	cc := testenv.Tool(t, cmp.Or(os.Getenv("CC"), "cc"))
	machine, err := exec.Command(cc, "-dumpmachine").Output()
	require.NoError(t, err)
	if want := map[string]string{"amd64": "x86_64", "arm64": "aarch64", "arm": "arm"}[runtime.GOARCH]; !bytes.HasPrefix(machine, []byte(want)) {
		t.Skipf("%s does not compile for %s; set CC", cc, runtime.GOARCH)
	}
	return cc
}

var built sync.Map // a library's bytes, by its compiler arguments

func load(t *testing.T, variable, source string, flags ...string) *Library {
	t.Helper()
	cc := Native(t)
	// Under a new name it is a new library, with state of its own.
	file, key := filepath.Join(t.TempDir(), "standin.so"), source+strings.Join(flags, " ")
	if image, ok := built.Load(key); ok {
		require.NoError(t, os.WriteFile(file, image.([]byte), 0o700))
	} else {
		built.Store(key, compile(t, cc, source, file, flags))
	}
	t.Setenv(variable, file)
	lib, err := clib.Open(&clib.Spec{Variable: variable})
	require.NoError(t, err)
	l := &Library{}
	require.NoError(t, lib.Bind("standin_", map[string]any{"set": &l.Set, "add": &l.add, "violations": &l.violations}))
	lib.Optional("standin_air", &l.air)
	t.Cleanup(func() {
		assert.Empty(t, l.violations(), "breaches of the library's contract")
		assert.Zero(t, l.Get("transmitting"), "the transmitter was left on")
		assert.Zero(t, l.Get("held"), "devices and lists not given back")
	})
	return l
}

func compile(t *testing.T, cc, source, file string, flags []string) []byte {
	t.Helper()
	source = filepath.Join(testenv.Root(t), "internal", "radio", "standin", "testdata", source)
	// A cross compiler needs to be shown the headers.
	flags = append(flags, "-shared", "-fPIC", "-pthread", "-O1", "-Wall", "-Wextra", "-idirafter", "/usr/include", "-o", file, source)
	out, err := exec.Command(cc, flags...).CombinedOutput()
	if err != nil && bytes.Contains(out, []byte("fatal error")) {
		testenv.Missing(t, "the headers in libhackrf-dev and librtlsdr-dev")
	}
	if err != nil && bytes.Contains(out, []byte("hackrf_m0_state")) {
		testenv.Missing(t, "libhackrf-dev 2022.09.1 or later")
	}
	require.NoError(t, err, "%s", out)
	image, err := os.ReadFile(file)
	require.NoError(t, err)
	return image
}
