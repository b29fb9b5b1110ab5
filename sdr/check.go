package sdr

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/roamsdr/roam/sdr/internal/sample"
	"github.com/roamsdr/roam/sdr/internal/stream"
)

// check compares a file's samples with their description. Only --format is obeyed against them.
func (w *walker) check(p *part) error {
	windows, err := windowsOf(p.src, p.typ.Size())
	if err != nil {
		return err
	}
	if better, wrong := sample.Check(windows, p.typ); wrong {
		doubt := contradiction(p, better)
		if p.typeFrom != fromFormatFlag {
			return fmt.Errorf("%s, or --format %s to insist", doubt, p.typ)
		}
		w.warn(p.name, doubt+" if nothing decodes")
	}
	if sample.Mono(windows, p.typ) {
		w.warn(p.name, "I and Q are the same, or one is silent, so this is mono audio in two channels; record the IQ (baseband) signal")
	}
	switch {
	case p.typeFrom == fromRTLSDR && p.rateFrom == fromRTLSDR:
		w.warn(p.name, "ASSUMING rtl_sdr's defaults, cu8 at 2.048 MS/s; if they are wrong nothing will decode, so give --format and --rate")
	case p.typeFrom == fromRTLSDR:
		w.warn(p.name, "ASSUMING rtl_sdr's sample type, cu8; give --format to say otherwise")
	case p.rateFrom == fromRTLSDR:
		w.warn(p.name, "ASSUMING rtl_sdr's default of 2.048 MS/s; if that is wrong nothing will decode, so give --rate")
	}
	return nil
}

// slipped reports whether p's samples are of its type, but start in the middle of one.
func (p *part) slipped() bool {
	windows, _ := windowsOf(p.src, p.typ.Size()) // a fault will show when they are checked
	better, wrong := sample.Check(windows, p.typ)
	return wrong && better.Skip > 0
}

func contradiction(p *part, better sample.Reading) string {
	stated := fmt.Sprintf("%s (%s)", p.typ, p.typeFrom)
	switch {
	case better.Skip > 0:
		return fmt.Sprintf("the samples do not look like %s, as if bytes had slipped or were big-endian; give --skip-bytes %d or --format %s_be",
			stated, better.Skip, better.Type)
	case better.Type.Valid():
		return fmt.Sprintf("the samples look like %s, not %s; give --format %[1]s", better.Type, stated)
	}
	return fmt.Sprintf("the samples do not look like %s; give their true --format", stated)
}

// windowsOf looks at some samples without using them up: from all over a file,
// or from the start of a stream, waiting for no more than 2 kB of a live one.
func windowsOf(src *stream.Source, sampleSize int) ([][]byte, error) {
	const count, size, least = 8, 6 << 10, 2 << 10 // size suits every type
	file := src.Rest()
	if file == nil {
		head, err := src.Peek(least, count*size)
		if err != nil {
			return nil, err
		}
		file = io.NewSectionReader(bytes.NewReader(head), 0, int64(len(head)))
	}
	step := max(size, file.Size()/count/int64(sampleSize)*int64(sampleSize))
	var windows [][]byte
	for i := count - 1; i >= 0; i-- { // backwards, to leave Progress at the start
		if offset := int64(i) * step; offset < file.Size() {
			window := make([]byte, size)
			n, err := file.ReadAt(window, offset)
			if err != nil && !errors.Is(err, io.EOF) {
				return nil, err
			}
			windows = append(windows, window[:n])
		}
	}
	return windows, nil
}
