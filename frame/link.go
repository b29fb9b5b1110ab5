// Package frame reads and writes the link frame, which is what a coded burst
// carries: one byte of kind, the ID of the node that sends the burst, and a
// packet. The packets themselves belong to the sub-packages.
package frame

import (
	"encoding/binary"
	"errors"
	"fmt"
)

const (
	// MaxSize is the length of the longest link frame, in bytes.
	MaxSize = 1023
	// MaxPacket is the length of the longest packet that a link frame carries.
	MaxPacket = MaxSize - linkHeaderSize

	linkHeaderSize = 3
)

// The first byte of a link frame.
const (
	kindWhole   = 1
	kindPacked  = 2
	kindOEPB    = 3
	kindMeshSOS = 4
)

// Every error about a link frame wraps one of these.
var (
	ErrKind    = errors.New("unknown link kind")
	ErrLength  = errors.New("wrong length for a link frame")
	ErrPacking = errors.New("damaged packed packet")
)

// Link is a link frame.
type Link struct {
	// Sender is the node that sends this burst, which for a relayed packet is
	// not the packet's source.
	Sender   uint16
	Protocol Protocol
	// Packed leaves a RoamEN packet's sync word, reserved bytes and trailing
	// zeros off the air. A packet that could not be restored is sent whole anyway.
	Packed bool
	// Packet is always the whole packet.
	Packet []byte
}

// ParseLink reads a link frame and restores its packet if that was packed. Any
// other packet shares b's memory, and is left for its own protocol to check.
// With [ErrKind] and [ErrPacking] the result still names the sender.
func ParseLink(b []byte) (Link, error) {
	if len(b) < linkHeaderSize || len(b) > MaxSize {
		return Link{}, errFrameLength(len(b))
	}
	l := Link{Sender: binary.BigEndian.Uint16(b[1:])}
	packet := b[linkHeaderSize:len(b):len(b)]
	switch b[0] {
	case kindWhole:
		l.Protocol = RoamEN
	case kindPacked:
		l.Protocol, l.Packed = RoamEN, true
		if packet = unpack(packet); packet == nil {
			return l, fmt.Errorf("%w: its length and checksum hold in neither byte order", ErrPacking)
		}
	case kindOEPB:
		l.Protocol = OEPB
	case kindMeshSOS:
		l.Protocol = MeshSOS
	default:
		return l, fmt.Errorf("%w %d", ErrKind, b[0])
	}
	if len(packet) == 0 {
		return Link{}, errFrameLength(len(b))
	}
	l.Packet = packet
	return l, nil
}

func errFrameLength(n int) error {
	return fmt.Errorf("%w: it has %d bytes, not %d to %d", ErrLength, n, linkHeaderSize+1, MaxSize)
}

// AppendBinary appends the link frame to b.
func (l Link) AppendBinary(b []byte) ([]byte, error) {
	if len(l.Packet) == 0 || len(l.Packet) > MaxPacket {
		return b, fmt.Errorf("%w: the packet has %d bytes, and a burst carries 1 to %d", ErrLength, len(l.Packet), MaxPacket)
	}
	var kind byte
	packet := l.Packet
	switch l.Protocol {
	case RoamEN:
		kind = kindWhole
		if l.Packed {
			if packed := pack(packet); packed != nil {
				kind, packet = kindPacked, packed
			}
		}
	case OEPB:
		kind = kindOEPB
	case MeshSOS:
		kind = kindMeshSOS
	default:
		return b, fmt.Errorf("%w: the protocol is not set", ErrKind)
	}
	return append(binary.BigEndian.AppendUint16(append(b, kind), l.Sender), packet...), nil
}

// MarshalBinary returns the link frame's bytes.
func (l Link) MarshalBinary() ([]byte, error) { return l.AppendBinary(nil) }
