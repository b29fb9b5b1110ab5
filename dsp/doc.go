// Package dsp converts, mixes, filters and transforms streams of IQ samples.
//
// Every streaming block has one shape. Its Process method consumes all of src,
// appends the output to dst and keeps neither. It does not allocate if dst has
// room, and its output is the same, bit for bit, however the input is cut. A
// block belongs to one goroutine at a time.
//
// The inner loops use AVX2 and FMA on amd64 processors that have them, and NEON
// on arm64. Other processors, and builds with the noasm tag, run plain Go,
// whose results differ in the last bits.
package dsp
