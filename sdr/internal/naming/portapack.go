package naming

import (
	"fmt"
	"strconv"
	"strings"
)

// PortaPack reads the text file that a PortaPack writes beside a recording.
// It skips the lines that it has no use for.
func PortaPack(text string) (Facts, error) {
	var f Facts
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		key, value, _ := strings.Cut(line, "=")
		key, value = strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(value)
		var field *float64
		switch key {
		case "center_frequency":
			field = &f.Centre
		case "sample_rate":
			field = &f.Rate
		default:
			continue
		}
		x, err := strconv.ParseFloat(value, 64)
		// A small number is "500.000" with a thousands separator, or megahertz.
		if err != nil || !(x == 0 || x >= 1000 && x < 1e12) {
			return Facts{}, fmt.Errorf("%s is %.40q, not a plain number of hertz such as 500000", key, value)
		}
		if *field != 0 && *field != x {
			return Facts{}, fmt.Errorf("%s is given twice, with different values", key)
		}
		*field = x
	}
	return f, nil
}
