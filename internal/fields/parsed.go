package fields

import (
	"fmt"

	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/frame/meshsos"
	"github.com/roamsdr/roam/frame/oepb"
	"github.com/roamsdr/roam/frame/roamen"
)

// Parsed is a packet of any protocol. Only that protocol's members are set.
type Parsed struct {
	Protocol frame.Protocol
	RoamEN   roamen.Packet
	OEPB     oepb.Packet
	OEPBBody oepb.Body
	MeshSOS  meshsos.Message
}

// Parse reads a packet as the node that shows it would, so unlike a relay it
// refuses an OEPB packet with a bad payload. The result may share packet's memory.
func Parse(protocol frame.Protocol, packet []byte) (Parsed, error) {
	p := Parsed{Protocol: protocol}
	var name string
	var err error
	switch protocol {
	case frame.RoamEN:
		name = "RoamEN"
		p.RoamEN, err = roamen.Parse(packet)
	case frame.MeshSOS:
		name = "MeshSOS"
		p.MeshSOS, err = meshsos.Parse(packet)
	default:
		name = "OEPB"
		if p.OEPB, err = oepb.Parse(packet); err == nil {
			p.OEPBBody, err = p.OEPB.Body()
		}
	}
	if err != nil {
		return Parsed{}, fmt.Errorf("malformed %s packet: %w", name, err)
	}
	return p, nil
}

// AppendFields appends the packet's fields to dst.
func (p *Parsed) AppendFields(dst List) List {
	switch p.Protocol {
	case frame.RoamEN:
		return RoamEN(dst, p.RoamEN)
	case frame.MeshSOS:
		return MeshSOS(dst, p.MeshSOS)
	}
	return OEPB(dst, p.OEPB, p.OEPBBody)
}

// AppendTable appends a line for each field, and for OEPB one for the signature.
func (p *Parsed) AppendTable(dst []byte, trusted []oepb.PublicKey) []byte {
	list := p.AppendFields(nil)
	if p.Protocol == frame.OEPB {
		list = append(list, word("signature", Signature(p.OEPB, trusted)))
	}
	return list.AppendTable(dst, p.Protocol.String())
}

// AppendJSON appends the members "fields" and, for OEPB, "signature" to an open JSON object.
func (p *Parsed) AppendJSON(dst []byte, trusted []oepb.PublicKey) []byte {
	const mostFields = 16
	dst = p.AppendFields(make(List, 0, mostFields)).AppendJSON(append(dst, `"fields":`...))
	if p.Protocol == frame.OEPB {
		dst = append(append(append(dst, `,"signature":"`...), Signature(p.OEPB, trusted)...), '"')
	}
	return dst
}

// AppendLine appends what a person wants to know of the packet, on one line.
// The sender is the node that sent the burst, or 0 if that is not known.
func (p *Parsed) AppendLine(dst []byte, sender uint16, trusted []oepb.PublicKey) []byte {
	switch p.Protocol {
	case frame.RoamEN:
		return AppendRoamENLine(dst, p.RoamEN, sender)
	case frame.MeshSOS:
		return appendMeshSOSLine(dst, p.MeshSOS, sender)
	}
	return appendOEPBLine(dst, p.OEPB, p.OEPBBody, sender, trusted)
}
