package main

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/frame/roamen"
)

// packetFlags say what to send: a packet as it is, or the parts of a new one.
// An empty text is a valid one, hence the pointers.
type packetFlags struct {
	Text      *string `group:"What to send (one of)" placeholder:"TEXT" help:"A text of up to 256 bytes."`
	Alert     *string `group:"What to send (one of)" placeholder:"TEXT" help:"An alert, which sounds a tone."`
	Emergency *string `group:"What to send (one of)" placeholder:"TEXT" help:"An emergency broadcast to everyone."`
	Beacon    *string `group:"What to send (one of)" placeholder:"CALLSIGN" help:"A beacon with a callsign of up to 16 bytes."`
	Packet    *string `group:"What to send (one of)" placeholder:"HEX" help:"Any RoamEN, OEPB or MeshSOS packet, as it is."`

	To        *nodeID `group:"Header of a new packet" placeholder:"ID" help:"Destination, 1 to 65534 or all (the default)."`
	From      *nodeID `group:"Header of a new packet" placeholder:"ID" help:"Source (default: --node, or 1)."`
	Priority  *string `group:"Header of a new packet" placeholder:"P" enum:"info,normal,urgent,emergency" help:"info, normal (a text's default), urgent (an alert's) or emergency. It sets an alert's tone too."`
	TTL       *uint8  `group:"Header of a new packet" placeholder:"N" help:"Hops, 0 to 255 (default: 5)."`
	Timestamp *uint32 `group:"Header of a new packet" placeholder:"SECONDS" help:"Unix time (default: now)."`
}

func (f *packetFlags) validate() error {
	given := 0
	for _, flag := range []*string{f.Text, f.Alert, f.Emergency, f.Beacon, f.Packet} {
		if flag != nil {
			given++
		}
	}
	switch {
	case given != 1:
		return errors.New("say what to send with exactly one of --text, --alert, --emergency, --beacon and --packet")
	case f.Packet != nil && (f.To != nil || f.From != nil || f.Priority != nil || f.TTL != nil || f.Timestamp != nil):
		return errors.New("--packet is sent as it is; leave out --to, --from, --priority, --ttl and --timestamp")
	case (f.Emergency != nil || f.Beacon != nil) && valueOr(f.To, everyone) != everyone:
		return errors.New("an emergency broadcast or a beacon is for everyone; leave out --to, or use --alert for one node")
	case f.Emergency != nil && valueOr(f.Priority, "emergency") != "emergency":
		return errors.New("an emergency broadcast always has emergency priority; leave out --priority, or use --alert")
	case valueOr(f.From, 1) == everyone:
		return errors.New("--from must be one node, 1 to 65534")
	}
	return nil
}

// link returns the packet and its sender, which is node unless that is 0.
func (f *packetFlags) link(node nodeID) (frame.Link, error) {
	packet, err := f.packet(valueOr(f.From, cmp.Or(node, 1)))
	if err != nil {
		return frame.Link{}, err
	}
	if len(packet) > frame.MaxPacket {
		return frame.Link{}, fmt.Errorf("a packet of %d bytes is too long for a burst; split it into packets of at most %d", len(packet), frame.MaxPacket)
	}
	link := frame.Link{Sender: uint16(cmp.Or(node, 1)), Protocol: frame.Recognise(packet), Packet: packet}
	if link.Protocol == frame.RoamEN {
		parsed, err := roamen.Parse(packet)
		if err != nil {
			return frame.Link{}, fmt.Errorf("every node would drop this RoamEN packet: %w; correct it, or build one with --text", err)
		}
		link.Sender = cmp.Or(uint16(node), parsed.Source)
	}
	return link, nil
}

func (f *packetFlags) packet(from nodeID) ([]byte, error) {
	if f.Packet != nil {
		return parseHex(*f.Packet)
	}
	stamp := valueOr(f.Timestamp, uint32(time.Now().Unix()))
	p, err := roamen.New(uint16(from), uint16(valueOr(f.To, everyone)), stamp, f.body())
	if errors.Is(err, roamen.ErrTooLong) {
		return nil, fmt.Errorf("%w; shorten it", err)
	} else if err != nil {
		return nil, err
	}
	if f.Priority != nil {
		p.Priority, _ = urgency(*f.Priority)
	}
	p.TTL = valueOr(f.TTL, p.TTL)
	return p.MarshalBinary()
}

func (f *packetFlags) body() roamen.Body {
	switch {
	case f.Alert != nil:
		priority, tone := urgency(valueOr(f.Priority, "urgent"))
		return roamen.Alert{Level: uint8(priority), Tone: tone, Text: *f.Alert}
	case f.Emergency != nil:
		return roamen.Emergency{Text: *f.Emergency}
	case f.Beacon != nil:
		return roamen.Beacon{Callsign: *f.Beacon}
	}
	return roamen.Text{Text: *f.Text}
}

// urgency returns the priority of that name, and the tone that goes with it.
func urgency(name string) (roamen.Priority, roamen.Tone) {
	switch name {
	case "info":
		return roamen.PriorityInfo, roamen.ToneStandard
	case "urgent":
		return roamen.PriorityUrgent, roamen.ToneUrgent
	case "emergency":
		return roamen.PriorityEmergency, roamen.ToneEmergency
	}
	return roamen.PriorityNormal, roamen.ToneStandard
}

// nodeID is a flag that takes a node's ID in decimal or hex, or "all".
type nodeID uint16

const everyone nodeID = roamen.Broadcast

func (id *nodeID) UnmarshalText(text []byte) error {
	s := strings.ToLower(string(text))
	if s == "all" {
		*id = everyone
		return nil
	}
	base := 10 // never octal: 023 is node 23
	if digits, ok := strings.CutPrefix(s, "0x"); ok {
		s, base = digits, 16
	}
	n, err := strconv.ParseUint(s, base, 16)
	if err != nil || n == 0 {
		return fmt.Errorf("%q is not a node's ID, which is 1 to 65534", text)
	}
	*id = nodeID(n)
	return nil
}

func valueOr[T any](given *T, otherwise T) T {
	if given != nil {
		return *given
	}
	return otherwise
}
