package sample

import "math"

// A lane is every nth byte of a window, as numbers from -128 to 127.
type lane []float64

// Uniformly random bytes have a mean size of 64 and a mean step of 85.
const (
	quiet      = 24
	belowWhite = 44
	loud       = 52
)

func laneOf(w []byte, first, stride int, kind Kind) lane {
	var flip byte
	if kind == Unsigned {
		flip = 0x80
	}
	l := make(lane, 0, len(w)/stride+1)
	for i := first; i < len(w); i += stride {
		l = append(l, float64(int8(w[i]^flip)))
	}
	return l
}

// count returns how many values lie from low to high.
func (l lane) count(low, high float64) (n int) {
	for _, x := range l {
		if low <= x && x <= high {
			n++
		}
	}
	return n
}

func (l lane) distinct() (n int) {
	var seen [256]bool
	for _, x := range l {
		if i := int(x) + 128; !seen[i] {
			seen[i] = true
			n++
		}
	}
	return n
}

// level returns the mean size of the values.
func (l lane) level() (sum float64) {
	for _, x := range l {
		sum += math.Abs(x + 0.5)
	}
	return sum / float64(len(l))
}

// step returns the mean distance from one value to the next.
func (l lane) step() (sum float64) {
	for i := 1; i < len(l); i++ {
		sum += math.Abs(l[i] - l[i-1])
	}
	return sum / float64(len(l))
}

// white reports whether the values could be uniformly random.
func (l lane) white() bool {
	for low := -128.0; low < 128; low += 32 {
		if eighth := l.count(low, low+31); eighth < len(l)/16 || eighth > len(l)/5 {
			return false
		}
	}
	return l.step() > loud
}

func (l lane) correlation(m lane) float64 {
	n := min(len(l), len(m))
	var sl, sm, sll, smm, slm float64
	for i := range n {
		sl, sm = sl+l[i], sm+m[i]
		sll, smm, slm = sll+l[i]*l[i], smm+m[i]*m[i], slm+l[i]*m[i]
	}
	k := float64(n)
	return (k*slm - sl*sm) / math.Sqrt((k*sll-sl*sl)*(k*smm-sm*sm))
}
