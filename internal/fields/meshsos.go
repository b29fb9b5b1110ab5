package fields

import (
	"strconv"

	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/frame/meshsos"
	"github.com/roamsdr/roam/internal/safetext"
)

// MeshSOS appends the fields of a parsed message to dst. Their names are a
// promise to users' scripts.
func MeshSOS(dst List, m meshsos.Message) List {
	dst = append(dst, text("node_id", m.NodeID), number("timestamp", m.Timestamp),
		word("type", string(m.Type)), number("urgency", m.Urgency))
	return appendMeshSOSDetails(dst, m)
}

func appendMeshSOSDetails(dst List, m meshsos.Message) List {
	dst = optional(dst, decimal, "lat", m.Lat)
	dst = optional(dst, decimal, "lon", m.Lon)
	dst = optional(dst, text, "resource_type", m.Resource)
	dst = optional(dst, number, "quantity", m.Quantity)
	return optional(dst, text, "text", m.Text)
}

func appendMeshSOSLine(dst []byte, m meshsos.Message, sender uint16) []byte {
	dst = append(appendProtocol(dst, frame.MeshSOS), m.Type...)
	dst = strconv.AppendInt(append(dst, " (urgency "...), int64(m.Urgency), 10)
	dst = appendVia(safetext.AppendQuoted(append(dst, ") from "...), m.NodeID), sender)
	for _, f := range appendMeshSOSDetails(make(List, 0, 8), m) {
		dst = f.appendToLine(dst)
	}
	return dst
}
