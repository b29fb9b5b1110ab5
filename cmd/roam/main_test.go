package main

import (
	"bytes"
	"io/fs"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestHelpAndVersion(t *testing.T) {
	for args, want := range map[string]string{
		"--help": "Commands:", "help": "Commands:", "--version": "roam ",
		"decode --help": "rtl_sdr -f", "help encode": "--emergency", "parse -h": "Example:",
	} {
		got := roam(t, strings.Fields(args)...).done(t)
		assert.Contains(t, got.stdout, want, args)
		assert.Empty(t, got.stderr, args)
	}
}

func TestWrongUsage(t *testing.T) {
	bare := roam(t)
	assert.Equal(t, exitUsage, bare.status)
	assert.Empty(t, bare.stdout)
	assert.Contains(t, bare.stderr, "Commands:")
	roam(t, "decod").refused(t, exitUsage, `"decode"`, "roam --help")
	roam(t, "de\x1b[2J\ncode").refused(t, exitUsage, `de\x1b[2J\ncode`)
}

// brokenOutput fails as a file does.
type brokenOutput struct{ errno syscall.Errno }

func (b brokenOutput) Write([]byte) (int, error) {
	return 0, &fs.PathError{Op: "write", Path: "/dev/stdout", Err: b.errno}
}

func TestResultsThatCannotBeWrittenAreAFailure(t *testing.T) {
	for errno, remedy := range map[syscall.Errno]string{syscall.EPIPE: "has stopped", syscall.ENOSPC: "free some space"} {
		for _, args := range [][]string{{"decode", wardFile}, {"parse", codeRedHex}, {"encode", "--text", "a", "-o", "-"}} {
			var stderr bytes.Buffer
			status := run(t.Context(), args, &console{stdout: brokenOutput{errno}, stderr: &stderr})
			outcome{status: status, stderr: stderr.String()}.refused(t, exitFailed, "write standard output", remedy)
			assert.Equal(t, 1, strings.Count(stderr.String(), "roam: "), stderr.String())
		}
	}
}
