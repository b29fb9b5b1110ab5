// Package safetext writes text from the air, or from a file's name, so that a
// terminal shows it and never obeys it.
package safetext

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// String returns s on one line, with whatever is not visible text (controls,
// direction overrides, broken UTF-8) written as a Go escape such as \x1b.
func String(s string) string { return string(appendEscaped(nil, s, false)) }

// AppendQuoted appends s as [String] would, between double quotes. Quotes and
// backslashes are escaped too, so the text cannot seem to end early.
func AppendQuoted(dst []byte, s string) []byte {
	return append(appendEscaped(append(dst, '"'), s, true), '"')
}

func appendEscaped(dst []byte, s string, quoted bool) []byte {
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case quoted && (r == '"' || r == '\\'):
			dst = append(dst, '\\', byte(r))
		case visible(r) && (r != utf8.RuneError || size > 1):
			dst = append(dst, s[:size]...)
		default:
			escape := strconv.QuoteToASCII(s[:size])
			dst = append(dst, escape[1:len(escape)-1]...)
		}
		s = s[size:]
	}
	return dst
}

// AppendJSON appends s as a JSON string. JSON is read in terminals too, so it
// escapes all that [String] does, which is more than JSON demands.
func AppendJSON(dst []byte, s string) []byte {
	const digits = "0123456789abcdef"
	dst = append(dst, '"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case visible(r):
			dst = utf8.AppendRune(dst, r)
		default:
			for _, u := range utf16.AppendRune(make([]uint16, 0, 2), r) {
				dst = append(dst, '\\', 'u', digits[u>>12], digits[u>>8&15], digits[u>>4&15], digits[u&15])
			}
		}
	}
	return append(dst, '"')
}

// ShellWord returns s as one word for a POSIX shell, for a command that the
// user is meant to copy.
func ShellWord(s string) string {
	special := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("._-+/:,@", r)
	}
	if s != "" && !strings.ContainsFunc(s, special) {
		return s
	}
	return "'" + strings.ReplaceAll(String(s), "'", `'\''`) + "'"
}

func visible(r rune) bool {
	if r < utf8.RuneSelf {
		return ' ' <= r && r <= '~'
	}
	// The joiners are part of the spelling in Persian and Indic scripts, and of emoji.
	const nonJoiner, joiner = '\u200c', '\u200d'
	return strconv.IsGraphic(r) || r == nonJoiner || r == joiner
}
