// Package cpu says whether the project's assembly can run.
package cpu

// Vector is true on amd64 with AVX2 and FMA, and on arm64, unless the build has
// the noasm tag. A test may clear it, while no kernel runs, to reach plain Go.
var Vector = hasVector()
