// Package wav reads and writes the headers of WAV and RF64 files that hold I
// on the left and Q on the right.
package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/roamsdr/roam/sdr/internal/sample"
	"github.com/roamsdr/roam/sdr/internal/stream"
)

// Header is what a WAV file says of its samples.
type Header struct {
	Type   sample.Type
	Rate   float64
	Centre float64   // from an auxi chunk, or 0
	Time   time.Time // likewise
}

const (
	tagPCM        = 1
	tagFloat      = 3
	tagExtensible = 0xfffe

	// A recorder writes a handful of small chunks before its samples.
	maxChunks      = 1000
	maxHeaderBytes = 64 << 20
	longestRead    = 256 // more than is needed of any chunk
)

var errCut = errors.New("the WAV file is cut short inside its header, so it holds no samples; copy or record it again")

type parser struct {
	Header
	order    binary.ByteOrder
	longSize int64 // of the data, from a ds64 chunk
}

// Read reads a WAV header from src, and returns it and the samples. It goes by
// the file's real length where the header's is wrong, and tells warn.
func Read(src *stream.Source, warn func(message string)) (Header, *stream.Source, error) {
	var riff [12]byte
	if _, err := io.ReadFull(src, riff[:]); err != nil {
		return Header{}, nil, cutOr(err)
	}
	p := parser{order: binary.LittleEndian, longSize: stream.Unknown}
	if string(riff[:4]) == "RIFX" {
		p.order = binary.BigEndian
	}
	stated, err := p.readUntilData(src)
	if err != nil {
		return Header{}, nil, err
	}
	var data *stream.Source
	if file := src.Rest(); file == nil {
		data = stream.New(&dataReader{src: src, order: p.order, stated: stated, boundary: stated, warn: warn}, stream.Unknown)
		data.Live = src.Live
	} else {
		size := dataSize(file, stated, p.order, warn)
		data = src.Take(size)
		after := min(size+size%2, file.Size())
		// Some programs put auxi last. The samples are good whatever else is there.
		_, _ = p.readUntilData(stream.File(io.NewSectionReader(file, after, file.Size()-after), file.Size()-after))
	}
	if !p.Type.Valid() {
		return Header{}, nil, errors.New("the WAV header has no fmt chunk before the samples; " + asRaw)
	}
	return p.Header, data, nil
}

const asRaw = "to read them raw, give --skip-bytes 44 with --format and --rate"

func cutOr(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCut
	}
	return err
}

// readUntilData walks the chunks and returns the size that the data chunk states.
func (p *parser) readUntilData(src *stream.Source) (int64, error) {
	for range maxChunks {
		var head [8]byte
		if _, err := io.ReadFull(src, head[:]); err != nil {
			return 0, cutOr(err)
		}
		id, size := string(head[:4]), int64(p.order.Uint32(head[4:]))
		if id == "data" {
			if size == math.MaxUint32 && p.longSize >= 0 {
				size = p.longSize
			}
			return size, nil
		}
		if src.Pos()+size > maxHeaderBytes {
			return 0, fmt.Errorf("the WAV header is damaged: its %q chunk claims %d bytes; %s", id, size, asRaw)
		}
		body := make([]byte, min(size, longestRead))
		if _, err := io.ReadFull(src, body); err != nil {
			return 0, cutOr(err)
		}
		if err := p.readChunk(id, body); err != nil {
			return 0, err
		}
		if err := skipRest(src, size-int64(len(body)), size%2 == 1); err != nil {
			return 0, err
		}
	}
	return 0, fmt.Errorf("the WAV header is damaged: there is no data among its first %d chunks; %s", maxChunks, asRaw)
}

// skipRest passes the end of a chunk, and the pad byte after an odd one unless the writer forgot it.
func skipRest(src *stream.Source, n int64, odd bool) error {
	if _, err := src.Skip(n); err != nil || !odd {
		return err
	}
	next, err := src.Peek(4, 4)
	if id := string(next); err == nil && id != "data" && id != "fmt " && id != "auxi" {
		_, err = src.Skip(1)
	}
	return err
}

func (p *parser) readChunk(id string, body []byte) error {
	switch {
	case id == "fmt " && !p.Type.Valid():
		return p.readFormat(body)
	case id == "ds64" && len(body) >= 16:
		p.longSize = int64(min(p.order.Uint64(body[8:]), math.MaxInt64/2))
	case id == "auxi" && len(body) >= 36:
		field := func(i int) int { return int(p.order.Uint16(body[2*i:])) }
		// SDR Console puts XML here, which makes no sense as a date. Some recorders leave the date zero.
		switch year := field(0); {
		case year >= 1970 && year <= 2200:
			p.Time = time.Date(year, time.Month(field(1)), field(3), field(4), field(5), field(6), field(7)*1e6, time.UTC)
			fallthrough
		case year == 0 && field(1) == 0:
			p.Centre = float64(p.order.Uint32(body[32:]))
		}
	}
	return nil
}

func (p *parser) readFormat(body []byte) error {
	if len(body) < 16 {
		return fmt.Errorf("the WAV header is damaged: its fmt chunk has only %d bytes; %s", len(body), asRaw)
	}
	field := func(offset int) int { return int(p.order.Uint16(body[offset:])) }
	tag, channels, block, bits := field(0), field(2), field(12), field(14)
	if tag == tagExtensible && len(body) >= 26 {
		tag = field(24)
	}
	// Bits that do not fill their bytes are the high ones, so the block gives the type.
	t := sample.Type{Kind: sample.Signed, Bits: block / 2 * 8, BigEndian: p.order == binary.BigEndian && block > 2}
	if tag == tagFloat {
		t.Kind = sample.Float
	} else if t.Bits == 8 {
		t.Kind = sample.Unsigned
	}
	switch {
	case channels == 1:
		return errors.New("it is mono audio, and IQ needs two channels; record the IQ (baseband) signal, not the sound, " +
			"or if it really holds I and Q in turn, give --skip-bytes 44 with --format and --rate")
	case channels != 2:
		return fmt.Errorf("the WAV header says %d channels, and IQ needs two; pick them with \"sox FILE out.wav remix 1 2\"", channels)
	case tag != tagPCM && tag != tagFloat:
		return fmt.Errorf("it is a compressed WAV (format tag %#x), and only PCM and float keep I and Q; "+
			"record it again uncompressed, or try \"sox FILE -e signed -b 16 out.wav\"", tag)
	case !t.Valid() || block%2 != 0 || (bits+7)/8*8 != t.Bits && (bits != 24 || t.Bits != 32):
		return fmt.Errorf("the WAV header is damaged: it claims two values of %d bits in blocks of %d bytes; %s", bits, block, asRaw)
	}
	p.Type, p.Rate = t, float64(p.order.Uint32(body[4:]))
	return nil
}
