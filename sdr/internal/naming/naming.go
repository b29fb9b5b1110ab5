// Package naming reads what the names of recordings say about them, by the
// habits of rtl_433, gqrx, URH, SDR++, SDR#, HDSDR and PortaPack.
package naming

import (
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/roamsdr/roam/sdr/internal/sample"
)

// Facts are what a name says. Zero values mean that it does not say.
type Facts struct {
	Type         sample.Type
	Rate, Centre float64
	Time         time.Time
	Real         bool // the extension is one for real values, not I and Q
	Audio        bool // the recorder's name for demodulated sound
}

// Or fills in what f lacks from other.
func (f Facts) Or(other Facts) Facts {
	if !f.Type.Valid() && !f.Real {
		f.Type, f.Real = other.Type, other.Real
	}
	if f.Rate == 0 {
		f.Rate = other.Rate
	}
	if f.Centre == 0 {
		f.Centre = other.Centre
	}
	if f.Time.IsZero() {
		f.Time = other.Time
	}
	return f
}

// At returns the facts for a recording whose rate is known. A frequency that
// equals it, as in "iq_192000Hz.wav" or "burst_2.4M.cs8", was meant as the rate.
func (f Facts) At(rate float64) Facts {
	if f.Centre == rate {
		f.Centre = 0
	}
	return f
}

// The extensions that are not themselves the name of a type. URH's count the bits of I and Q together.
var typeByExtension = map[string]string{
	".data": "cu8", ".complex16u": "cu8",
	".c8": "cs8", ".complex16s": "cs8",
	".c16": "cs16", ".complex32s": "cs16",
	".complex32u": "cu16",
	".c32":        "cs32",
	".cfile":      "cf32", ".complex": "cf32",
}

var realExtensions = []string{".f32", ".f64", ".s32", ".s16", ".u16", ".s8", ".u8"}

// Split separates a name into its stem, its extension in lower case, and the
// extensions of any compression after that, as written.
func Split(name string) (stem, ext, compression string) {
	stem = name
	for {
		ext = strings.ToLower(path.Ext(stem))
		rest := strings.TrimSuffix(stem, path.Ext(stem))
		if !slices.Contains([]string{".gz", ".gzip", ".zst", ".zstd", ".zip"}, ext) {
			return rest, ext, name[len(stem):]
		}
		stem = rest
	}
}

// TypeOf returns the type that an extension in lower case stands for.
func TypeOf(ext string) (sample.Type, bool) {
	if name, ok := typeByExtension[ext]; ok {
		return sample.Parse(name)
	}
	return sample.Parse(strings.TrimPrefix(ext, "."))
}

type patternSet struct{ gqrx, urh, audio, stamp, quantity *regexp.Regexp }

// Compiled on first use, so that commands that read no recording start sooner.
var patterns = sync.OnceValue(func() patternSet {
	return patternSet{
		gqrx:     regexp.MustCompile(`gqrx_(\d{8}_\d{6})_(\d+)_(\d+)_fc`),
		urh:      regexp.MustCompile(`(?:^|-)(\d+(?:[_,.]\d+)?)([kmg]?)hz-(\d+(?:[_,.]\d+)?)([kmg]?)sps`),
		audio:    regexp.MustCompile(`^audio_\d+hz_|^(?:sdrsharp|hdsdr)_.*hz_af\b`),
		stamp:    regexp.MustCompile(`_(\d{8}_\d{6})z_`),
		quantity: regexp.MustCompile(`((?:43[34]_|\d+[.,])?\d+)(?: ?([kmg]?)(hz|sps)|([km]))`),
	}
})

// Parse reads a file's name, without its directory.
func Parse(name string) Facts {
	name = strings.ToLower(name)
	stem, ext, _ := Split(name)
	p := patterns()
	f := Facts{Real: slices.Contains(realExtensions, ext), Audio: p.audio.MatchString(stem)}
	if f.Type, _ = TypeOf(ext); !f.Type.Valid() && !f.Real {
		f.Type = typeInStem(stem)
	}
	if m := p.stamp.FindStringSubmatch(stem); m != nil {
		f.Time = parseTime(m[1])
	}
	if m := p.gqrx.FindStringSubmatch(stem); m != nil {
		return f.Or(Facts{Type: sample.CF32, Time: parseTime(m[1]), Centre: number(m[2], ""), Rate: number(m[3], "")})
	}
	if m := p.urh.FindStringSubmatch(stem); m != nil {
		return f.Or(Facts{Centre: number(m[1], m[2]), Rate: number(m[3], m[4])})
	}
	// The whole name, as what follows the last dot of "a_433.92m" is no extension.
	f.Rate, f.Centre = quantities(name)
	return f
}

// typeInStem finds a type that stands as a word in a name such as "roof_cs16.bin".
func typeInStem(stem string) (found sample.Type) {
	for _, word := range strings.FieldsFunc(stem, func(r rune) bool { return r < 0x80 && !isAlphanumeric(byte(r)) }) {
		if t, ok := sample.Parse(word); ok {
			if found.Valid() && found != t {
				return sample.Type{}
			}
			found = t
		}
	}
	return found
}

type candidate struct {
	value float64
	sure  bool // it has a unit or a fraction, so it is hardly "30m" of cable or a "10k" resistor
}

// quantities finds the rate and the centre among the numbers in a name. As in
// rtl_433, a bare M is a frequency and a bare k a rate.
func quantities(name string) (rate, centre float64) {
	var rates, centres []candidate
	for _, at := range patterns().quantity.FindAllStringSubmatchIndex(name, -1) {
		group := func(n int) string { return name[max(at[2*n], 0):max(at[2*n+1], 0)] }
		digits, unit, prefix := group(1), group(3), group(2)+group(4)
		inWord := at[0] > 0 && isAlphanumeric(name[at[0]-1])
		if whole, rest, ok := strings.Cut(digits, "_"); ok && (inWord || prefix != "m" || unit == "sps" || rest == whole) {
			digits, inWord = rest, false // "g433_250k" has no decimal point, though "433_92MHz" has
		}
		if at[1] < len(name) && isAlphanumeric(name[at[1]]) || inWord && unit == "" {
			continue
		}
		c := candidate{number(digits, prefix), unit != "" || strings.ContainsAny(digits, "_,.")}
		switch isRate := unit == "sps" || unit == "" && prefix == "k"; {
		case isRate && c.value <= 200e6 && (c.value >= 8e3 || unit != ""):
			rates = append(rates, c)
		case !isRate && c.value >= 100e3 && c.value <= 100e9:
			centres = append(centres, c)
		}
	}
	// Beside a radio frequency, a lower one is a bandwidth or a rate.
	centres = prefer(centres, func(c candidate) bool { return c.value >= 24e6 })
	return only(rates), only(centres)
}

// only returns the one value that the candidates agree on, or 0: a name that says two things says nothing.
func only(all []candidate) float64 {
	all = prefer(all, func(c candidate) bool { return c.sure })
	if len(all) == 0 || slices.ContainsFunc(all, func(c candidate) bool { return c.value != all[0].value }) {
		return 0
	}
	return all[0].value
}

// prefer narrows the candidates to the good ones, if there are any.
func prefer(all []candidate, good func(candidate) bool) []candidate {
	if !slices.ContainsFunc(all, good) {
		return all
	}
	return slices.DeleteFunc(all, func(c candidate) bool { return !good(c) })
}

// number scales in decimal, so that 433.92M is exactly 433920000.
func number(digits, prefix string) float64 {
	exponent := map[string]string{"k": "e3", "m": "e6", "g": "e9"}[prefix]
	x, err := strconv.ParseFloat(strings.NewReplacer("_", ".", ",", ".").Replace(digits)+exponent, 64)
	if err != nil {
		return 0
	}
	return x
}

func parseTime(stamp string) time.Time {
	t, _ := time.Parse("20060102_150405", stamp) // zero, which is unknown, for a date that does not exist
	return t
}

func isAlphanumeric(c byte) bool { return '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || c >= 0x80 }
