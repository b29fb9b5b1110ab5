package mesh_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/mesh"
	"github.com/roamsdr/roam/mesh/portable"
)

// nonsense draws a packet whose checksum holds, which a fuzzer's seldom does. Its
// few IDs and byte values make it likely to refer to real nodes and earlier packets.
func nonsense(t *rapid.T) ([]byte, error) {
	return roamen.Packet{
		Type: rapid.SampledFrom([]roamen.Type{
			roamen.TypeBeacon, roamen.TypeText, roamen.TypeVoiceData, roamen.TypeAlert, roamen.TypeAck, roamen.TypeFileChunk, roamen.TypeEmergency,
		}).Draw(t, "type"),
		Source:    rapid.SampledFrom([]uint16{1, 2, 3, 100, 500, 65534}).Draw(t, "source"),
		Dest:      rapid.SampledFrom([]uint16{1, 2, 3, 100, 500, roamen.Broadcast}).Draw(t, "dest"),
		Priority:  roamen.Priority(rapid.IntRange(0, 10).Draw(t, "priority")),
		TTL:       rapid.Uint8().Draw(t, "ttl"),
		Timestamp: rapid.SampledFrom([]uint32{0, 1, 1<<32 - 1}).Draw(t, "timestamp"),
		Payload: rapid.SliceOfN(rapid.SampledFrom([]byte{0, 1, 2, 3, 4, 7, 17, 60, 68, 255}),
			rapid.SampledFrom([]int{0, 20, 41}).Draw(t, "size"), 50).Draw(t, "payload"),
	}.MarshalBinary()
}

func TestWellFormedNonsenseLeavesANetworkAbleToWarn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t)
		nodes := w.line(2, mesh.Config{Transports: lossy, Groups: []mesh.Group{{ID: 500, Members: []uint16{1}}}})
		p := w.portable(portable.Config{ID: 100})
		w.link(strong, p, nodes...)
		for range 30 {
			packet, err := nonsense(t)
			if err != nil {
				continue
			}
			link := mesh.Link{
				Channel: rapid.SampledFrom([]mesh.Channel{0, mesh.Calling, 68}).Draw(t, "channel"),
				Mode:    mesh.Mode(rapid.IntRange(0, 3).Draw(t, "mode")), SNR: strong,
			}
			if link.Mode == 0 {
				link = overWire
			}
			p.portable.Hear(p.now(), packet, strong)
			nodes[0].inject(rapid.SampledFrom([]uint16{0, 1, 2, 3, roamen.Broadcast}).Draw(t, "sender"), packet, link)
			w.run(time.Duration(rapid.IntRange(0, 4000).Draw(t, "wait")) * ms)
		}
		id := nodes[0].send(0, evacuate)
		w.run(time.Minute)
		require.NotEmpty(t, nodes[0].coded(id))
		require.Len(t, filter(nodes[1].got, func(r received) bool { return r.ID == id }), 1)
	})
}
