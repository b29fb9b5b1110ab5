//go:build unix

package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// asCommand makes the test binary act as roam, for what only a process shows.
const asCommand = "ROAM_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

// radioPipe is a decode process whose input has had the sample recording, and is still open.
type radioPipe struct {
	*exec.Cmd
	stdin  io.Writer
	stdout io.ReadCloser
	stderr bytes.Buffer
}

func startRadioPipe(t *testing.T) *radioPipe {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute) // only so that a hang fails
	t.Cleanup(cancel)
	p := &radioPipe{Cmd: exec.CommandContext(ctx, os.Args[0], "decode", "-", "--format", "cu8", "--rate", "250k")}
	p.Env, p.Stderr = append(os.Environ(), asCommand+"=1"), &p.stderr
	var err error
	p.stdin, err = p.StdinPipe()
	require.NoError(t, err)
	p.stdout, err = p.StdoutPipe()
	require.NoError(t, err)
	if err = p.Start(); errors.Is(err, syscall.ENOEXEC) {
		t.Skip("an emulated test binary cannot start itself")
	}
	require.NoError(t, err)
	_, err = p.stdin.Write(contentsOf(t, wardFile))
	require.NoError(t, err)
	return p
}

func TestPacketsComeAsTheyArriveAndCtrlCSummarises(t *testing.T) {
	p := startRadioPipe(t)
	lines := bufio.NewScanner(p.stdout)
	for range 5 {
		require.True(t, lines.Scan(), "a packet before the input ends")
	}
	require.NoError(t, p.Process.Signal(os.Interrupt))
	count := 5
	for lines.Scan() {
		count++
	}
	require.NoError(t, p.Wait(), p.stderr.String())
	assert.Contains(t, p.stderr.String(), fmt.Sprintf("\n%d packets in ", count))
}

func TestAClosedOutputPipeEndsALiveDecode(t *testing.T) {
	p := startRadioPipe(t)
	require.NoError(t, p.stdout.Close())
	for ward, err := contentsOf(t, wardFile), error(nil); err == nil; {
		_, err = p.stdin.Write(ward)
	}
	require.Error(t, p.Wait())
	outcome{status: p.ProcessState.ExitCode(), stderr: p.stderr.String()}.refused(t, exitFailed, "broken pipe")
}
