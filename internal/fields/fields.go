// Package fields shows packets: as named fields for programs, and as one line
// for people. It uses no reflection, since a busy band has many packets.
package fields

import (
	"strconv"

	"github.com/roamsdr/roam/internal/safetext"
)

type kind uint8

const (
	kindNumber kind = iota
	kindWord        // from our own vocabulary, or hex: safe as it is
	kindText        // from the air
)

type field struct {
	name   string
	kind   kind
	number int64
	text   string
}

func number[T uint8 | uint16 | uint32 | int](name string, v T) field {
	return field{name: name, kind: kindNumber, number: int64(v)}
}

func word(name, v string) field { return field{name: name, kind: kindWord, text: v} }
func text(name, v string) field { return field{name: name, kind: kindText, text: v} }

// List is a packet's fields, in order.
type List []field

// AppendJSON appends the fields as a JSON object.
func (l List) AppendJSON(dst []byte) []byte {
	dst = append(dst, '{')
	for i, f := range l {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(append(append(dst, '"'), f.name...), '"', ':')
		if f.kind == kindNumber {
			dst = strconv.AppendInt(dst, f.number, 10)
		} else {
			dst = safetext.AppendJSON(dst, f.text)
		}
	}
	return append(dst, '}')
}

// AppendTable appends a line for each field, under one that names the protocol.
func (l List) AppendTable(dst []byte, protocol string) []byte {
	rows := append(List{word("protocol", protocol)}, l...)
	width := 0
	for _, f := range rows {
		width = max(width, len(f.name))
	}
	for _, f := range rows {
		dst = pad(append(dst, f.name...), len(dst)+width+2)
		dst = append(f.appendValue(dst), '\n')
	}
	return dst
}

func (f field) appendValue(dst []byte) []byte {
	switch {
	case f.kind == kindNumber:
		return strconv.AppendInt(dst, f.number, 10)
	case f.kind == kindText || f.text == "":
		return safetext.AppendQuoted(dst, f.text)
	}
	return append(dst, f.text...)
}

// pad appends spaces until dst has the given length.
func pad(dst []byte, length int) []byte {
	for len(dst) < length {
		dst = append(dst, ' ')
	}
	return dst
}
