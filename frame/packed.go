package frame

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/roamsdr/roam/frame/roamen"
)

// A packed packet keeps the header bytes between the sync word and the reserved ones.
const (
	keptFrom, keptTo = len(roamen.Sync), 20
	keptSize         = keptTo - keptFrom
	keptLengthAt     = 16 - keptFrom
)

// pack returns the packed form of a RoamEN packet, or nil if a receiver would
// not get the same packet back: it is damaged, its reserved bytes are in use, or
// it is little-endian and its checksum happens to hold in the other order too.
func pack(packet []byte) []byte {
	if len(packet) < roamen.HeaderSize {
		return nil
	}
	packed := slices.Concat(packet[keptFrom:keptTo], bytes.TrimRight(packet[roamen.HeaderSize:], "\x00"))
	if !bytes.Equal(unpack(packed), packet) {
		return nil
	}
	return packed
}

// unpack restores a packed packet, or returns nil. The header does not give its
// byte order, so each reading of the length is tried against the checksum.
func unpack(packed []byte) []byte {
	if len(packed) < keptSize {
		return nil
	}
	payload, field := packed[keptSize:], packed[keptLengthAt:]
	for _, length := range [...]uint16{binary.BigEndian.Uint16(field), binary.LittleEndian.Uint16(field)} {
		if int(length) < len(payload) || length > roamen.MaxPayload {
			continue
		}
		packet := make([]byte, roamen.HeaderSize+int(length))
		copy(packet, roamen.Sync)
		copy(packet[keptFrom:], packed[:keptSize])
		copy(packet[roamen.HeaderSize:], payload)
		if roamen.Intact(packet) {
			return packet
		}
	}
	return nil
}
