package oepb

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/internal/testenv"
)

var testKey = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{7}, ed25519.SeedSize))

func fromHex(t require.TestingT, s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	require.NoError(t, err)
	return b
}

// onAir builds a packet with a right ID around any header and payload, valid or not.
func onAir(p Packet) []byte {
	p.ID = p.hash()
	b := p.appendFixed([]byte{Version, byte(p.Type), p.TTL, p.HopCount}, p.ID[:])
	return append(b, make([]byte, p.signatureSize())...)
}

func signedAlert(t require.TestingT) (Packet, []byte) {
	p, err := New(1798156800, 42, Alert{Code: 7, Text: "Gas leak, keep out of block C"}, FlagAuthorityHint, testKey)
	require.NoError(t, err)
	raw, err := p.MarshalBinary()
	require.NoError(t, err)
	return p, raw
}

type vector struct{ Name, Protocol, Hex, Error string }

func vectors(t *testing.T) []vector {
	contents, err := os.ReadFile(testenv.Shared(t, "vectors", "frames.json"))
	require.NoError(t, err)
	var all []vector
	require.NoError(t, json.Unmarshal(contents, &all))
	all = slices.DeleteFunc(all, func(v vector) bool { return v.Protocol != "oepb" })
	require.NotEmpty(t, all)
	return all
}

// The vectors' fields are checked through "roam parse"; here, their bytes and reasons.
func TestVectors(t *testing.T) {
	reasons := map[string]error{
		"version": ErrVersion, "type": ErrType, "ttl": ErrTTL, "hop_count": ErrHopCount, "length": ErrLength,
		"too_long": ErrTooLong, "unsigned": ErrUnsigned, "message_id": ErrMessageID, "payload": ErrPayload,
	}
	for _, v := range vectors(t) {
		t.Run(v.Name, func(t *testing.T) {
			raw := fromHex(t, v.Hex)
			p, err := Parse(raw)
			if v.Error != "" && v.Error != "payload" {
				require.ErrorIs(t, err, reasons[v.Error])
				return
			}
			require.NoError(t, err, "a relay takes any payload")
			again, err := p.MarshalBinary()
			require.NoError(t, err)
			assert.Equal(t, raw, again)
			_, err = p.Body()
			assert.ErrorIs(t, err, reasons[v.Error])
		})
	}
}

func TestDraftExampleIsRebuiltFromItsSeed(t *testing.T) {
	key := ed25519.NewKeyFromSeed(fromHex(t, "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae3d55"))
	p, err := New(1736942400, 0x4f4550425f563100, SOS{Lat: 28_614_000, Lon: 77_202_300, Accuracy: new(uint32(30))}, 0, key)
	require.NoError(t, err)
	raw, err := p.MarshalBinary()
	require.NoError(t, err)
	example := vectors(t)[0]
	require.Equal(t, "draft A.2", example.Name)
	assert.Equal(t, example.Hex, hex.EncodeToString(raw))
}

func TestDropRules(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Packet)
		want   error
	}{
		"type 0":              {func(p *Packet) { p.Type = 0 }, ErrType},
		"type 6":              {func(p *Packet) { p.Type = 6 }, ErrType},
		"TTL 0":               {func(p *Packet) { p.TTL = 0 }, ErrTTL},
		"TTL 15":              {func(p *Packet) { p.TTL = 15 }, nil},
		"TTL 16":              {func(p *Packet) { p.TTL = 16 }, ErrTTL},
		"14 hops":             {func(p *Packet) { p.HopCount = 14 }, nil},
		"15 hops":             {func(p *Packet) { p.HopCount = 15 }, ErrHopCount},
		"216 bytes":           {func(p *Packet) { p.Payload = make([]byte, 216) }, nil},
		"217 bytes":           {func(p *Packet) { p.Payload = make([]byte, 217) }, ErrTooLong},
		"152 bytes, signed":   {func(p *Packet) { p.Payload, p.Flags = make([]byte, 152), FlagSigned }, nil},
		"153 bytes, signed":   {func(p *Packet) { p.Payload, p.Flags = make([]byte, 153), FlagSigned }, ErrTooLong},
		"unsigned cancel":     {func(p *Packet) { p.Flags = FlagCancel }, ErrUnsigned},
		"unsigned auth":       {func(p *Packet) { p.Type = TypeAuth }, ErrUnsigned},
		"a false signature":   {func(p *Packet) { p.Type, p.Flags = TypeAuth, FlagSigned }, nil},
		"reserved flags":      {func(p *Packet) { p.Flags = 0xFFF0 }, nil},
		"the latest possible": {func(p *Packet) { p.Timestamp = 1<<64 - 1 }, nil},
	} {
		p := Packet{Type: TypeSOS, TTL: 1}
		c.change(&p)
		raw := onAir(p)
		got, err := Parse(raw)
		require.ErrorIs(t, err, c.want, name)
		if err != nil {
			_, err = p.MarshalBinary()
			assert.ErrorIs(t, err, c.want, name)
			continue
		}
		again, err := got.MarshalBinary()
		require.NoError(t, err, name)
		assert.Equal(t, raw, again, name)
	}
}

func TestOnlyTheExactLengthParses(t *testing.T) {
	_, raw := signedAlert(t)
	for n := range raw {
		_, err := Parse(raw[:n:n])
		require.ErrorIs(t, err, ErrLength, n)
	}
	_, err := Parse(append(raw, 0))
	assert.ErrorIs(t, err, ErrLength)
}

func TestMessageIDCoversAllButHopsAndSignature(t *testing.T) {
	p, raw := signedAlert(t)
	for at := range HeaderSize + len(p.Payload) {
		for bit := range 8 {
			damaged := slices.Clone(raw)
			damaged[at] ^= 1 << bit
			if _, err := Parse(damaged); at != atTTL && at != atHopCount {
				require.Error(t, err, "byte %d, bit %d", at, bit)
			}
		}
	}
	p.Nonce++
	_, err := p.MarshalBinary()
	assert.ErrorIs(t, err, ErrMessageID)
}

func TestForwardChangesOnlyHops(t *testing.T) {
	_, raw := signedAlert(t)
	for ttl := uint8(1); ttl <= MaxTTL; ttl++ {
		for hops := range uint8(MaxTTL) {
			raw[atTTL], raw[atHopCount] = ttl, hops
			want, err := Parse(slices.Clone(raw))
			require.NoError(t, err)
			require.Equal(t, ttl != 1 && hops != 14, want.Forwardable())
			require.Equal(t, want.Forwardable(), Forward(raw))
			if want.Forwardable() {
				want.TTL, want.HopCount = ttl-1, hops+1
			}
			got, err := Parse(raw)
			require.NoError(t, err)
			require.Equal(t, want, got)
		}
	}
	assert.False(t, Forward(nil))
}

func TestNewSetsTheFlags(t *testing.T) {
	p, err := New(1, 1, SOS{}, 0xFFFF, nil)
	require.NoError(t, err)
	assert.Equal(t, FlagAuthorityHint|FlagHighPriority, p.Flags)

	p, err = New(1, 1, Cancel{}, 0, testKey)
	require.NoError(t, err)
	assert.Equal(t, FlagSigned|FlagCancel, p.Flags)
	assert.Equal(t, TypeEvac, p.Type, "the type of a cancellation whose target's is unknown")
}

func TestEveryBodySurvivesTheAir(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		body := anyBody(t)
		sent, err := New(rapid.Uint64().Draw(t, "time"), rapid.Uint64().Draw(t, "nonce"), body, 0, testKey)
		require.NoError(t, err)
		raw, err := sent.MarshalBinary()
		require.NoError(t, err)
		heard, err := Parse(raw)
		require.NoError(t, err)
		require.Equal(t, sent, heard)
		got, err := heard.Body()
		require.NoError(t, err)
		require.Equal(t, body, got)
		require.True(t, heard.Verify(PublicKeyOf(testKey)))
	})
}

func TestRelayingDoesNotAllocate(t *testing.T) {
	p, raw := signedAlert(t)
	forged := slices.Clone(raw)
	forged[HeaderSize]++
	out := make([]byte, 0, MaxSize)
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		_, _ = Parse(forged)
		p, _ = Parse(raw)
		out, _ = p.AppendBinary(out[:0])
		Forward(out)
	}))
}

func FuzzParse(f *testing.F) {
	_, raw := signedAlert(f)
	f.Add(raw)
	f.Add(onAir(Packet{Type: TypeSOS, TTL: 1}))
	f.Fuzz(func(t *testing.T, raw []byte) {
		if p, err := Parse(raw); err == nil {
			again, err := p.MarshalBinary()
			require.NoError(t, err)
			require.Equal(t, raw, again)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	_, raw := signedAlert(b)
	for b.Loop() {
		_, _ = Parse(raw)
	}
}

func BenchmarkBody(b *testing.B) {
	p, _ := signedAlert(b)
	for b.Loop() {
		_, _ = p.Body()
	}
}

func BenchmarkVerify(b *testing.B) {
	p, _ := signedAlert(b)
	for b.Loop() {
		p.Verify(PublicKeyOf(testKey))
	}
}
