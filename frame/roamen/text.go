package roamen

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"
)

// readText returns b up to its first NUL. Senders cut text in mid-character, so
// each broken character becomes one U+FFFD, as Unicode recommends.
func readText(b []byte) string {
	if end := bytes.IndexByte(b, 0); end >= 0 {
		b = b[:end]
	}
	if utf8.Valid(b) {
		return string(b)
	}
	var text strings.Builder
	for len(b) > 0 {
		r, size := utf8.DecodeRune(b)
		if r == utf8.RuneError && size == 1 {
			for size < len(b) && !utf8.FullRune(b[:size+1]) {
				size++
			}
		}
		text.WriteRune(r)
		b = b[size:]
	}
	return text.String()
}

// checkText refuses text that would not arrive as it was written.
func checkText(what, text string, limit int) error {
	switch {
	case len(text) > limit:
		return fmt.Errorf("%w: the %s has %d bytes, and the limit is %d", ErrTooLong, what, len(text), limit)
	case strings.IndexByte(text, 0) >= 0:
		return fmt.Errorf("%w: the %s holds a NUL, which would end it", ErrPayload, what)
	case !utf8.ValidString(text):
		return fmt.Errorf("%w: the %s is not UTF-8", ErrPayload, what)
	}
	return nil
}
