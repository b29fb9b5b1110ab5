package fields

import (
	"encoding/hex"
	"strconv"

	"github.com/roamsdr/roam/frame/roamen"
)

// RoamEN appends the fields of a parsed packet to dst. Their names are a promise
// to users' scripts.
func RoamEN(dst List, p roamen.Packet) List {
	order := "big"
	if p.LittleEndian {
		order = "little"
	}
	dst = append(dst, word("type", p.Type.String()), number("source", p.Source), number("dest", p.Dest),
		word("priority", p.EffectivePriority().String()), number("ttl", p.TTL),
		number("timestamp", p.Timestamp), word("byte_order", order))
	return appendBody(dst, p.Body())
}

func appendBody(dst List, body roamen.Body) List {
	switch v := body.(type) {
	case roamen.Beacon:
		return append(dst, text("callsign", v.Callsign), number("capabilities", v.Capabilities))
	case roamen.Text:
		return append(dst, text("text", v.Text))
	case roamen.Emergency:
		return append(dst, text("text", v.Text))
	case roamen.Alert:
		return append(dst, number("alert_type", v.Level), word("tone", v.Tone.String()), text("text", v.Text))
	case roamen.Ack:
		return append(dst, number("acked_timestamp", v.Timestamp), number("acked_source", v.Source), number("status", v.Status))
	case roamen.VoiceStart:
		mode := "unknown"
		if v.Codec == roamen.Codec2 {
			mode = v.Mode.String()
		}
		return append(dst, word("codec", v.Codec.String()), word("codec_mode", mode), number("session", v.Session))
	case roamen.VoiceData:
		return append(dst, number("session", v.Session), number("sequence", v.Sequence),
			word("codec_mode", v.Mode.String()), number("frame_count", v.FrameCount()), word("frames", hex.EncodeToString(v.Frames)))
	case roamen.VoiceEnd:
		return append(dst, number("session", v.Session), number("sequence", v.Sequence))
	case roamen.FileOffer:
		return append(dst, word("action", "offer"), fileID(v.ID), number("size", v.Size),
			word("sha256", hex.EncodeToString(v.SHA256[:])), text("name", v.Name))
	case roamen.FileData:
		return append(dst, word("action", "data"), fileID(v.ID), number("offset", v.Offset), word("data", hex.EncodeToString(v.Data)))
	case roamen.FileWant:
		return append(dst, word("action", "want"), fileID(v.ID), number("offset", v.Offset), number("count", v.Count))
	}
	return dst
}

func fileID(id roamen.FileID) field { return word("file_id", hex.EncodeToString(id[:])) }

// AppendRoamENLine appends what a person wants to know of a parsed packet: who
// sent it to whom, its type, and what it says. The node that sent the burst is
// named if it is a relay; pass 0 when that is not known.
func AppendRoamENLine(dst []byte, p roamen.Packet, sender uint16) []byte {
	end := len(dst) + addressWidth
	dst = append(strconv.AppendUint(dst, uint64(p.Source), 10), " > "...)
	if p.ForEveryone() {
		dst = append(dst, "all"...)
	} else {
		dst = strconv.AppendUint(dst, uint64(p.Dest), 10)
	}
	dst = append(append(pad(dst, end), "  "...), p.Type.String()...)
	if priority := p.EffectivePriority(); priority > roamen.PriorityNormal && p.Type != roamen.TypeEmergency {
		dst = append(append(append(dst, " ("...), priority.String()...), ')')
	}
	if sender != p.Source {
		dst = appendVia(dst, sender)
	}
	for _, f := range appendBody(make(List, 0, 8), p.Body()) {
		switch f.name {
		case "frames", "sha256", "alert_type", "capabilities": // left to --json
		case "data":
			dst = strconv.AppendInt(append(dst, " bytes="...), int64(len(f.text)/2), 10)
		default:
			dst = f.appendToLine(dst)
		}
	}
	return dst
}
