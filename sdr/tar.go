package sdr

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/zstd"

	"github.com/roamsdr/roam/sdr/internal/naming"
	"github.com/roamsdr/roam/sdr/internal/sigmf"
	"github.com/roamsdr/roam/sdr/internal/stream"
)

// A tarReader gives the ordinary files in a tar archive.
type tarReader struct {
	*tar.Reader
	src  *stream.Source
	file *io.SectionReader // nil for a stream
	cut  bool              // the archive ended too soon
}

func newTarReader(src *stream.Source) *tarReader {
	if file := src.Rest(); file != nil {
		return &tarReader{Reader: tar.NewReader(file), src: src, file: file}
	}
	return &tarReader{Reader: tar.NewReader(src), src: src}
}

// next returns nil at the end.
func (t *tarReader) next() (*tar.Header, error) {
	for {
		h, err := t.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil, t.src.Drain()
		case errors.Is(err, io.ErrUnexpectedEOF):
			t.cut = true
			return nil, nil
		case errors.Is(err, tar.ErrHeader) || errors.Is(err, tar.ErrFieldTooLong):
			return nil, fmt.Errorf("a header in the archive is damaged (%w); copy it again", err)
		case err != nil && !errors.Is(err, tar.ErrInsecurePath): // nothing is extracted
			return nil, err
		}
		if h.Name = memberName(h.Name); (h.Typeflag == tar.TypeReg || h.Typeflag == tar.TypeGNUSparse) && !isClutter(h.Name) {
			return h, nil
		}
	}
}

// Read ends a member that is cut short as if it were whole. The next header will tell.
func (t *tarReader) Read(p []byte) (int, error) {
	n, err := t.Reader.Read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	return n, err
}

// tarSource returns the member whose header was just read.
func (w *walker) tarSource(t *tarReader, h *tar.Header) *stream.Source {
	sparse := h.Typeflag == tar.TypeGNUSparse
	for record := range h.PAXRecords {
		sparse = sparse || strings.HasPrefix(record, "GNU.sparse.")
	}
	if t.file == nil || sparse {
		return w.expanded(t)
	}
	start, _ := t.file.Seek(0, io.SeekCurrent) // cannot fail
	size := max(0, min(h.Size, t.file.Size()-start))
	return stream.File(io.NewSectionReader(t.file, start, size), size)
}

// walkTar reads an archive in one pass while each sidecar comes before its
// samples. Otherwise it looks ahead: by reading the archive a second time if it
// can, or else by setting the rest of it aside in a temporary file.
func (w *walker) walkTar(it item) error {
	t, c, complete := newTarReader(it.src), newCatalogue(), false
	for {
		h, err := t.next()
		if err != nil {
			return err
		}
		if h == nil {
			break
		}
		if isSidecar(h.Name) {
			if !complete {
				err = c.add(h.Name, h.Size, t)
			}
			if err != nil {
				return err
			}
			continue
		}
		if !complete && c.sidecarOf(h.Name) == nil {
			complete = true
			if it.src.Reopen != nil {
				err = lookAhead(it.src, c)
			} else {
				var spool *spool
				if spool, err = newSpool(""); err != nil {
					return err
				}
				defer spool.Close()
				if t, err = w.setAside(spool, t, h, c); err == nil {
					continue // from h again
				}
			}
			if err != nil {
				return err
			}
		}
		if w.wantedFromTar(it, c, h.Name) {
			member := c.member(it, h.Name)
			member.src = w.tarSource(t, h)
			if err := w.report(member.label, w.walk(member)); err != nil {
				return err
			}
		}
	}
	if t.cut && c.found == 0 {
		return errors.New("the archive is cut short before any samples; copy it again")
	} else if t.cut {
		w.warn(it.label, "the archive is cut short")
	}
	return c.finish()
}

// wantedFromTar keeps to the SigMF recordings in an archive that has any, as it may hold whatever else.
func (w *walker) wantedFromTar(archive item, c *catalogue, name string) bool {
	if _, ext, _ := naming.Split(name); c.sidecarOf(name) != nil || ext == sigmf.DataExt {
		return true
	}
	if c.hasSigMF && looksRecorded(name) {
		w.warn(archive.label, "skipping "+name+", which no SigMF metadata describes")
	}
	return !c.hasSigMF && looksRecorded(name)
}

// lookAhead catalogues a second copy of an archive.
func lookAhead(src *stream.Source, c *catalogue) error {
	again, err := src.Reopen()
	if err != nil {
		return err
	}
	for t := newTarReader(again); ; {
		h, err := t.next()
		if h == nil {
			return err
		}
		if isSidecar(h.Name) {
			if err := c.add(h.Name, h.Size, t); err != nil {
				return err
			}
		}
	}
}

// setAside catalogues the rest of t, from the member h on, and returns a copy of
// its other members. The copy is compressed, so that a small input cannot fill the disk.
func (w *walker) setAside(spool *spool, t *tarReader, h *tar.Header, c *catalogue) (*tarReader, error) {
	packer, err := zstd.NewWriter(spool, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	copied := tar.NewWriter(packer)
	for h != nil && err == nil {
		if isSidecar(h.Name) {
			err = c.add(h.Name, h.Size, t)
		} else if err = copied.WriteHeader(&tar.Header{Name: h.Name, Size: h.Size}); err == nil {
			_, err = io.Copy(copied, w.tarSource(t, h))
		}
		if err == nil {
			h, err = t.next()
		}
	}
	if err == nil && !t.cut {
		err = copied.Close()
	}
	if err = errors.Join(err, packer.Close()); err != nil {
		return nil, err
	}
	content, err := stream.Unpack(spool.source(), stream.Zstd, func(string) {})
	if err != nil {
		return nil, err
	}
	rest := newTarReader(stream.New(content, stream.Unknown))
	rest.cut = t.cut
	return rest, nil
}
