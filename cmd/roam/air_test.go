package main

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/internal/radio"
	"github.com/roamsdr/roam/modem"
)

// untilLine runs a command line, and returns its first line on standard error that
// holds word. stop is Ctrl-C, and gives the outcome, with the lines after that one.
func untilLine(t *testing.T, word string, args ...string) (line string, stop func() outcome) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	r, w := io.Pipe()
	var result outcome
	var running sync.WaitGroup
	running.Go(func() {
		var stdout strings.Builder
		result.status = run(ctx, args, &console{stdout: &stdout, stderr: w})
		result.stdout = stdout.String()
		w.Close()
	})
	stderr := bufio.NewReader(r)
	for !strings.Contains(line, word) {
		next, err := stderr.ReadString('\n')
		require.NoError(t, err, line)
		line = next
	}
	running.Go(func() {
		rest, _ := io.ReadAll(stderr)
		result.stderr = string(rest)
	})
	stop = func() outcome {
		cancel()
		running.Wait()
		return result
	}
	t.Cleanup(func() { stop() })
	return line, stop
}

func startAir(t *testing.T, flags ...string) (url string, stop func() outcome) {
	t.Helper()
	line, stop := untilLine(t, "air://", append([]string{"air", "--listen", ":0"}, flags...)...)
	words := strings.Fields(line)
	return words[len(words)-1], stop
}

// keepSending joins an air as node id, and sends one packet again and again on freq until the test ends.
func keepSending(t *testing.T, url string, id uint16, freq float64) {
	t.Helper()
	cfg, err := radio.Parse(url + "?rate=24k")
	require.NoError(t, err)
	cfg.Node = strconv.Itoa(int(id))
	r, err := radio.Open(t.Context(), cfg)
	require.NoError(t, err)
	link, err := (&packetFlags{Text: new("on the air")}).link(&console{stderr: io.Discard}, nodeID(id))
	require.NoError(t, err)
	link.Packed = true
	data, err := link.MarshalBinary()
	require.NoError(t, err)
	var sending sync.WaitGroup
	sending.Go(func() {
		for err == nil {
			var burst *modem.Modulator
			if burst, err = modem.NewModulator(modem.FSK4, data, radio.BurstRate, 0); err == nil {
				err = r.Transmit(t.Context(), freq, burst)
			}
		}
	})
	t.Cleanup(func() { r.Close(); sending.Wait() })
}

func TestDecodeHearsWhatTheAirsTopologyAllows(t *testing.T) {
	file := filepath.Join(t.TempDir(), "site.txt")
	require.NoError(t, os.WriteFile(file, []byte("place 1 0 0\r\nplace 3 2000 0\r\n"), 0o600))
	url, stop := startAir(t, "--topology", file, "--link", "2,3,115", "--ppm", "2,-10")
	keepSending(t, url, 1, 434.125e6)
	keepSending(t, url, 2, 434.1e6)

	out := roam(t, "decode", url+"?node=3", "--rate", "240k", "--freq", "434.1125M", "--duration", "0.8", "--json").done(t)
	assert.Contains(t, out.stderr, "cs8, 240 kS/s, centre 434.1125 MHz (all from the radio)")
	packets := jsonLines[struct {
		Freq float64 `json:"freq_hz"`
		SNR  float64 `json:"snr_db"`
	}](t, out.stdout)
	require.NotEmpty(t, packets)
	for _, p := range packets {
		assert.InDelta(t, 434.1e6-4341, p.Freq, 20)
		assert.InDelta(t, 22, p.SNR, 2)
	}
	assert.Contains(t, roam(t, "decode", url+"?rate=48k", "--channel", "434.125M", "--duration", "0.8").done(t).stdout, "on the air")
	assert.Regexp(t, `(?s)joined: 1.*carried \d+ bursts for 4 nodes`, stop().done(t).stderr)
}

func TestDecodeOfARadioEndsAtCtrlC(t *testing.T) {
	url, _ := startAir(t)
	_, stop := untilLine(t, "from the radio", "decode", url+"?rate=48k")
	assert.Contains(t, stop().done(t).stderr, "0 packets")
}

func TestAirAndRadioInputsRefuseNonsense(t *testing.T) {
	url, stop := startAir(t)
	roam(t, "air", "--listen", url).refused(t, exitFailed, "free port")
	stop()
	roam(t, "decode", url).refused(t, exitFailed, "roam air --listen")
	roam(t, "air", "--listen", "4330").refused(t, exitUsage, "HOST:PORT")
	roam(t, "air", "--link", "a").refused(t, exitUsage, "--link")
	roam(t, "air", "--topology", "absent.txt").refused(t, exitFailed, "absent.txt")
	roam(t, "decode", "rtlsdr:?gian=3").refused(t, exitUsage, "gian")
	roam(t, "decode", "rtlsdr:", "a.cu8").refused(t, exitUsage, "only input")
	roam(t, "decode", "rtlsdr:", "--start", "3").refused(t, exitUsage, "--start")
	roam(t, "decode", "rtlsdr:", "--rate", "500k").refused(t, exitUsage, "cannot sample")
	roam(t, "decode", "rtlsdr:?rate=240k", "--rate", "2.4M").refused(t, exitUsage, "contradicts")
}
