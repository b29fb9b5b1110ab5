package stream

import (
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// maxWindow is as much as the zstd program will use unasked.
const maxWindow = 128 << 20

// An Unpacker is the content of compressed data. It holds no goroutine or file.
type Unpacker struct {
	// Name is the file name in a gzip header.
	Name string

	content io.Reader
	format  string
	warn    func(message string)
	ended   bool
}

// Unpack reads src, which is Gzip or Zstd. Data that is cut short ends early, with a warning.
func Unpack(src io.Reader, kind Kind, warn func(message string)) (*Unpacker, error) {
	if kind == Zstd {
		z, err := zstd.NewReader(src, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow),
			zstd.WithDecoderMaxMemory(maxWindow))
		return &Unpacker{content: z, format: "zstd", warn: warn}, err
	}
	z, err := gzip.NewReader(src)
	if err != nil {
		return nil, fmt.Errorf("its gzip header is damaged or cut short (%w); copy the file again", err)
	}
	return &Unpacker{Name: z.Name, content: z, format: "gzip", warn: warn}, nil
}

func (u *Unpacker) Read(p []byte) (int, error) {
	if u.ended {
		return 0, io.EOF
	}
	n, err := u.content.Read(p)
	switch {
	case err == nil || errors.Is(err, io.EOF) || errors.Is(err, ErrBomb):
		return n, err
	case errors.Is(err, io.ErrUnexpectedEOF):
		u.warn("the " + u.format + " data is cut short; reading what is there")
	case errors.Is(err, gzip.ErrHeader) || errors.Is(err, zstd.ErrMagicMismatch):
		u.warn("ignoring what follows the " + u.format + " data")
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return n, fmt.Errorf("its zstd window is over the limit of %d MiB; unpack it with \"zstd -d --long=31 FILE\"", maxWindow>>20)
	default:
		return n, fmt.Errorf("its %s data is damaged (%w); copy the file again", u.format, err)
	}
	u.ended = true
	return n, io.EOF
}

// ErrBomb is the error for data that expands without reason.
var ErrBomb = errors.New("it expands more than 40,000 times, like a decompression bomb; if you trust it, unpack it first")

// Defuse fails with ErrBomb once r has given far more than the bytes that were
// taken to make it. The limit is above what one round of compression makes of
// silence, which is a legitimate recording, and streams like any other.
func Defuse(r io.Reader, taken func() int64) io.Reader { return &defuser{r: r, taken: taken} }

type defuser struct {
	r     io.Reader
	taken func() int64
	given int64
}

func (d *defuser) Read(p []byte) (int, error) {
	const maxRatio, allowance = 40_000, 16 << 20
	if (d.given-allowance)/maxRatio > d.taken() {
		return 0, ErrBomb
	}
	n, err := d.r.Read(p)
	d.given += int64(n)
	return n, err
}
