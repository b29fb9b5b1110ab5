package inspect

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/internal/replay"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

func TestEachFateGetsItsVerdict(t *testing.T) {
	dies := text(modem.FSK4, 500*ms, -50e3, 15)
	dies.CutAfter = 50 * ms
	s := scene(250e3, 1900*ms,
		text(modem.FSK4, 50*ms, 25e3, 12), text(modem.Plain, 250*ms, 50e3, 7.5), dies,
		channel.Burst{Mode: modem.FSK2, Data: []byte{0xee, 0, 9, 1, 2, 3}, Start: 750 * ms, Offset: 75e3, SNR: 12},
		text(modem.FSK2, 1800*ms, 25e3, 15))
	s.Devices = []channel.Device{
		{Start: 1000 * ms, Duration: 100 * ms, Offset: -70e3, SNR: 20, Baud: 2000},
		{Start: 1200 * ms, Duration: 100 * ms, Offset: 40e3, SNR: 25, Baud: 2000, Deviation: 40e3},
		{Start: 1400 * ms, Duration: 100 * ms, Offset: -30e3, SNR: 20, Baud: baud, Deviation: baud / 2},
		{Start: 1600 * ms, Duration: 100 * ms, Offset: 10e3, SNR: 20, Baud: 9600, Deviation: 10e3},
	}
	r := inspectScene(t, s)
	require.Equal(t, []Verdict{OK, CRC, CutOff, Refused, NotOurs, NotOurs, NoSync, NotOurs, CutOff}, r.verdicts())
	margin, _ := r.bursts[0].Margin()
	assert.InDelta(t, 10, margin, 1)
	assert.Contains(t, r.bursts[1].Reason, "too weak for plain")
	assert.Contains(t, r.bursts[2].Reason, "stopped early")
	assert.Equal(t, frame.ErrKind.Error(), r.bursts[3].Reason)
	assert.EqualValues(t, 9, r.bursts[3].Sender)
	assert.Contains(t, r.bursts[8].Reason, "the recording stops")
	for i, d := range s.Devices {
		b := r.bursts[4+i]
		assert.InDelta(t, d.Start.Seconds(), b.Time, 0.012)
		assert.InDelta(t, callingChannel+d.Offset, b.Freq, 2e3)
		assert.InDelta(t, d.SNR, b.SNR, 4) // keying off halves the power
	}
	assert.Empty(t, r.findings())
}

func TestABurstWithoutItsLeadIsOurs(t *testing.T) {
	for _, rate := range []float64{48e3, 250e3, 600e3} {
		if testing.Short() && rate > 48e3 {
			break
		}
		for _, mode := range []modem.Mode{modem.Plain, modem.FSK2, modem.FSK4} {
			for _, snr := range []float64{7, 12, 30} {
				t.Run(fmt.Sprint(rate, mode, snr), func(t *testing.T) {
					s := scene(rate, 700*ms, text(mode, 200*ms, 6100, snr))
					r := inspectAll(t, Config{}, segmentOf(erased(s, 190*ms, 214*ms), dsp.CU8, rate))
					require.Equal(t, []Verdict{NoSync}, r.verdicts())
					assert.InDelta(t, callingChannel+6100, r.bursts[0].Freq, 300)
					assert.InDelta(t, snr, r.bursts[0].SNR, 2.5)
				})
			}
		}
	}
}

func TestABurstWithoutItsHeaderIsListedOnce(t *testing.T) {
	s := scene(250e3, 700*ms, text(modem.FSK4, 200*ms, 25e3, 15))
	r := inspectAll(t, Config{}, segmentOf(erased(s, 214*ms, 226*ms), dsp.CU8, s.Rate))
	require.Len(t, r.bursts, 1)
	assert.Contains(t, []Verdict{Header, CRC}, r.bursts[0].Verdict)
	assert.Greater(t, r.bursts[0].Duration, 0.09)
}

func TestCollidingBurstsAreBothListed(t *testing.T) {
	for _, second := range []channel.Burst{text(modem.Plain, 230*ms, 26e3, 13), text(modem.Plain, 260*ms, 26e3, 14)} {
		r := inspectScene(t, scene(250e3, 700*ms, text(modem.Plain, 200*ms, 25e3, second.SNR), second))
		assert.Equal(t, []Verdict{Collision, Collision}, r.verdicts())
	}
}

func TestOnlyBurstsAreListed(t *testing.T) {
	for name, vary := range map[string]func(*channel.Scene){
		"noise":    func(*channel.Scene) {},
		"impulses": trial.AddImpulses,
		"image":    func(s *channel.Scene) { s.Image, s.Bursts[0].SNR = 0.1, 40 },
		"edge":     func(s *channel.Scene) { s.Rate, s.Bursts[0].Offset = 48e3, 18e3 },
		"clipping": func(s *channel.Scene) { s.Bursts[0].SNR = 55 },
		"splatter": func(s *channel.Scene) { s.Noise, s.Bursts[0].SNR, s.Bursts[0].BT = 0.008, 55, math.Inf(1) },
		"carriers": func(s *channel.Scene) {
			s.DC = 0.1
			s.Devices = []channel.Device{{Offset: -80e3, SNR: 35, Drift: 100}, {Offset: 90e3, SNR: 3}, {Start: time.Second, Offset: -20e3, SNR: 20}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := scene(250e3, 2500*ms, text(modem.FSK4, 300*ms, 50e3, 20))
			vary(&s)
			assert.Equal(t, []Verdict{OK}, inspectScene(t, s).verdicts())
		})
	}
}

func TestTheCutsOfAPipeChangeNothing(t *testing.T) {
	s := trial.Strangers(48e3, 9*time.Second, 3)
	s.Bursts = []channel.Burst{text(modem.FSK2, 1*time.Second, 5e3, 10), text(modem.FSK4, 7*time.Second, -5e3, 10)}
	whole := inspectScene(t, s)
	piped := segmentOf(s.Bytes(dsp.CU8), dsp.CU8, s.Rate)
	piped.Reader = &dribble{piped.Reader, 1234}
	cut := inspectAll(t, Config{Live: true}, piped)
	require.Greater(t, len(whole.bursts), 5)
	require.Equal(t, whole.verdicts(), cut.verdicts())
	for i, b := range whole.bursts {
		assert.Equal(t, b.Time, cut.bursts[i].Time)
		assert.Equal(t, b.SNR, cut.bursts[i].SNR)
	}
	assert.True(t, slices.IsSortedFunc(whole.bursts, func(a, b *Burst) int { return cmp.Compare(a.Time, b.Time) }))
}

type dribble struct {
	io.Reader
	most int
}

func (d *dribble) Read(p []byte) (int, error) { return d.Reader.Read(p[:min(len(p), d.most)]) }

func TestWhatWasReadIsReportedAfterAnError(t *testing.T) {
	s := scene(48e3, 400*ms, text(modem.FSK4, 50*ms, 0, 15))
	broken := segmentOf(s.Bytes(dsp.CU8), dsp.CU8, s.Rate)
	broken.Reader = io.MultiReader(broken.Reader, iotest.ErrReader(io.ErrUnexpectedEOF))
	var report *Report
	err := Run(t.Context(), &segments{broken}, Config{OnBurst: func(*Burst) {}, OnReport: func(r *Report) { report = r }})
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	assert.Equal(t, map[Verdict]int{OK: 1}, report.Verdicts)
}

func TestARefusalQuotesThePacketOnlyIfContentsAreWanted(t *testing.T) {
	link, err := frame.Link{Sender: 7, Protocol: frame.MeshSOS, Packet: []byte(`{secret`)}.MarshalBinary()
	require.NoError(t, err)
	raw := scene(48e3, 300*ms, channel.Burst{Mode: modem.FSK4, Data: link, Start: 50 * ms, SNR: 15}).Bytes(dsp.CU8)
	open := inspectAll(t, Config{Describe: func(*replay.Packet) string { return "" }}, segmentOf(raw, dsp.CU8, 48e3))
	assert.Contains(t, open.bursts[0].Reason, "unexpected")
	assert.NotContains(t, inspectAll(t, Config{}, segmentOf(raw, dsp.CU8, 48e3)).bursts[0].Reason, "unexpected")
}

// Any bytes, in any format, give bursts in order with finite figures, and pictures.
func TestAnyBytesCanBeInspected(t *testing.T) {
	runs := 0
	rapid.Check(t, func(rt *rapid.T) {
		format := dsp.Format(rapid.IntRange(int(dsp.CU8), int(dsp.CF32)).Draw(rt, "format"))
		var raw []byte
		for range rapid.IntRange(1, 4).Draw(rt, "runs") {
			pattern := rapid.SliceOfN(rapid.Byte(), 1, 40).Draw(rt, "pattern")
			raw = append(raw, slices.Repeat(pattern, 8+rapid.IntRange(0, 12000).Draw(rt, "bytes")/len(pattern))...)
		}
		r := inspectAll(t, Config{Spectrogram: true, CloseUp: 1}, segmentOf(raw[:len(raw)/8*8], format, 24e3))
		for i, b := range r.bursts {
			sum := b.Time + b.Duration + b.Freq + b.SNR + b.Width()
			require.Zero(rt, sum-sum, "%+v", b)
			require.True(rt, i == 0 || r.bursts[i-1].Time <= b.Time)
		}
		if runs++; runs%50 == 0 && !testing.Short() {
			require.NoError(rt, r.WriteSpectrogram(io.Discard, ""))
			if len(r.bursts) > 0 {
				require.NoError(rt, r.bursts[0].CloseUp.WritePNG(io.Discard))
			}
		}
	})
}
