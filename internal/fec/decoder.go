package fec

import "slices"

// A Decoder decodes frames of soft bits. The zero value is ready.
type Decoder struct {
	alpha [][states]int32
	paths []path
	data  []byte
}

type path struct {
	parent, step int
	loss         int32
}

const impossible = -1 << 28

func gain(register int, soft []int8, t int) int32 {
	a, b := outputs(uint8(register))
	return int32(a)*int32(soft[2*t]) + int32(b)*int32(soft[2*t+1])
}

func (d *Decoder) arrivals(soft []int8, t, s int) (zero, one int32) {
	return d.alpha[t][s>>1] + gain(s, soft, t), d.alpha[t][s>>1|32] + gain(s|64, soft, t)
}

func (d *Decoder) forward(soft []int8) {
	steps := len(soft) / 2
	d.alpha = slices.Grow(d.alpha[:0], steps+1)[:steps+1]
	for s := 1; s < states; s++ {
		d.alpha[0][s] = impossible
	}
	for t := range steps {
		for s := range states {
			d.alpha[t+1][s] = max(d.arrivals(soft, t, s))
		}
	}
}

// Decode appends the likeliest data to dst.
func (d *Decoder) Decode(dst []byte, soft []int8) []byte {
	dst, _, _ = d.List(dst, soft, 1, func([]byte) bool { return true })
	return dst
}

// List offers accept the likeliest data in order, and appends what it takes to dst.
func (d *Decoder) List(dst []byte, soft []int8, paths int, accept func(data []byte) bool) (data []byte, tried int, ok bool) {
	d.forward(soft)
	steps := len(soft) / 2
	n := steps / 8
	d.paths = append(d.paths[:0], path{-1, steps, 0})
	for ; tried < paths && tried < len(d.paths); tried++ {
		p := d.paths[tried]
		turns := make([]bool, steps+1)
		for q := p; q.parent >= 0; q = d.paths[q.parent] {
			turns[q.step] = true
		}
		d.data = append(d.data[:0], make([]byte, n+1)...)
		for t, s := steps-1, 0; t >= 0; t-- {
			d.data[t/8] |= byte(s&1) << (7 - t%8)
			zero, one := d.arrivals(soft, t, s)
			if loss := p.loss + max(zero-one, one-zero); t < p.step && t >= memory {
				at := len(d.paths)
				for d.paths[at-1].loss > loss {
					at--
				}
				d.paths = slices.Insert(d.paths, at, path{tried, t, loss})
				d.paths = d.paths[:min(len(d.paths), paths)]
			}
			if s >>= 1; (one > zero) != turns[t] {
				s |= 32
			}
		}
		if accept(d.data[:n]) {
			return append(dst, d.data[:n]...), tried + 1, true
		}
	}
	return dst, tried, false
}

// Extrinsic appends what all the other bits say of each coded bit.
func (d *Decoder) Extrinsic(dst, soft []int8) []int8 {
	d.forward(soft)
	dst = append(dst, soft...)
	out := dst[len(dst)-len(soft):]
	var beta, earlier [states]int32
	for s := 1; s < states; s++ {
		beta[s] = impossible
	}
	for t := len(soft)/2 - 1; t >= 0; t-- {
		bestA, bestB := [2]int32{impossible, impossible}, [2]int32{impossible, impossible}
		for register := range 2 * states {
			onward := gain(register, soft, t) + beta[register%states]
			if register&1 == 0 || onward > earlier[register>>1] {
				earlier[register>>1] = onward
			}
			a, b := outputs(uint8(register))
			whole := d.alpha[t][register>>1] + onward
			bestA[a], bestB[b] = max(bestA[a], whole), max(bestB[b], whole)
		}
		beta = earlier
		out[2*t] = int8(max(-127, min(127, bestA[1]-bestA[0]-int32(soft[2*t]))))
		out[2*t+1] = int8(max(-127, min(127, bestB[1]-bestB[0]-int32(soft[2*t+1]))))
	}
	return dst
}
