// Package fields shows packets: as named fields for programs, and as one line
// for people. It uses no reflection, since a busy band has many packets.
package fields

import (
	"math"
	"strconv"

	"github.com/roamsdr/roam/internal/safetext"
)

type kind uint8

const (
	kindNumber  kind = iota
	kindLiteral      // any other JSON number, or a boolean
	kindWord         // from our own vocabulary, or hex: safe as it is
	kindText         // from the air
)

type field struct {
	name   string
	kind   kind
	number int64
	text   string
}

func number[T uint8 | uint16 | uint32 | int | int64](name string, v T) field {
	return field{name: name, kind: kindNumber, number: int64(v)}
}

func decimal(name string, v float64) field {
	if v != 0 && math.Abs(v) < 1e-6 { // the zeros could fill a screen
		return literal(name, strconv.FormatFloat(v, 'e', -1, 64))
	}
	return literal(name, strconv.FormatFloat(v, 'f', -1, 64))
}

// optional appends the field for a value, if there is one.
func optional[T any](dst List, as func(string, T) field, name string, v *T) List {
	if v == nil {
		return dst
	}
	return append(dst, as(name, *v))
}

func literal(name, v string) field { return field{name: name, kind: kindLiteral, text: v} }
func word(name, v string) field    { return field{name: name, kind: kindWord, text: v} }
func text(name, v string) field    { return field{name: name, kind: kindText, text: v} }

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
		if f.kind == kindNumber || f.kind == kindLiteral {
			dst = f.appendValue(dst)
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
