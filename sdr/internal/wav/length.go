package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/roamsdr/roam/sdr/internal/stream"
)

// A data chunk's size is often wrong: a placeholder, stale because the recorder
// was killed, or wrapped at 4 GiB. So it is believed only if the file ends there
// or another chunk begins, and the same goes for each 4 GiB after it.
const wrap = 1 << 32

// trailerSize is how many bytes isTrailer needs.
const trailerSize = 9

// isTrailer reports whether p, which follows size bytes of data, is something
// other than samples. It begins the file's last left bytes, if that is not stream.Unknown.
func isTrailer(p []byte, size, left int64, order binary.ByteOrder) bool {
	if size%2 == 1 && len(p) > 0 {
		p, left = p[1:], left-1
	}
	if len(p) < 8 {
		return len(p) == 0 || size > 0
	}
	id := string(p[:4])
	if id[:3] == "TAG" && size > 0 || id[:3] == "ID3" && p[3] <= 4 && p[4] == 0 { // music players add these bare
		return true
	}
	// Samples can pass for a chunk by chance, so a large one needs more than a plausible name.
	const idCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_ "
	length := int64(order.Uint32(p[4:]))
	endsFile := left == 8+length || left == 8+length+length%2
	return strings.Trim(id, idCharacters) == "" &&
		(length < 1<<16 || endsFile || length < maxHeaderBytes && slices.Contains(largeChunks, id))
}

// largeChunks hold tags, pictures, XML, overviews or padding.
var largeChunks = []string{"LIST", "JUNK", "junk", "PAD ", "FLLR", "id3 ", "ID3 ", "axml", "bxml", "sxml", "iXML", "_PMX", "bext", "levl", "cue "}

// isPlaceholder reports the sizes that programs write when they cannot know.
func isPlaceholder(size int64) bool {
	const slack = 1 << 16
	return size == 0 || size <= math.MaxInt32 && size > math.MaxInt32-slack || size < wrap && size > wrap-slack || size >= 1<<60
}

// warnOfSize explains a difference between the size stated and the size found.
func warnOfSize(stated, found int64, warn func(string)) {
	switch {
	case found == stated || isPlaceholder(stated):
	case found < stated:
		warn(fmt.Sprintf("the file is cut short: its header promises %d bytes of samples and it holds %d", stated, found))
	case (found-stated)%wrap == 0:
		warn(fmt.Sprintf("the header's size wrapped at 4 GiB; going by the file, which holds %d bytes of samples", found))
	default:
		warn(fmt.Sprintf("the header promises only %d bytes of samples; going by the file, which holds %d", stated, found))
	}
}

// dataSize returns how many of the bytes after the data chunk's header are samples.
func dataSize(rest *io.SectionReader, stated int64, order binary.ByteOrder, warn func(string)) int64 {
	found := rest.Size()
	if stated <= found {
		size := found - (found-stated)%wrap
		var p [trailerSize]byte
		n, _ := rest.ReadAt(p[:], size) // a fault will show when the samples are read
		if isTrailer(p[:n], size, found-size, order) {
			found = size
		}
	}
	warnOfSize(stated, found, warn)
	return found
}

// dataReader is dataSize for a stream, which must decide as it goes.
type dataReader struct {
	src    *stream.Source
	order  binary.ByteOrder
	warn   func(string)
	stated int64

	given    int64
	boundary int64 // the next place where the samples may end
}

func (d *dataReader) Read(p []byte) (int, error) {
	if d.given == d.boundary {
		next, err := d.src.Peek(trailerSize, trailerSize)
		if err != nil {
			return 0, err
		}
		if isTrailer(next, d.given, stream.Unknown, d.order) {
			if err := d.readTrailer(); err != nil {
				return 0, err
			}
			return 0, d.end()
		}
		d.boundary += wrap
	}
	n, err := d.src.Read(p[:min(int64(len(p)), d.boundary-d.given)])
	if d.given += int64(n); errors.Is(err, io.EOF) {
		err = d.end()
	}
	return n, err
}

// readTrailer reads to the end, and tells of a centre that has come too late to be used.
func (d *dataReader) readTrailer() error {
	if _, err := d.src.Skip(d.given % 2); err != nil {
		return err
	}
	late := parser{order: d.order}
	_, _ = late.readUntilData(d.src.Take(stream.Unknown)) // a fault in the stream will come again
	if late.Centre != 0 {
		d.warn(fmt.Sprintf("its centre comes after the samples, too late for a stream; unpack it to a file, or give --freq %.0f", late.Centre))
	}
	return d.src.Drain()
}

func (d *dataReader) end() error {
	warnOfSize(d.stated, d.given, d.warn)
	d.stated = d.given
	return io.EOF
}
