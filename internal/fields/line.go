package fields

import (
	"strconv"

	"github.com/roamsdr/roam/frame"
)

// addressWidth is that of the column that starts a packet's line.
const addressWidth = len("5000 > 5000")

// appendProtocol fills the address column for a protocol that has no addresses.
func appendProtocol(dst []byte, protocol frame.Protocol) []byte {
	return append(pad(append(dst, protocol.String()...), len(dst)+addressWidth), "  "...)
}

func appendVia(dst []byte, sender uint16) []byte {
	if sender == 0 {
		return dst
	}
	return strconv.AppendUint(append(dst, " via "...), uint64(sender), 10)
}

// appendToLine appends the field as name=value, or bare if it speaks for itself.
func (f field) appendToLine(dst []byte) []byte {
	dst = append(dst, ' ')
	if f.name != "text" && f.name != "callsign" && f.name != "action" {
		dst = append(append(dst, f.name...), '=')
	}
	return f.appendValue(dst)
}
