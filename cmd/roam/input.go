package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/roamsdr/roam/internal/progress"
	"github.com/roamsdr/roam/internal/radio"
	"github.com/roamsdr/roam/internal/units"
	"github.com/roamsdr/roam/sdr"
)

// inputFlags are embedded by every command that reads recordings.
type inputFlags struct {
	Files []string `arg:"" optional:"" name:"file" help:"Recordings: raw, WAV or SigMF, plain or under gzip, zstd or zip. None, or -, reads standard input. Or one radio: hackrf:, rtlsdr:, rtltcp://HOST:PORT or air://HOST:PORT."`

	Format    string       `group:"Input" placeholder:"TYPE" help:"Sample type, if the recording does not say or is wrong: cu8 (RTL-SDR), cs8 (HackRF), cs16, cf32 and others."`
	Rate      *units.Hertz `group:"Input" placeholder:"RATE" help:"Samples a second, such as 2.4M or 250k."`
	Freq      *units.Hertz `group:"Input" placeholder:"HZ" help:"Centre frequency, such as 433.92M."`
	Start     timeSpan     `group:"Input" placeholder:"TIME" help:"Begin this far into the recording: 90, 1m30s or 1:30."`
	Duration  *timeSpan    `group:"Input" placeholder:"TIME" help:"Read no more than this."`
	Join      bool         `group:"Input" help:"Treat the files as one recording, end to end."`
	SwapIQ    bool         `group:"Input" name:"swap-iq" help:"Exchange I and Q, for a mirrored spectrum."`
	SkipBytes int64        `group:"Input" placeholder:"N" help:"Drop N bytes before the first sample: 1 for a stream that slipped, or the size of an unknown header."`

	channel *units.Hertz // that a radio must be tuned to hear, if the command has one
}

// Validate makes impossible flags a usage error. A command with a Validate of its own calls this one.
func (f *inputFlags) Validate() error {
	if f.Rate != nil && *f.Rate <= 0 {
		return errors.New("--rate must be above zero, such as 2.4M")
	}
	if f.Duration != nil && *f.Duration <= 0 {
		return errors.New("--duration must be above zero; leave it out to read to the end")
	}
	return f.options().Validate()
}

func (f *inputFlags) options() sdr.Options {
	o := sdr.Options{
		Format: f.Format, Centre: (*float64)(f.Freq), Start: time.Duration(f.Start),
		Join: f.Join, SwapIQ: f.SwapIQ, SkipBytes: f.SkipBytes,
	}
	if f.Rate != nil {
		o.Rate = float64(*f.Rate)
	}
	if f.Duration != nil {
		o.Duration = time.Duration(*f.Duration)
	}
	return o
}

// input is an sdr.Input that tells the user what it reads and how far it has come.
type input struct {
	*sdr.Input // nil for a radio
	radio      *radioInput
	stderr     io.Writer
	bar        *progress.Bar

	// strict stops at the first recording that cannot be read. Otherwise the
	// rest are read too, and the failure comes in place of io.EOF.
	strict   bool
	failures int
}

// open opens the recordings. Call Next until io.EOF, then Close.
func (f *inputFlags) open(stdin io.Reader, stderr io.Writer) (*input, error) {
	paths := recordingPaths(f.Files)
	if slices.ContainsFunc(paths, radio.IsURL) {
		return f.openRadio(stderr)
	}
	if len(paths) == 0 {
		paths = []string{"-"}
	}
	if file, ok := stdin.(*os.File); ok && paths[0] == "-" && term.IsTerminal(int(file.Fd())) {
		return nil, errors.New("no recording to read: name a file, or pipe samples in, as with \"rtl_sdr -f 433.92M -\"")
	}
	bar := progress.New(stderr, "reading")
	in := &input{stderr: bar.Above(stderr), bar: bar, strict: f.Join}
	opts := f.options()
	opts.Stdin, opts.Warn = stdin, in.warn
	var err error
	if in.Input, err = sdr.Open(paths, opts); err != nil {
		return nil, err
	}
	return in, nil
}

func (in *input) warn(message string) { fmt.Fprintln(in.stderr, "warning:", message) }

// Next returns the next segment, or io.EOF, and states how it will be read.
func (in *input) Next() (*sdr.Segment, error) {
	if in.radio != nil {
		return in.nextFromRadio()
	}
	s, err := in.nextReadable()
	if err != nil {
		in.bar.Close()
		return nil, err
	}
	fmt.Fprintln(in.stderr, describeSegment(s))
	s.Reader = progressReader{s.Reader, in}
	return s, nil
}

func (in *input) nextReadable() (*sdr.Segment, error) {
	s, err := in.Input.Next()
	for err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, os.ErrClosed) && !in.strict {
		failure := err
		if s, err = in.Input.Next(); errors.Is(err, io.EOF) && in.failures == 0 {
			return nil, failure
		}
		in.failures++
		fmt.Fprintln(in.stderr, "error:", failure)
	}
	if errors.Is(err, io.EOF) && in.failures > 0 {
		err = fmt.Errorf("%d of the recordings could not be read; see the errors above", in.failures)
	}
	return s, err
}

// endless reports a radio or a pipe, which may end only when the user stops it.
func (in *input) endless() bool {
	_, total := in.Progress()
	return total == 0
}

// unlessInterrupted waits for a call that may block on a pipe, or until ctx is
// done. The call's goroutine ends with the call.
func unlessInterrupted[T any](ctx context.Context, call func() (T, error)) (T, error) {
	var result, nothing T
	if err := ctx.Err(); err != nil {
		return nothing, err
	}
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = call()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return nothing, ctx.Err()
	}
}

// above wraps standard output or error so that lines do not mingle with the progress bar.
func (in *input) above(w io.Writer) io.Writer { return in.bar.Above(w) }

func (in *input) Close() error {
	in.bar.Close()
	if in.radio != nil {
		return in.radio.Close()
	}
	return in.Input.Close()
}

type progressReader struct {
	samples io.Reader
	in      *input
}

func (r progressReader) Read(p []byte) (int, error) {
	r.in.bar.Set(r.in.Progress())
	return r.samples.Read(p)
}

func describeSegment(s *sdr.Segment) string {
	name := s.Name
	if s.Offset > 0 {
		name += fmt.Sprintf(" from %.3f s", s.Offset)
	}
	rate := units.Rate(s.Rate)
	switch {
	case s.CentreFrom == "":
		return fmt.Sprintf("%s: %s (%s), %s (%s), centre unknown (frequencies are offsets; give --freq)",
			name, s.Stored, s.FormatFrom, rate, s.RateFrom)
	case s.FormatFrom == s.RateFrom && s.RateFrom == s.CentreFrom:
		return fmt.Sprintf("%s: %s, %s, centre %s (all from %s)", name, s.Stored, rate, units.Frequency(s.Centre), s.RateFrom)
	}
	return fmt.Sprintf("%s: %s (%s), %s (%s), centre %s (%s)",
		name, s.Stored, s.FormatFrom, rate, s.RateFrom, units.Frequency(s.Centre), s.CentreFrom)
}

// timeSpan is a flag that takes seconds (90), units (1m30s) or a clock reading (1:30).
type timeSpan time.Duration

func (t *timeSpan) UnmarshalText(text []byte) error {
	if d, err := time.ParseDuration(string(text)); err == nil && d >= 0 {
		*t = timeSpan(d)
		return nil
	}
	var seconds float64
	for i, field := range strings.Split(string(text), ":") {
		x, err := strconv.ParseFloat(field, 64)
		seconds = 60*seconds + x
		if err != nil || i > 2 || !(x >= 0) || i > 0 && x >= 60 || seconds > time.Duration(math.MaxInt64).Seconds()/2 {
			return fmt.Errorf("%q is not a length of time; write it as 90, 1.5s, 200ms, 1m30s or 1:30", text)
		}
	}
	*t = timeSpan(math.Round(seconds * float64(time.Second)))
	return nil
}
