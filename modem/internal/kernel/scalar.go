package kernel

import "math"

// tiny keeps silence from dividing by zero.
const tiny = 1e-33

// Mul returns a times b. Go's own product would go through float64.
func Mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// MulConj returns a times the conjugate of b.
func MulConj(a, b complex64) complex64 {
	return complex(real(a)*real(b)+imag(a)*imag(b), imag(a)*real(b)-real(a)*imag(b))
}

// Dot returns the real part of MulConj(a, b).
func Dot(a, b complex64) float32 { return real(a)*real(b) + imag(a)*imag(b) }

// Scale returns a times a real number.
func Scale(a complex64, by float32) complex64 { return complex(real(a)*by, imag(a)*by) }

// Power returns the squared magnitude.
func Power(a complex64) float32 { return Dot(a, a) }

// Turns returns the phase of a in turns, from -0.5 to 0.5, and 0 if it has none.
func Turns(a complex64) float64 {
	turns := math.Atan2(float64(imag(a)), float64(real(a))) / (2 * math.Pi)
	if math.IsNaN(turns) {
		return 0
	}
	return turns
}

// Saturate rounds towards zero to a soft bit, within ±127.
func Saturate(v float32) int8 {
	bits := math.Float32bits(v)
	size := int32(math.Float32frombits(min(bits&^(1<<31), math.Float32bits(127))))
	sign := int32(bits) >> 31
	return int8(size ^ sign - sign)
}

// decay returns exp(-|v|), to within 0.02%.
func decay(v float32) float32 {
	const most = 40
	halvings := math.Float32frombits(min(math.Float32bits(v)&^(1<<31), math.Float32bits(most))) * math.Log2E
	whole := int32(halvings)
	f := halvings - float32(whole)
	return math.Float32frombits(uint32(127-whole)<<23) * (1 + f*(-0.69159+f*(0.23116-f*0.03957)))
}

// Softplus returns log(1 + exp(v)), to within 0.001.
func Softplus(v float32) float32 {
	e, size := decay(v), math.Float32frombits(math.Float32bits(v)&^(1<<31))
	return (v+size)/2 + e*(0.98745+e*(-0.40841+e*0.11464))
}

// unit returns the point so many turns round the unit circle, to within 0.0001.
func unit(turns float32) complex64 {
	const rounder = 3 << 22 // a float32 this large has no fraction
	t := turns - (float32(turns+rounder) - rounder)
	s := t * t
	return complex(
		0.999959+s*(-19.73094+s*(64.67144+s*(-82.39081+s*45.62105))),
		t*(6.283054+s*(-41.33112+s*(81.3655+s*(-74.47098+s*32.7689)))))
}
