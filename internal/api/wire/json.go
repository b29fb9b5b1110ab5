package wire

import (
	"encoding/json"
	"fmt"
	"unicode"
	"unicode/utf16"
)

// Marshal returns value as one line of JSON, with its newline. JSON is read in terminals
// too, so it escapes what encoding/json lets through: C1 controls, direction overrides
// and all else that is not visible text.
func Marshal(value any) ([]byte, error) {
	text, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	line := make([]byte, 0, len(text)+1)
	for _, r := range string(text) {
		if unicode.IsGraphic(r) {
			line = append(line, string(r)...)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			line = fmt.Appendf(line, `\u%04x`, unit)
		}
	}
	return append(line, '\n'), nil
}
