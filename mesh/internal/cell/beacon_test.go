package cell

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/frame/roamen"
)

func TestBeaconsAreOrdinaryRoamENBeacons(t *testing.T) {
	for tail, b := range map[string]Beacon{
		"":                 {},
		"\x01\x00\x00\x00": {Flags: Coded},
		"\x13\x05\x2c\x66": {Flags: Coded | Serves | ClockSet, Downlink: 5, Uplink: 44, Uplinks: 4, Interval: 30 * time.Second},
		"\x04\x05\x01\x02": {Flags: Follows, Downlink: 5, Server: 0x0102},
	} {
		copy(b.Callsign[:], "WARD-3")
		p, err := roamen.Parse(b.Packet(7, 0))
		require.NoError(t, err)
		assert.Equal(t, roamen.Beacon{Callsign: "WARD-3", Capabilities: uint8(b.Flags)}, p.Body())
		assert.Equal(t, tail, string(p.Payload[callsignSize:]))
		assert.Equal(t, b, Read(p.Payload))
	}
}

func FuzzRead(f *testing.F) {
	for _, tail := range []string{"\x03", "\x03\x45\x2c\x66", "\x03\x05\x44\x66", "\x03\x05\x2c\x60", "\x07\x05\x2c\x7f"} {
		f.Add([]byte("0123456789abcdef" + tail))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		b := Read(payload)
		assert.Less(t, int(b.Downlink), Channels)
		assert.LessOrEqual(t, int(b.Uplink+b.Uplinks), Channels)
		assert.Equal(t, b.Has(Serves), b.Uplinks > 0 && b.Interval > 0 && b.Interval <= MaxInterval)
	})
}
