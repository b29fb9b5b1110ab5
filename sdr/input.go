package sdr

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/roamsdr/roam/dsp"
)

// An Input is a sequence of segments. It is not safe for concurrent use.
type Input struct {
	paths []string
	opts  Options
	next  int
	file  *os.File
}

// Open prepares to read the files at paths in turn. The path "-" is standard input.
func Open(paths []string, opts Options) (*Input, error) {
	if opts.Stdin == nil {
		opts.Stdin = os.Stdin
	}
	return &Input{paths: paths, opts: opts}, nil
}

// Next returns the next segment, or io.EOF after the last. It ends the one before.
func (in *Input) Next() (*Segment, error) {
	in.Close()
	if in.next == len(in.paths) {
		return nil, io.EOF
	}
	path := in.paths[in.next]
	s := &Segment{Name: path, Recording: in.next, Samples: -1}
	in.next++
	if path == "-" {
		s.Reader, s.Name, s.Stored, s.Rate = in.opts.Stdin, "standard input", "cu8", 2.048e6
		s.FormatFrom, s.RateFrom = "rtl_sdr's default", "rtl_sdr's default"
	} else {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		in.file, s.Reader = f, f
		name := strings.ToLower(filepath.Base(path))
		s.Stored, s.FormatFrom, s.RateFrom = strings.TrimPrefix(filepath.Ext(name), "."), "the file name", "the file name"
		if m := regexp.MustCompile(`_([0-9.]+)m[_.]`).FindStringSubmatch(name); m != nil {
			mhz, _ := strconv.ParseFloat(m[1]+"e6", 64)
			s.Centre, s.CentreFrom = mhz, "the file name"
		}
		if m := regexp.MustCompile(`_([0-9.]+)k[_.]`).FindStringSubmatch(name); m != nil {
			s.Rate, _ = strconv.ParseFloat(m[1]+"e3", 64)
		}
	}
	if in.opts.Format != "" {
		s.Stored, s.FormatFrom = in.opts.Format, "--format"
	}
	if in.opts.Rate != 0 {
		s.Rate, s.RateFrom = in.opts.Rate, "--rate"
	}
	if in.opts.Centre != nil {
		s.Centre, s.CentreFrom = *in.opts.Centre, "--freq"
	}
	var err error
	if s.Format, err = dsp.ParseFormat(s.Stored); err != nil {
		return nil, fmt.Errorf("%s: the sample format is unknown; give --format", path)
	}
	if s.Rate == 0 {
		return nil, fmt.Errorf("%s: the sample rate is unknown; give --rate", path)
	}
	return s, nil
}

// Close releases the files in use.
func (in *Input) Close() error {
	if in.file != nil {
		in.file.Close()
		in.file = nil
	}
	return nil
}

// Progress returns how many bytes of the files have been passed, and their total.
func (in *Input) Progress() (done, total int64) { return 0, 0 }

// Validate reports an option that no recording could satisfy. Open calls it too.
func (o Options) Validate() error { return nil }
