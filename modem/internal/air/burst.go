// Package air is the air interface: the symbols of a burst and their waveform.
// The transmitter, the receiver and the channel model all take it from here.
package air

import (
	"encoding/binary"
	"hash/crc32"

	"github.com/roamsdr/roam/internal/fec"
)

const (
	// Baud is the symbol rate, and the spacing of the tones in hertz.
	Baud = 4800
	// LeadSymbols is the length of the preamble and sync word together.
	LeadSymbols = 64
	// HeaderSymbols is the length of the coded header.
	HeaderSymbols = 60
	// TailSymbols is the length of the tail, during which the envelope falls.
	TailSymbols = 2
	// MaxFrame is the longest link frame, in bytes.
	MaxFrame = 1023
	// Sync ends the lead, and begins every RoamEN packet.
	Sync = "ROAM"

	lead    = "\xAA\xAA\xAA\xAA" + Sync
	crcSize = 4
)

// Mode says what follows the lead. The coded modes have their numbers on the air.
type Mode uint8

// The modes.
const (
	Plain Mode = iota
	FSK2
	FSK4
)

// Layout is what a receiver must know of a burst before it can read it.
type Layout struct {
	Mode Mode
	// Bytes is the length of the link frame, or in Plain of the whole packet.
	Bytes int
	// Unwhitened marks a Plain packet that is sent as it is.
	Unwhitened bool
}

// BodyStart is the index of the first symbol after the lead and any header.
func (l Layout) BodyStart() int {
	if l.Mode == Plain {
		return LeadSymbols
	}
	return LeadSymbols + HeaderSymbols
}

// BodyBits is the number of bits in the body, as sent.
func (l Layout) BodyBits() int {
	if l.Mode == Plain {
		return 8 * (l.Bytes - len(Sync))
	}
	return fec.CodedLen(l.Bytes + crcSize)
}

// BodyEnd is the index of the first symbol of the tail.
func (l Layout) BodyEnd() int {
	if l.Mode == FSK4 {
		return l.BodyStart() + l.BodyBits()/2
	}
	return l.BodyStart() + l.BodyBits()
}

// Symbols is the length of the whole burst.
func (l Layout) Symbols() int { return l.BodyEnd() + TailSymbols }

// Lead holds the levels of the lead.
var Lead = [LeadSymbols]int8(twoLevels(nil, unpack(nil, []byte(lead))))

// Levels returns every symbol of the burst that carries data, which must be l.Bytes long.
func (l Layout) Levels(data []byte) []int8 {
	levels := append(make([]int8, 0, l.Symbols()), Lead[:]...)
	if l.Mode == Plain {
		bits := unpack(nil, data[len(Sync):])
		if !l.Unwhitened {
			whiten(bits, 0)
		}
		return append(twoLevels(levels, bits), +1, -1)
	}
	header := l.Header()
	levels = twoLevels(levels, protect(header[:], 0))
	body := protect(Body(data), HeaderSymbols)
	if l.Mode == FSK4 {
		return append(fourLevels(levels, body), +1, -1)
	}
	return append(twoLevels(levels, body), +1, -1)
}

// Body returns a link frame followed by its CRC.
func Body(frame []byte) []byte {
	return binary.BigEndian.AppendUint32(frame[:len(frame):len(frame)], crc32.ChecksumIEEE(frame))
}

// Frame returns the link frame in a body, and whether its CRC holds.
func Frame(body []byte) ([]byte, bool) {
	frame, crc := body[:len(body)-crcSize], body[len(body)-crcSize:]
	return frame, crc32.ChecksumIEEE(frame) == binary.BigEndian.Uint32(crc)
}

// protect codes, interleaves and whitens data that starts this many bits after the lead.
func protect(data []byte, after int) []byte {
	coded := fec.Encode(nil, data)
	bits := make([]byte, len(coded))
	for i, from := range fec.Interleaving(nil, len(coded)) {
		bits[i] = coded[from]
	}
	whiten(bits, after)
	return bits
}

func whiten(bits []byte, after int) {
	for i := range bits {
		bits[i] ^= fec.PN9(after + i)
	}
}

func unpack(bits, data []byte) []byte {
	for _, b := range data {
		for shift := 7; shift >= 0; shift-- {
			bits = append(bits, b>>shift&1)
		}
	}
	return bits
}

func twoLevels(levels []int8, bits []byte) []int8 {
	for _, bit := range bits {
		levels = append(levels, 2*int8(bit)-1)
	}
	return levels
}

func fourLevels(levels []int8, bits []byte) []int8 {
	gray := [4]int8{-3, -1, +3, +1}
	for i := 0; i < len(bits); i += 2 {
		levels = append(levels, gray[bits[i]<<1|bits[i+1]])
	}
	return levels
}
