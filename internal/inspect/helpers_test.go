package inspect

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/dsp"
	_ "github.com/roamsdr/roam/internal/testenv/seeded"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
	"github.com/roamsdr/roam/sdr"
)

const ms = time.Millisecond

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("too long for -short")
	}
}

type segments []*sdr.Segment

func (s *segments) Next() (*sdr.Segment, error) {
	if len(*s) == 0 {
		return nil, io.EOF
	}
	first := (*s)[0]
	*s = (*s)[1:]
	return first, nil
}

func segmentOf(raw []byte, f dsp.Format, rate float64) *sdr.Segment {
	return &sdr.Segment{Reader: bytes.NewReader(raw), Format: f, Stored: f.String(), Rate: rate, Centre: callingChannel}
}

type result struct {
	*Report
	bursts []*Burst
}

func inspectAll(t testing.TB, cfg Config, src ...*sdr.Segment) (r result) {
	t.Helper()
	cfg.OnBurst = func(b *Burst) { r.bursts = append(r.bursts, b) }
	cfg.OnReport = func(rep *Report) { r.Report = rep }
	require.NoError(t, Run(t.Context(), (*segments)(&src), cfg))
	return r
}

func inspectScene(t testing.TB, s channel.Scene) result {
	t.Helper()
	return inspectAll(t, Config{}, segmentOf(s.Bytes(dsp.CU8), dsp.CU8, s.Rate))
}

func (r result) verdicts() (all []Verdict) {
	for _, b := range r.bursts {
		all = append(all, b.Verdict)
	}
	return all
}

func (r result) findings() (kinds []string) {
	for _, f := range r.Findings {
		kinds = append(kinds, f.Kind)
	}
	return kinds
}

// text is a burst with a 44-letter text.
func text(mode modem.Mode, start time.Duration, offset, snr float64) channel.Burst {
	rng := rand.New(rand.NewPCG(uint64(start), math.Float64bits(offset)))
	return channel.Burst{Mode: mode, Data: trial.Text(rng, mode, 44), Start: start, Offset: offset, SNR: snr}
}

func scene(rate float64, length time.Duration, bursts ...channel.Burst) channel.Scene {
	return channel.Scene{Rate: rate, Duration: length, Seed: 1, Bursts: bursts}
}

// erased returns a scene's bytes with only its noise between two times.
func erased(s channel.Scene, from, to time.Duration) []byte {
	raw := s.Bytes(dsp.CU8)
	s.Bursts = nil
	at := func(d time.Duration) int { return 2 * int(d.Seconds()*s.Rate) }
	return slices.Concat(raw[:at(from)], s.Bytes(dsp.CU8)[at(from):at(to)], raw[at(to):])
}
