// Package sniff demodulates 2FSK and 4FSK from any transmitter, anywhere in a
// stream of IQ samples.
//
// Told the baud rate and the sync word, it searches a spectrogram for a pair of
// tones that spell the word (search.go, hunter.go). Told less, it looks for
// energy and estimates the rest (islands.go, surveyor.go). Either way a reader
// then tries several demodulators and keeps the clearest (reader.go).
//
// Past the tuner, time is in symbols and frequency in cycles a symbol, both at
// the nominal baud rate. A level counts tones from the lowest, which is 0.
package sniff

import (
	"errors"
	"fmt"
	"math"

	"github.com/roamsdr/roam/dsp"
)

// Limits of a Config.
const (
	MaxBytes     = 4096
	MaxSyncBits  = 256
	minSyncBits  = 8
	defaultBytes = 256 // the most that is read after a sync word when Bytes is 0

	// In samples a symbol. Input with fewer than workingSPS is interpolated.
	minSPS, workingSPS, maxSPS = 2, 6, 1 << 16
	maxPacketSamples           = 1 << 25
)

// Config says what is known of the signal. All but Rate and OnBurst may be zero.
type Config struct {
	Rate   float64 // samples a second
	Baud   float64 // symbols a second, to within 3%
	Levels int     // 2 or 4; zero means 2 given Baud and Sync, and otherwise either
	Sync   []byte  // one bit in each element
	Bytes  int     // to read after Sync; zero reads until the signal ends

	// OnBurst is called from Write and Close.
	OnBurst func(Burst)
}

// Burst is what followed a sync word or, without one, a whole transmission.
type Burst struct {
	Start     float64 // of the sync word or the first symbol, in seconds
	Duration  float64
	Offset    float64 // from the centre to midway between the outer tones, in hertz
	Deviation float64 // from there to an outer tone
	Baud      float64
	SNR       float64 // Es/N0 in decibels
	Levels    int
	Synced    bool   // Bits follow the sync word
	Bits      []byte // one in each element
	Heard     int    // how many of Bits came before the signal ended
}

// Stats counts the signals that gave no Burst.
type Stats struct {
	CutOff     int // sync words too near the end of the input
	Unreadable int // bursts of energy that were not FSK, or were too weak
	Unsearched int // possible signals that were passed over because too many came at once
}

// Validate reports what is wrong with c, whatever its Rate.
func (c Config) Validate() error {
	switch {
	case c.Levels != 0 && c.Levels != 2 && c.Levels != 4:
		return fmt.Errorf("--levels must be 2 or 4, not %d", c.Levels)
	case !(c.Baud >= 0) || math.IsInf(c.Baud, 0):
		return fmt.Errorf("--baud must be above zero, not %g", c.Baud)
	case c.Bytes < 0 || c.Bytes > MaxBytes:
		return fmt.Errorf("--bytes must be from 1 to %d, not %d", MaxBytes, c.Bytes)
	case len(c.Sync) == 0:
		return nil
	case len(c.Sync) < minSyncBits || len(c.Sync) > MaxSyncBits:
		return fmt.Errorf("--sync has %d bits; give %d to %d, and if it is short put some preamble before it",
			len(c.Sync), minSyncBits, MaxSyncBits)
	case transitions(toLevels(c.Sync, max(2, c.Levels))) == 0:
		return errors.New("--sync is one steady tone, which marks no moment; put some preamble before it")
	}
	return nil
}

func (c Config) validateRate() error {
	sps := c.Rate / c.Baud
	switch {
	case !(c.Rate > 0) || math.IsInf(c.Rate, 0):
		return fmt.Errorf("the sample rate must be above zero, not %g", c.Rate)
	case c.Baud == 0:
		return nil
	case sps < minSPS:
		return fmt.Errorf("--baud %.10g needs at least %.10g samples a second, and the recording has %.10g; check --baud and --rate",
			c.Baud, minSPS*c.Baud, c.Rate)
	case sps > maxSPS:
		return fmt.Errorf("--baud %.10g is too slow for %.10g samples a second; check it, or resample to %.10g or fewer with \"roam convert\"",
			c.Baud, c.Rate, maxSPS*c.Baud)
	case sps*float64(len(c.Sync)+8*c.Bytes)/float64(bitsPerSymbol(c.Levels)) > maxPacketSamples:
		return fmt.Errorf("--bytes %d at this baud rate spans more than %d samples; ask for fewer, or resample with \"roam convert\"",
			c.Bytes, maxPacketSamples)
	}
	return nil
}

// A finder works through a tape and reports the bursts on it.
type finder interface {
	// advance uses what is new on the tape, and returns the first sample that it still needs.
	advance() int64
	// finish reports what is left at the end of the tape.
	finish()
}

// A Sniffer finds bursts in a stream. What it reports does not depend on how
// the stream is cut. It is not safe for concurrent use.
type Sniffer struct {
	tape      tape
	finder    finder
	stats     Stats
	dc        *dcCanceller
	resampler *dsp.Resampler // nil if there are enough samples a symbol
	block     []complex64    // input that does not yet fill a block
}

// New returns a Sniffer that is at time zero.
func New(c Config) (*Sniffer, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if err := c.validateRate(); err != nil {
		return nil, err
	}
	s := &Sniffer{tape: tape{rate: c.Rate, band: c.Rate}}
	if c.Baud == 0 || len(c.Sync) == 0 {
		s.dc = newDCCanceller(frameSize(c.Rate) / 4)
		s.finder = newSurveyor(c, &s.tape, &s.stats)
	} else {
		sps := c.Rate / c.Baud
		if sps < workingSPS {
			s.tape.rate *= math.Ceil(workingSPS / sps)
			var err error
			if s.resampler, err = dsp.NewResampler(c.Rate, s.tape.rate); err != nil {
				return nil, err
			}
		}
		s.dc = newDCCanceller(int(sps))
		s.finder = newHunter(c, &s.tape, &s.stats)
	}
	s.block = make([]complex64, 0, s.dc.blockSize())
	return s, nil
}

// Write takes the next samples.
func (s *Sniffer) Write(samples []complex64) {
	for len(samples) > 0 {
		n := min(len(samples), cap(s.block)-len(s.block))
		s.block, samples = append(s.block, samples[:n]...), samples[n:]
		if len(s.block) == cap(s.block) {
			s.record()
			s.tape.forget(s.finder.advance())
		}
	}
}

func (s *Sniffer) record() {
	s.dc.cancel(s.block)
	if s.resampler != nil {
		s.tape.samples = s.resampler.Process(s.tape.samples, s.block)
	} else {
		s.tape.samples = append(s.tape.samples, s.block...)
	}
	s.block = s.block[:0]
}

// Close ends the stream, reports the last bursts and returns what was lost.
func (s *Sniffer) Close() Stats {
	s.record()
	if s.resampler != nil {
		s.tape.samples = s.resampler.Flush(s.tape.samples)
	}
	s.finder.finish()
	return s.stats
}
