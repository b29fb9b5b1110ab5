package modem

import "github.com/roamsdr/roam/dsp"

// A batch is input in one of two forms: samples, or else raw bytes, which are
// converted block by block, on whichever core is about to use them.
type batch struct {
	samples []complex64
	format  dsp.Format
	raw     []byte
}

func (b batch) len() int {
	if b.raw == nil {
		return len(b.samples)
	}
	return len(b.raw) / b.format.Size()
}

func (b batch) appendTo(dst []complex64, from, to int) []complex64 {
	if b.raw == nil {
		return append(dst, b.samples[from:to]...)
	}
	return b.format.Decode(dst, b.raw[from*b.format.Size():to*b.format.Size()])
}

// input is the part of the stream that blocks can still be taken from: what
// earlier batches left over, and then the present one.
type input struct {
	first int64 // the stream's index of kept[0]
	kept  []complex64
	batch batch
}

func (in *input) end() int64 { return in.first + int64(len(in.kept)+in.batch.len()) }

// read fills dst from a place in the stream. Several goroutines may read at once.
func (in *input) read(dst []complex64, from int64) {
	at := int(from - in.first)
	n := copy(dst, in.kept[min(at, len(in.kept)):])
	if n < len(dst) {
		at += n - len(in.kept)
		in.batch.appendTo(dst[:n], at, at+len(dst)-n)
	}
}

// keepFrom lets go of the batch, and of all that comes before a place in the stream.
func (in *input) keepFrom(from int64) {
	drop := int(from - in.first)
	skip := max(drop-len(in.kept), 0)
	if drop > 0 {
		in.kept = in.kept[:copy(in.kept, in.kept[drop-skip:])]
	}
	in.kept = in.batch.appendTo(in.kept, skip, in.batch.len())
	in.first, in.batch = from, batch{}
}

// level returns the mean of what is kept: the radio's DC, more or less.
func (in *input) level() complex64 {
	var sum complex128
	for _, v := range in.kept {
		sum += complex128(v)
	}
	return complex64(sum / complex(float64(len(in.kept)), 0))
}
