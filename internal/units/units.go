// Package units reads and writes frequencies and sample rates as people type them.
package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Hertz is a frequency or a sample rate. As a flag it takes what [Parse] does.
type Hertz float64

// UnmarshalText implements [encoding.TextUnmarshaler].
func (h *Hertz) UnmarshalText(text []byte) error {
	v, err := Parse(string(text))
	*h = Hertz(v)
	return err
}

// Parse reads a number with an optional k, M or G and an optional Hz, sps or
// S/s, in any letter case: "250k", "433.5MHz", "2.4 MS/s", "2e6".
func Parse(text string) (float64, error) {
	s := strings.ToLower(strings.TrimSpace(text))
	for _, unit := range []string{"hz", "sps", "s/s"} {
		if number, ok := strings.CutSuffix(s, unit); ok {
			s = number
			break
		}
	}
	power := 0
	if s != "" {
		if power = 3 * (1 + strings.IndexByte("kmg", s[len(s)-1])); power > 0 {
			s = s[:len(s)-1]
		}
	}
	// Adding to the exponent, not multiplying, makes 433.075M exactly 433075000.
	digits, exponent, scientific := strings.Cut(strings.TrimSpace(s), "e")
	if !scientific {
		exponent = "0"
	}
	if written, err := strconv.ParseInt(exponent, 10, 16); err == nil {
		if v, err := strconv.ParseFloat(digits+"e"+strconv.Itoa(int(written)+power), 64); err == nil {
			return v, nil
		}
	}
	return 0, fmt.Errorf("%q is not a frequency or a rate: write one like 250k, 2.4M or 433.5MHz", text)
}

// Frequency writes hz to the nearest hertz, as in "433.5 MHz".
func Frequency(hz float64) string { return withUnit(hz, " ", "Hz") }

// Rate writes a sample rate, as in "2.4 MS/s".
func Rate(rate float64) string { return withUnit(rate, " ", "S/s") }

// Short writes v as it would be typed after a flag, as in "2.4M".
func Short(v float64) string { return withUnit(v, "", "") }

func withUnit(v float64, space, unit string) string {
	v = math.Round(v) + 0 // no negative zero
	prefix, scale := "", 1.0
	for _, larger := range []string{"k", "M", "G"} {
		if math.Abs(v) >= scale*1000 {
			prefix, scale = larger, scale*1000
		}
	}
	return strconv.FormatFloat(v/scale, 'g', 12, 64) + space + prefix + unit
}
