package frame

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/internal/testenv"
	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func textPacket(t require.TestingT, p roamen.Packet) []byte {
	p.Type, p.Source, p.Dest = roamen.TypeText, 66, 23
	raw, err := p.MarshalBinary()
	require.NoError(t, err)
	return raw
}

// carry returns the bytes of l on the air, and what a receiver makes of them.
func carry(t require.TestingT, l Link) ([]byte, Link) {
	sent, err := l.MarshalBinary()
	require.NoError(t, err)
	heard, err := ParseLink(sent)
	require.NoError(t, err)
	require.Equal(t, l.Packet, heard.Packet)
	return sent, heard
}

func TestVectors(t *testing.T) {
	file, err := os.ReadFile(testenv.Shared(t, "vectors", "air.json"))
	require.NoError(t, err)
	var vectors []struct {
		Packet    string
		Node      uint16
		LinkFrame string `json:"link_frame"`
	}
	require.NoError(t, json.Unmarshal(file, &vectors))
	checked := 0
	for _, v := range vectors {
		if v.LinkFrame == "" {
			continue
		}
		packet, err := hex.DecodeString(v.Packet)
		require.NoError(t, err)
		link := Link{Sender: v.Node, Protocol: Recognise(packet), Packed: v.LinkFrame[:2] == "02", Packet: packet}
		sent, heard := carry(t, link)
		assert.Equal(t, v.LinkFrame, hex.EncodeToString(sent))
		assert.Equal(t, link, heard)
		checked++
	}
	assert.GreaterOrEqual(t, checked, 3)
}

func TestPackingInBothByteOrders(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := append(rapid.SliceOfN(rapid.Byte(), 0, 40).Draw(t, "text"), 'x')
		zeros := rapid.IntRange(0, roamen.MaxPayload-len(text)).Draw(t, "zeros")
		link := Link{Sender: rapid.Uint16().Draw(t, "sender"), Protocol: RoamEN, Packed: true}
		link.Packet = textPacket(t, roamen.Packet{
			LittleEndian: rapid.Bool().Draw(t, "little"), Payload: append(text, make([]byte, zeros)...),
		})
		sent, heard := carry(t, link)
		require.Equal(t, link, heard)
		require.Len(t, sent, 3+16+len(text))
	})
}

// A little-endian length of 256 reads as 1 the other way round, and for one
// packet in 65536 the checksum agrees.
func TestAmbiguousPacketGoesWhole(t *testing.T) {
	packet := roamen.Packet{LittleEndian: true, Payload: make([]byte, 256)}
	for ; pack(textPacket(t, packet)) != nil; packet.Timestamp++ {
		require.Less(t, packet.Timestamp, uint32(1<<18), "no ambiguous packet found")
	}
	_, heard := carry(t, Link{Protocol: RoamEN, Packed: true, Packet: textPacket(t, packet)})
	assert.False(t, heard.Packed)
}

func TestWhatCannotBePackedGoesWhole(t *testing.T) {
	for kind, packet := range map[byte][]byte{
		kindWhole:   textPacket(t, roamen.Packet{Reserved: [12]byte{11: 1}}),
		kindOEPB:    {1, 1, 0, 0},
		kindMeshSOS: append([]byte("{"), bytes.Repeat([]byte(" "), MaxPacket-1)...),
	} {
		sent, heard := carry(t, Link{Sender: 0x0102, Protocol: Recognise(packet), Packed: true, Packet: packet})
		assert.Equal(t, append([]byte{kind, 1, 2}, packet...), sent)
		assert.Equal(t, Link{Sender: 0x0102, Protocol: Recognise(packet), Packet: packet}, heard)
	}
}

func TestRefusals(t *testing.T) {
	packed, _ := carry(t, Link{Protocol: RoamEN, Packed: true, Packet: textPacket(t, roamen.Packet{Payload: []byte("hi")})})
	for i, c := range []struct {
		frame []byte
		want  error
	}{
		{nil, ErrLength},
		{[]byte{kindWhole, 0, 7}, ErrLength},
		{bytes.Repeat([]byte{kindOEPB}, MaxSize+1), ErrLength},
		{[]byte{0, 0, 7, 1}, ErrKind},
		{[]byte{5, 0, 7}, ErrKind},
		{packed[:10], ErrPacking},
		{packed[:len(packed)-1], ErrPacking},
		{append(bytes.Clone(packed), '!'), ErrPacking},
	} {
		_, err := ParseLink(c.frame)
		assert.ErrorIs(t, err, c.want, "case %d", i)
	}
	for _, size := range []int{0, MaxPacket + 1} {
		_, err := Link{Protocol: OEPB, Packet: make([]byte, size)}.MarshalBinary()
		assert.ErrorIs(t, err, ErrLength)
	}
	_, err := Link{Packet: []byte{1}}.MarshalBinary()
	assert.ErrorIs(t, err, ErrKind)
}

func TestProtocols(t *testing.T) {
	for start, name := range map[string]string{"ROAM\x01": "roamen", "{}": "meshsos", "\x01": "oepb", "ROAN": "oepb", "": "oepb"} {
		protocol := Recognise([]byte(start))
		assert.Equal(t, name, protocol.String())
		named, err := ParseProtocol(name)
		require.NoError(t, err)
		assert.Equal(t, protocol, named)
	}
	_, err := ParseProtocol("unknown")
	assert.Error(t, err)
}

func FuzzParseLink(f *testing.F) {
	packet := textPacket(f, roamen.Packet{Payload: []byte("hi\x00\x00")})
	for _, packed := range []bool{false, true} {
		sent, _ := carry(f, Link{Protocol: RoamEN, Packed: packed, Packet: packet})
		f.Add(sent)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if link, err := ParseLink(b); err == nil {
			sent, heard := carry(t, link)
			require.Equal(t, link, heard)
			require.LessOrEqual(t, len(sent), len(b))
		}
	})
}
