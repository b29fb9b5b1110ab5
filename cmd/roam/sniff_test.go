package main

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/testenv"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

// sniffedBurst is a line of "roam sniff --json".
type sniffedBurst struct {
	Time      float64 `json:"time_s"`
	Freq      float64 `json:"freq_hz"`
	Deviation float64 `json:"deviation_hz"`
	SNR       float64 `json:"snr_db"`
	Heard     int     `json:"heard_bytes"`
	Baud      float64
	Levels    int
	Bytes     string
	Bits      string
	File      string
}

func (o outcome) sniffed(t *testing.T) []sniffedBurst {
	t.Helper()
	return jsonLines[sniffedBurst](t, o.done(t).stdout)
}

// sniffPacket is a RoamEN text. Its first four bytes are the sync word.
const sniffPacket = "524f414d01020042001701056b2db2000016d99600000000000000000000000050617469656e7420696e206265642033207265616479"

var sniffPlain = []string{"sniff", "--baud", "4800", "--sync", "524f414d"}

// twoPlainBursts returns a recording, and a file that holds it.
func twoPlainBursts(t *testing.T) (recording []byte, path string) {
	t.Helper()
	packet, err := hex.DecodeString(sniffPacket)
	require.NoError(t, err)
	recording = channel.Scene{Rate: 250e3, Duration: 800 * time.Millisecond, Seed: 1, Bursts: []channel.Burst{
		{Mode: modem.Plain, Data: packet, Unwhitened: true, Start: 50 * time.Millisecond, Offset: 40e3, SNR: 22},
		{Mode: modem.Plain, Data: packet, Unwhitened: true, Start: 100 * time.Millisecond, Offset: -65e3, SNR: 22},
	}}.Bytes(dsp.CU8)
	path = filepath.Join(t.TempDir(), "two_433.5M_250k.cu8")
	require.NoError(t, os.WriteFile(path, recording, 0o600))
	return recording, path
}

func TestSniffReadsPlainBursts(t *testing.T) {
	recording, path := twoPlainBursts(t)
	fromFile := roam(t, append(sniffPlain, path, "--bytes", "50", "--json")...)
	bursts := fromFile.sniffed(t)
	require.Len(t, bursts, 2)
	for i, b := range bursts {
		assert.Equal(t, sniffPacket[8:], b.Bytes)
		assert.Equal(t, 50, b.Heard)
		assert.InDelta(t, []float64{0.05, 0.1}[i]+32.0/4800, b.Time, 1e-4)
		assert.InDelta(t, []float64{433.54e6, 433.435e6}[i], b.Freq, 100)
		assert.InDelta(t, 2400, b.Deviation, 100)
		assert.InDelta(t, 4800, b.Baud, 5)
		assert.InDelta(t, 22, b.SNR, 1.5)
	}

	pipe := iotest.HalfReader(bytes.NewReader(recording))
	fromPipe := roamReading(t, pipe, append(sniffPlain, "-", "--format", "cu8", "--rate", "250k", "--freq", "433.5M", "--bytes", "50", "--json")...)
	assert.Equal(t, fromFile.stdout, fromPipe.done(t).stdout)

	later := roam(t, append(sniffPlain, path, path, "--start", "80ms", "--json")...).sniffed(t)
	require.Len(t, later, 2)
	assert.Equal(t, path, later[1].File)
	assert.Equal(t, sniffPacket[8:], later[1].Bytes, "as many bytes as were sent")
	assert.InDelta(t, bursts[1].Time, later[1].Time, 1e-4)
}

func TestSniffPrintsLinesAndASummary(t *testing.T) {
	_, path := twoPlainBursts(t)
	o := roam(t, append(sniffPlain, path, "--bytes", "60")...).done(t)
	assert.Regexp(t, `^ +0\.0567 s  433\.5[34]\d\d MHz +±2\.\d\d kHz +4[78]\d\d Bd 2fsk +2\d\.\d dB  `+
		sniffPacket[8:]+`[0-9a-f]{20}  \(signal lost after 50 bytes\)\n.*\n$`, o.stdout)
	assert.Contains(t, o.stderr, "2 bursts in 0.80 s")

	o = roam(t, append(sniffPlain, path, "--bytes", "1000")...).done(t)
	assert.Empty(t, o.stdout)
	assert.Contains(t, o.stderr, "2 lost: cut off")

	o = roam(t, "sniff", path, "--baud", "9600", "--sync", "0x2D D4").done(t)
	assert.Empty(t, o.stdout)
	assert.Contains(t, o.stderr, "hint: leave out --baud and --sync")
}

func TestSniffEstimatesWhatItIsNotTold(t *testing.T) {
	_, path := twoPlainBursts(t)
	const lead = "1010101001010010010011110100000101001101"
	for _, flags := range [][]string{nil, {"--baud", "4.8k"}, {"--sync", "e9cae9ca"}} {
		bursts := roam(t, append([]string{"sniff", path, "--json"}, flags...)...).sniffed(t)
		require.Len(t, bursts, 2, flags)
		assert.Contains(t, bursts[0].Bits, lead)
		assert.InDelta(t, 4800, bursts[0].Baud, 5)
		assert.Equal(t, 2, bursts[0].Levels)
	}
	assert.Contains(t, roam(t, "sniff", path).done(t).stdout, lead)
	bursts := roam(t, "sniff", path, "--sync", "a524f414d", "--bytes", "4", "--json").sniffed(t)
	require.Len(t, bursts, 2)
	assert.Equal(t, sniffPacket[8:16], bursts[1].Bytes)
}

// stalledPipe interrupts the command, and then keeps it waiting as an idle radio would.
type stalledPipe struct {
	interrupt func()
	released  <-chan struct{}
}

func (p stalledPipe) Read([]byte) (int, error) {
	p.interrupt()
	<-p.released
	return 0, io.EOF
}

func TestSniffEndsAStreamOnCtrlC(t *testing.T) {
	recording, _ := twoPlainBursts(t)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var stdout, stderr bytes.Buffer
	stdin := io.MultiReader(bytes.NewReader(recording), stalledPipe{interrupt, t.Context().Done()})
	status := run(ctx, append(sniffPlain, "--format", "cu8", "--rate", "250k"), &console{stdin: stdin, stdout: &stdout, stderr: &stderr})
	assert.Equal(t, exitDone, status, stderr.String())
	assert.Equal(t, 2, strings.Count(stdout.String(), sniffPacket[8:]))
}

func TestSniffRefusesBadFlags(t *testing.T) {
	_, path := twoPlainBursts(t)
	for flags, want := range map[string]string{
		"--baud 0":                           "--baud must be above zero",
		"--baud -5":                          "--baud must be above zero",
		"--baud fast":                        "--baud",
		"--baud 200k --sync 2dd4":            "at least 400000 samples a second",
		"--baud 1":                           "too slow",
		"--sync xyz":                         "is not hex",
		"--sync=":                            "--sync",
		"--sync a":                           "has 4 bits",
		"--sync ffff":                        "one steady tone",
		"--sync 5555 --levels 4":             "one steady tone",
		"--sync " + sniffPacket:              "has 432 bits",
		"--levels 3":                         "--levels must be 2 or 4",
		"--levels 0":                         "--levels must be 2 or 4",
		"--bytes 4":                          "give --sync too",
		"--sync 2dd4 --bytes 0":              "--bytes must be from 1 to 4096",
		"--sync 2dd4 --bytes -1":             "--bytes must be from 1 to 4096",
		"--sync 2dd4 --bytes 5000":           "--bytes must be from 1 to 4096",
		"--sync 2dd4 --bytes 4000 --baud 50": "ask for fewer",
		"--rate 0":                           "--rate must be above zero",
	} {
		t.Run(flags, func(t *testing.T) {
			roam(t, append([]string{"sniff", path}, strings.Fields(flags)...)...).refused(t, exitUsage, want)
		})
	}
	roam(t, "sniff", path+".missing").refused(t, exitFailed, ".missing")
}

func TestCapturesGiveTheirBytesToSniffAndNoPacketToDecode(t *testing.T) {
	type entry struct {
		File, Sync    string
		Baud          float64
		Levels, Bytes int
		Expect        []string
	}
	entries := readJSONFile[[]entry](t, testenv.Shared(t, "captures", "manifest.json"))
	require.NotEmpty(t, entries)
	if testing.Short() {
		entries = entries[len(entries)-4:]
	}
	for _, e := range entries {
		path := testenv.Shared(t, "captures", e.File)
		assert.Empty(t, roam(t, "decode", path).done(t).stdout, e.File)
		if e.Sync == "" {
			continue
		}
		var got []string
		for _, b := range roam(t, "sniff", path, "--baud", fmt.Sprint(e.Baud), "--sync", e.Sync,
			"--bytes", strconv.Itoa(e.Bytes), "--levels", strconv.Itoa(e.Levels), "--json").sniffed(t) {
			got = append(got, b.Bytes)
		}
		assert.Equal(t, e.Expect, got, e.File)
	}
}

func TestSniffSumsUpWhatItReadBeforeABadFile(t *testing.T) {
	_, path := twoPlainBursts(t)
	o := roam(t, append(sniffPlain, path, t.TempDir())...)
	assert.Equal(t, exitFailed, o.status)
	assert.Contains(t, o.stderr, "2 bursts in 0.80 s")
}

// interrupter stands for a user who presses Ctrl-C on seeing the first result.
type interrupter func()

func (interrupt interrupter) Write(p []byte) (int, error) {
	interrupt()
	return len(p), nil
}

func TestSniffFailsIfACompressedFileIsInterrupted(t *testing.T) {
	_, path := twoPlainBursts(t)
	roam(t, "convert", path, "-o", path+".gz").done(t)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var stderr bytes.Buffer
	assert.Equal(t, exitFailed, run(ctx, append(sniffPlain, path+".gz"), &console{stdout: interrupter(interrupt), stderr: &stderr}))
	assert.Contains(t, stderr.String(), "interrupted before the end")
}
