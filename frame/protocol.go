package frame

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/roamsdr/roam/frame/roamen"
)

// Protocol is one of the packet formats that a link frame carries.
type Protocol uint8

// The protocols. The zero Protocol is none of them.
const (
	RoamEN Protocol = iota + 1
	OEPB
	MeshSOS
)

// Recognise tells a packet's protocol from its first bytes, and checks nothing
// else: "ROAM" is RoamEN, "{" is MeshSOS, and the rest is OEPB, which has no mark.
func Recognise(packet []byte) Protocol {
	switch {
	case bytes.HasPrefix(packet, []byte(roamen.Sync)):
		return RoamEN
	case bytes.HasPrefix(packet, []byte("{")):
		return MeshSOS
	}
	return OEPB
}

// ParseProtocol is the inverse of [Protocol.String], in any letter case.
func ParseProtocol(name string) (Protocol, error) {
	for p := RoamEN; p <= MeshSOS; p++ {
		if strings.EqualFold(name, p.String()) {
			return p, nil
		}
	}
	return 0, fmt.Errorf("unknown protocol %q: use roamen, oepb or meshsos", name)
}

// String returns "roamen", "oepb", "meshsos" or "unknown".
func (p Protocol) String() string {
	switch p {
	case RoamEN:
		return "roamen"
	case OEPB:
		return "oepb"
	case MeshSOS:
		return "meshsos"
	}
	return "unknown"
}
