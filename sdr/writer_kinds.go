package sdr

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/roamsdr/roam/sdr/internal/naming"
	"github.com/roamsdr/roam/sdr/internal/sample"
	"github.com/roamsdr/roam/sdr/internal/sigmf"
	"github.com/roamsdr/roam/sdr/internal/stream"
	"github.com/roamsdr/roam/sdr/internal/wav"
)

// The start functions set a Writer up for each kind of file.

func (w *Writer) startRaw(stem, ext string) error {
	named, o := naming.Parse(filepath.Base(w.path)).At(w.opts.Rate), w.opts
	unwritten := []string{".xz", ".bz2", ".lz4", ".7z", ".rar", ".tar", ".tgz", ".flac", ".ogg", ".opus", ".w64", ".aiff", ".png", portaPackExt}
	switch {
	case named.Real || slices.Contains(unwritten, ext) || stream.Foreign(nil, ext) != "" ||
		named.Type.Valid() && named.Type != sample.Of(named.Type.Format()):
		return errors.New("roam does not write that kind of file; name it .cu8, .cs8, .cs16, .cf32, .wav, .sigmf-meta or .sigmf")
	case named.Type.Valid() && named.Type != w.sampleType():
		return fmt.Errorf("its name says %s, but the samples are %s; name it .%[2]s", named.Type, o.Format)
	case named.Rate != 0 && math.Abs(named.Rate-o.Rate) >= 1:
		return fmt.Errorf("its name says %.0f samples a second, but the rate is %.0f; name it so", named.Rate, o.Rate)
	case named.Centre != 0 && o.Centre != 0 && math.Abs(named.Centre-o.Centre) >= 1:
		return fmt.Errorf("its name says %.0f Hz, but the centre is %.0f Hz; name it so", named.Centre, o.Centre)
	}
	if err := w.open(w.path); err != nil {
		return err
	}
	if ext == ".c8" || ext == ".c16" {
		return w.addPortaPackText(stem)
	}
	if w.outputs[0].draft != "" && (!named.Type.Valid() || named.Rate == 0 || named.Centre == 0 && o.Centre != 0) {
		w.warn("a raw file has only its name to describe it; end that in %s, or reading it will need flags", rawSuffix(o))
	}
	return nil
}

// rawSuffix returns the end of a name that describes a recording in rtl_433's way.
func rawSuffix(o WriteOptions) string {
	suffix := "_" + strconv.FormatFloat(o.Rate/1e3, 'f', -1, 64) + "k." + o.Format.String()
	if o.Centre != 0 {
		suffix = "_" + strconv.FormatFloat(math.Round(o.Centre)/1e6, 'f', -1, 64) + "M" + suffix
	}
	return suffix
}

func (w *Writer) addPortaPackText(stem string) error {
	path, ours := stem+".TXT", naming.Facts{Rate: w.wholeRate(), Centre: math.Round(w.opts.Centre)}
	if existing := loadSidecar(sibling(stem, portaPackExt)); existing != nil {
		if existing.facts == ours {
			return nil
		}
		if path = existing.path; existing.facts.Rate == 0 {
			return fmt.Errorf("%s is in the way of the PortaPack's text file (%w); write to another name", path, fs.ErrExist)
		}
	}
	w.sidecar = func() ([]byte, error) {
		return fmt.Appendf(nil, "center_frequency=%.0f\r\nsample_rate=%.0f\r\n", ours.Centre, ours.Rate), nil
	}
	return w.open(path)
}

func (w *Writer) wholeRate() float64 {
	rate := math.Round(w.opts.Rate)
	if rate != w.opts.Rate {
		w.warn("it can hold only a whole rate, so %v is written as %.0f", w.opts.Rate, rate)
	}
	return rate
}

func (w *Writer) startWAV() error {
	header := wav.Header{Type: w.sampleType(), Rate: w.wholeRate(), Centre: w.opts.Centre, Time: w.opts.Time}
	if header.Rate > wav.MaxHertz {
		return fmt.Errorf("a WAV header cannot hold a rate of %.0f; write SigMF", header.Rate)
	}
	if header.Centre > wav.MaxHertz {
		w.warn("a WAV header cannot hold a centre of %.0f Hz, so it is left out; SigMF would keep it", header.Centre)
		header.Centre = 0
	}
	signedBytes := header.Type == sample.CS8
	if signedBytes {
		header.Type = sample.CU8 // the only 8-bit type in WAV
	}
	err := w.openFramed(func(size int64) (head, tail []byte, err error) { return header.Encode(size), nil, nil })
	if signedBytes {
		w.samples = &signFlipper{w: w.samples}
	}
	return err
}

type signFlipper struct {
	w       io.Writer
	flipped []byte
}

func (f *signFlipper) Write(p []byte) (int, error) {
	f.flipped = append(f.flipped[:0], p...)
	for i := range f.flipped {
		f.flipped[i] ^= 0x80
	}
	return f.w.Write(f.flipped)
}

func (w *Writer) startPair(stem, ext, compression string) error {
	if compression != "" {
		return fmt.Errorf("a SigMF pair is not compressed; write an archive, %s", stem+sigmf.ArchiveExt+compression)
	}
	w.captures, w.sidecar = []sigmf.Capture{{Centre: w.opts.Centre, Time: w.opts.Time}}, w.metadata
	for _, half := range []string{sigmf.DataExt, sigmf.MetaExt} {
		path := stem + half
		if half == ext {
			path = w.path // in the letter case that was asked for
		}
		if err := w.open(path); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) metadata() ([]byte, error) {
	notes, err := inSamples(w.notes, w.opts.Rate, w.count())
	if err != nil {
		return nil, err
	}
	meta := sigmf.Meta{Datatype: sigmf.Datatype(w.sampleType()), Rate: w.opts.Rate, Captures: w.captures}
	return meta.Encode(w.opts.Description, notes)
}

func (w *Writer) startArchive(name string) error {
	const block = 512
	// A longer or accented name would need a header of another length.
	if len(name) > 40 || strings.Trim(name, ".") == "" || strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' || r == '\\' }) {
		name = "recording"
	}
	name += "/" + name
	padding := func(size int64) []byte { return make([]byte, -size&(block-1)) }
	w.captures = []sigmf.Capture{{Centre: w.opts.Centre, Time: w.opts.Time}}
	return w.openFramed(func(size int64) (head, tail []byte, err error) {
		text, err := w.metadata()
		if err != nil {
			return nil, nil, err
		}
		metaHead, metaErr := tarHeader(name+sigmf.MetaExt, int64(len(text)))
		dataHead, dataErr := tarHeader(name+sigmf.DataExt, size)
		meta, end := slices.Concat(metaHead, text, padding(int64(len(text)))), make([]byte, 2*block)
		if w.spool != nil { // then the metadata can go first, and a stream be read in one pass
			return slices.Concat(meta, dataHead), slices.Concat(padding(size), end), errors.Join(metaErr, dataErr)
		}
		return dataHead, slices.Concat(padding(size), meta, end), errors.Join(metaErr, dataErr)
	})
}

// tarHeader returns one block, whatever the size.
func tarHeader(name string, size int64) ([]byte, error) {
	h := &tar.Header{Name: name, Size: size, Mode: 0o644, ModTime: time.Now().Truncate(time.Second), Format: tar.FormatUSTAR}
	if size >= 8<<30 {
		h.Format = tar.FormatGNU
	}
	var b bytes.Buffer
	err := tar.NewWriter(&b).WriteHeader(h)
	return b.Bytes(), err
}
