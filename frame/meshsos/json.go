package meshsos

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// scan checks that text is one JSON object, and keeps the values of the known
// keys. encoding/json would match keys in any case and mend bad escapes without
// a word, and alone can take longer than a relay has for a packet.
func (o *object) scan(text string) error {
	s := scanner{text: text}
	s.space()
	if s.peek() == '{' && s.object(o) {
		if s.space(); s.at == len(text) {
			return nil
		}
	}
	switch {
	case strings.HasPrefix(text, "\uFEFF"):
		return fmt.Errorf("%w: the message starts with a byte-order mark, which must not be sent", ErrJSON)
	case s.at == len(text):
		return fmt.Errorf("%w: the message is cut short after %d bytes", ErrJSON, len(text))
	}
	found, _ := utf8.DecodeRuneInString(text[s.at:])
	return fmt.Errorf("%w: unexpected %+q after %d bytes, where the message must be one object", ErrJSON, found, s.at)
}

// scanner steps over JSON (RFC 8259). A method that reports false stops at the fault.
type scanner struct {
	text string
	at   int
}

// peek returns the next byte, or at the end 0, which JSON allows nowhere.
func (s *scanner) peek() byte {
	if s.at < len(s.text) {
		return s.text[s.at]
	}
	return 0
}

func (s *scanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *scanner) space() {
	for c := s.peek(); c <= ' ' && (c == ' ' || c == '\n' || c == '\r' || c == '\t'); c = s.peek() {
		s.at++
	}
}

// punctuation accepts c after any white space.
func (s *scanner) punctuation(c byte) bool {
	s.space()
	return s.accept(c)
}

// object gives each member to keep, unless that is nil.
func (s *scanner) object(keep *object) bool {
	s.at++
	if s.punctuation('}') {
		return true
	}
	for {
		s.space()
		start := s.at
		if !s.string() {
			return false
		}
		quoted := s.text[start:s.at]
		if !s.punctuation(':') {
			return false
		}
		value, ok := s.value()
		if !ok {
			return false
		}
		if keep != nil {
			key, _ := unquote(quoted)
			keep.set(key, value)
		}
		if !s.punctuation(',') {
			return s.accept('}')
		}
	}
}

func (s *scanner) array() bool {
	s.at++
	if s.punctuation(']') {
		return true
	}
	for {
		if _, ok := s.value(); !ok {
			return false
		}
		if !s.punctuation(',') {
			return s.accept(']')
		}
	}
}

// value returns the JSON of the next value. MaxSize bounds the recursion.
func (s *scanner) value() (json string, ok bool) {
	s.space()
	start := s.at
	switch s.peek() {
	case '"':
		ok = s.string()
	case '{':
		ok = s.object(nil)
	case '[':
		ok = s.array()
	case 't':
		ok = s.literal("true")
	case 'f':
		ok = s.literal("false")
	case 'n':
		ok = s.literal("null")
	default:
		ok = s.number()
	}
	return s.text[start:s.at], ok
}

func (s *scanner) literal(word string) bool {
	for i := range len(word) {
		if !s.accept(word[i]) {
			return false
		}
	}
	return true
}

func (s *scanner) number() bool {
	s.accept('-')
	if !s.accept('0') && !s.digits() {
		return false
	}
	if s.accept('.') && !s.digits() {
		return false
	}
	if s.accept('e') || s.accept('E') {
		_ = s.accept('+') || s.accept('-')
		return s.digits()
	}
	return true
}

func (s *scanner) digits() bool {
	start := s.at
	for isDigit(s.peek()) {
		s.at++
	}
	return s.at > start
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

func (s *scanner) string() bool {
	if !s.accept('"') {
		return false
	}
	for {
		text, at := s.text, s.at // in registers: most of a message passes through this loop
		for at < len(text) && !needsEscape(text[at]) {
			at++
		}
		s.at = at
		if !s.accept('\\') {
			return s.accept('"')
		}
		if !s.escape() {
			return false
		}
	}
}

func needsEscape(c byte) bool { return c < ' ' || c == '"' || c == '\\' }

// The letters that may follow a backslash, besides u, and what each stands for.
const (
	escapeLetters = `"\/bfnrt`
	escapedBytes  = "\"\\/\b\f\n\r\t"
)

func (s *scanner) escape() bool {
	if !s.accept('u') {
		return s.oneOf(escapeLetters)
	}
	for range 4 {
		if !s.oneOf("0123456789abcdefABCDEF") {
			return false
		}
	}
	return true
}

func (s *scanner) oneOf(set string) bool {
	return strings.IndexByte(set, s.peek()) >= 0 && s.accept(s.peek())
}

// unquote decodes a string that the scanner has passed. It fails on a lone surrogate.
func unquote(quoted string) (string, bool) {
	s := quoted[1 : len(quoted)-1]
	if strings.IndexByte(s, '\\') < 0 {
		return s, true
	}
	const unitSize = len(`\u0000`)
	out := make([]byte, 0, len(s))
	for s != "" {
		switch {
		case s[0] != '\\':
			out, s = append(out, s[0]), s[1:]
		case s[1] != 'u':
			out, s = append(out, escapedBytes[strings.IndexByte(escapeLetters, s[1])]), s[2:]
		default:
			r := codeUnit(s)
			if s = s[unitSize:]; utf16.IsSurrogate(r) {
				if r = utf16.DecodeRune(r, codeUnit(s)); r == utf8.RuneError {
					return "", false
				}
				s = s[unitSize:]
			}
			out = utf8.AppendRune(out, r)
		}
	}
	return string(out), true
}

// codeUnit reads the \u escape at the start of s, or returns 0 if there is none.
func codeUnit(s string) rune {
	digits, ok := strings.CutPrefix(s, `\u`)
	if !ok {
		return 0
	}
	unit, _ := strconv.ParseUint(digits[:4], 16, 16)
	return rune(unit)
}
