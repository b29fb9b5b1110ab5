// Package sample knows the types in which recordings store IQ samples. It turns
// each into a format of package dsp, and tells when bytes are not of their stated type.
package sample

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/roamsdr/roam/dsp"
)

// Kind is how the bits of a value are read.
type Kind byte

// The kinds, by their letter in a type's name.
const (
	Unsigned Kind = 'u'
	Signed   Kind = 's'
	Float    Kind = 'f'
)

// Type is the layout of an I value and the Q value after it. The zero Type is unknown.
type Type struct {
	Kind      Kind
	Bits      int // in I alone
	BigEndian bool
}

// The types that are formats of package dsp.
var (
	CU8  = Type{Kind: Unsigned, Bits: 8}
	CS8  = Type{Kind: Signed, Bits: 8}
	CS16 = Type{Kind: Signed, Bits: 16}
	CF32 = Type{Kind: Float, Bits: 32}
)

var kindByPrefix = map[string]Kind{
	"cu": Unsigned, "uc": Unsigned, "cs": Signed, "sc": Signed, "ci": Signed, "cf": Float, "fc": Float,
}

// Parse returns the type called name: ours (cs16, cs16_be), SigMF's (ci16_le) or UHD's (sc16).
func Parse(name string) (Type, bool) {
	name, big := strings.CutSuffix(strings.ToLower(strings.TrimSpace(name)), "_be")
	if !big {
		name = strings.TrimSuffix(name, "_le")
	}
	if len(name) < 3 || name[2] < '1' {
		return Type{}, false
	}
	bits, _ := strconv.Atoi(name[2:])
	t := Type{Kind: kindByPrefix[name[:2]], Bits: bits, BigEndian: big && bits > 8}
	if !t.Valid() {
		return Type{}, false
	}
	return t, true
}

// Of returns the type that is f.
func Of(f dsp.Format) Type {
	t, _ := Parse(f.String())
	return t
}

// Valid reports whether t can be read.
func (t Type) Valid() bool {
	switch t.Kind {
	case Float:
		return t.Bits == 32 || t.Bits == 64
	case Signed:
		return t.Bits == 8 || t.Bits == 16 || t.Bits == 24 || t.Bits == 32
	case Unsigned:
		return t.Bits == 8 || t.Bits == 16 || t.Bits == 32
	}
	return false
}

// String returns the name that Parse takes.
func (t Type) String() string {
	name := fmt.Sprintf("c%c%d", t.Kind, t.Bits)
	if t.BigEndian {
		name += "_be"
	}
	return name
}

// Size returns the bytes in one sample.
func (t Type) Size() int { return t.Bits / 4 }

// Format returns the smallest format that holds t, or cf32 if none does.
func (t Type) Format() dsp.Format {
	switch {
	case t == CU8:
		return dsp.CU8
	case t == CS8:
		return dsp.CS8
	case t.Bits == 16:
		return dsp.CS16
	}
	return dsp.CF32
}
