package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/term"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/radio"
	"github.com/roamsdr/roam/internal/units"
	"github.com/roamsdr/roam/sdr"
)

type recordCmd struct {
	Radio string `arg:"" help:"The radio: hackrf:, rtlsdr:, rtltcp://HOST:PORT or air://HOST:PORT, with any options, such as ?gain=30."`

	Output   string       `short:"o" placeholder:"FILE" help:"The file to write, of the kind that its name says: .sigmf-meta, .sigmf, .wav, .cu8, .cs8, .cs16 or .cf32, then .gz, .zst or .zip if you wish. With no extension it is SigMF, and - is raw on standard output. The default is SigMF, named for the time."`
	Duration *timeSpan    `placeholder:"TIME" help:"Stop after this long: 90, 1m30s or 1:30. The default is to go on until Ctrl-C."`
	Rate     *units.Hertz `placeholder:"RATE" help:"Samples a second, such as 2.4M or 240k."`
	Freq     *units.Hertz `placeholder:"HZ" help:"Centre frequency. The default hears the whole band, or at a low rate 433.5 MHz."`
	Format   string       `placeholder:"TYPE" help:"Sample type to write: cu8, cs8, cs16 or cf32. The default is the radio's own."`
}

func (*recordCmd) Help() string {
	return `The whole band takes 4.8 MB a second from an RTL-SDR and 16 MB from a HackRF. The file appears when the recording ends.

Examples:

  roam record rtlsdr: --duration 30
  roam record 'hackrf:?gain=40&ppm=-3.2' -o ward.sigmf.zst
  roam record rtltcp://127.0.0.1:1234 -o calling_433.5375M_240k.cu8`
}

func (c *recordCmd) Validate() error {
	if _, err := dsp.ParseFormat(c.Format); err != nil && c.Format != "" {
		return fmt.Errorf("--format %q cannot be written; use cu8, cs8, cs16 or cf32", c.Format)
	}
	if c.Duration != nil && *c.Duration <= 0 {
		return errors.New("--duration must be above zero; leave it out to record until Ctrl-C")
	}
	return nil
}

func (c *recordCmd) Run(ctx context.Context, con *console) error {
	if f, ok := con.stdout.(*os.File); ok && c.Output == "-" && term.IsTerminal(int(f.Fd())) {
		return usagef("samples would garble the terminal; pipe them on, or give -o FILE")
	}
	path := c.path(time.Now())
	target := sdr.Named(path)
	if target.Centre == target.Rate {
		target.Centre = 0 // "a_2.4M.cs8" means the rate
	}
	cfg, err := radioConfig(c.Radio, c.Rate, c.Freq, func(cfg *radio.Config) {
		cfg.Rate, cfg.Centre = cmp.Or(cfg.Rate, target.Rate), cmp.Or(cfg.Centre, target.Centre)
	})
	if err != nil {
		return err
	}
	source, err := openRadio(ctx, cfg, c.Duration, con.stderr)
	if err != nil {
		return err
	}
	defer source.Close()
	first, err := source.Next()
	if err != nil {
		return fmt.Errorf("nothing was recorded: %w", err)
	}
	if c.Format != "" {
		target.Format, _ = dsp.ParseFormat(c.Format) // Validate has checked it
	}
	target.Format, target.Rate, target.Centre, target.Time = cmp.Or(target.Format, first.Format), first.Rate, first.Centre, first.Time
	target.Description, target.Stdout = "Recorded from "+first.Name, con.stdout
	target.Warn = func(message string) { con.notef("warning: %s", message) }
	out, err := sdr.Create(path, target)
	if err != nil {
		return err
	}
	defer out.Abort()
	if path == "-" {
		path = "standard output"
	}
	con.notef("recording %s: %s, %s, centre %s; Ctrl-C ends it", first.Name, target.Format, units.Rate(target.Rate), units.Frequency(target.Centre))

	job := recording{out: out, format: target.Format, rate: target.Rate}
	readErr := job.copy(source, first)
	if err := out.Close(); err != nil {
		return writeError(path, err)
	}
	con.notef("wrote %s: %.3f s", path, job.seconds())
	if errors.Is(readErr, io.EOF) || errors.Is(readErr, context.Canceled) {
		return nil
	}
	return fmt.Errorf("the recording is cut short: %w", readErr)
}

// path applies the default name and the default kind.
func (c *recordCmd) path(now time.Time) string {
	name := cmp.Or(c.Output, now.UTC().Format("roam-20060102-150405Z"))
	if info, err := os.Stat(name); name == "-" || filepath.Ext(name) != "" || err == nil && !info.Mode().IsRegular() {
		return name
	}
	return name + ".sigmf-meta"
}

// A recording copies a radio's segments end to end, and marks the holes between them.
type recording struct {
	out     *sdr.Writer
	format  dsp.Format
	rate    float64
	samples int64
}

// maxHoles bounds the marks that a recording keeps until it is closed.
const maxHoles = 10_000

func (r *recording) seconds() float64 { return float64(r.samples) / r.rate }

// copy returns why it stopped. The Writer keeps a failure to write for Close.
func (r *recording) copy(source *radioInput, segment *sdr.Segment) (err error) {
	missing := segment.Offset
	for holes := 0; ; holes++ {
		if err := r.copySegment(segment); !errors.Is(err, io.EOF) {
			return err
		}
		if segment, err = source.Next(); err != nil {
			return err
		}
		if hole := segment.Offset - r.seconds() - missing; holes < maxHoles {
			missing += hole
			// Only SigMF can hold it. The warning at the end serves for the rest.
			_ = r.out.Annotate(sdr.Annotation{Start: r.seconds(), Duration: 1 / r.rate, Label: "hole", Comment: fmt.Sprintf("%.3f s are missing here", hole)})
		}
	}
}

func (r *recording) copySegment(segment *sdr.Segment) error {
	raw := make([]byte, 256<<10)
	var samples []complex64
	var converted []byte
	for {
		n, readErr := segment.Read(raw)
		block := raw[:n]
		if segment.Format != r.format {
			samples = segment.Format.Decode(samples[:0], block)
			converted = r.format.Encode(converted[:0], samples)
			block = converted
		}
		_, err := r.out.Write(block)
		r.samples += int64(n / segment.Format.Size())
		if err := cmp.Or(err, readErr); err != nil {
			return err
		}
	}
}
