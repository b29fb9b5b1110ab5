package sdr

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"

	"github.com/roamsdr/roam/sdr/internal/stream"
)

// maxZipDirectory bounds the list of members, which package zip holds in memory. It is room for about 40,000.
const maxZipDirectory = 4 << 20

// walkZip reads the recordings in a zip archive, in the order of their names.
func (w *walker) walkZip(it item) error {
	file := it.src.Rest()
	if file == nil {
		if it.layers > 0 {
			return errors.New("it is a zip archive inside compressed data, as in a decompression bomb; if you trust it, unpack it first")
		}
		// The list of members comes last.
		spool, err := newSpool("")
		if err != nil {
			return err
		}
		defer spool.Close()
		if _, err := io.Copy(spool, it.src); err != nil {
			return err
		}
		file = spool.source().Rest()
	}
	members, err := zipMembers(file)
	if err != nil {
		return err
	}
	c := newCatalogue()
	for _, m := range members {
		if isSidecar(m.Name) {
			src, err := w.zipSource(file, m)
			if err == nil {
				err = c.add(m.Name, int64(min(m.UncompressedSize64, 1<<62)), src)
			}
			if err != nil {
				return err
			}
		}
	}
	for _, m := range members {
		if isSidecar(m.Name) || c.sidecarOf(m.Name) == nil && !looksRecorded(m.Name) && len(members) > 1 {
			continue
		}
		member := c.member(it, m.Name)
		if member.sidecar == nil && len(members) == 1 {
			member.sidecar = it.sidecar
		}
		if member.src, err = w.zipSource(file, m); err == nil {
			err = w.walk(member)
		}
		if err := w.report(member.label, err); err != nil {
			return err
		}
	}
	return c.finish()
}

func zipMembers(file *io.SectionReader) ([]*zip.File, error) {
	rationed := &rationedFile{file: file, left: maxZipDirectory}
	archive, err := zip.NewReader(rationed, file.Size())
	if rationed.left < 0 {
		return nil, fmt.Errorf("its list of files is over the limit of %d MiB; unpack it first", maxZipDirectory>>20)
	} else if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is extracted
		return nil, fmt.Errorf("the zip archive is damaged or cut short (%w); copy it again, or try \"zip -FF\"", err)
	}
	rationed.lifted = true
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	var members []*zip.File
	room := uint64(file.Size())
	for _, m := range archive.File {
		if m.CompressedSize64 > room {
			return nil, errors.New("its members claim more bytes than it has, so it is damaged or a decompression bomb; copy it again")
		}
		room -= m.CompressedSize64
		isDir := m.FileInfo().IsDir()
		if m.Name = memberName(m.Name); !isDir && !isClutter(m.Name) {
			members = append(members, m)
		}
	}
	slices.SortStableFunc(members, func(a, b *zip.File) int { return strings.Compare(a.Name, b.Name) })
	return members, nil
}

// rationedFile fails once too much has been read, until the limit is lifted.
type rationedFile struct {
	file   io.ReaderAt
	left   int
	lifted bool
}

func (r *rationedFile) ReadAt(p []byte, offset int64) (int, error) {
	if !r.lifted {
		if r.left -= len(p); r.left < 0 {
			return 0, zip.ErrFormat
		}
	}
	return r.file.ReadAt(p, offset)
}

func (w *walker) zipSource(file *io.SectionReader, m *zip.File) (*stream.Source, error) {
	const encrypted = 1
	if m.Flags&encrypted != 0 {
		return nil, errors.New("it is encrypted; unpack it with \"unzip FILE\" and the password")
	}
	if m.Method == zip.Store {
		start, err := m.DataOffset()
		if size := int64(m.CompressedSize64); err == nil && start >= 0 && start <= file.Size()-size {
			return stream.File(io.NewSectionReader(file, start, size), size), nil
		}
		return nil, damagedZip(zip.ErrFormat)
	}
	content, err := m.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, fmt.Errorf("it is packed by zip method %d, and roam reads only deflate; unpack it with \"7z x FILE\"", m.Method)
	} else if err != nil {
		return nil, damagedZip(err)
	}
	src := w.expanded(zipContent{content})
	src.Reopen = func() (*stream.Source, error) { return w.zipSource(file, m) }
	return src, nil
}

type zipContent struct{ io.Reader }

func (z zipContent) Read(p []byte) (int, error) {
	n, err := z.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damagedZip(err)
	}
	return n, err
}

// damagedZip does not wrap err, which may be an end of file that callers would take for the true one.
func damagedZip(err error) error {
	return errors.New("the zip archive is damaged (" + err.Error() + "); copy it again")
}
