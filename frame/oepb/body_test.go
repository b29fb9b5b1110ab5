package oepb

import (
	"crypto/ed25519"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func anyBody(t *rapid.T) Body {
	angle := func(limit Microdegrees) *rapid.Generator[Microdegrees] {
		return rapid.Map(rapid.Int32Range(int32(-limit), int32(limit)), func(n int32) Microdegrees { return Microdegrees(n) })
	}
	var (
		lat, lon = angle(maxLat), angle(maxLon)
		code     = rapid.Uint16().Draw(t, "code")
		number   = rapid.Ptr(rapid.Uint32(), true).Draw(t, "number")
		text     = rapid.StringN(0, -1, maxText).Draw(t, "text")
		short    = rapid.Ptr(rapid.StringN(0, -1, maxShortText), true).Draw(t, "short text")
		key      = PublicKey(rapid.SliceOfN(rapid.Byte(), 32, 32).Draw(t, "key"))
		opaque   = rapid.OneOf(rapid.Just([]byte(nil)), rapid.SliceOfN(rapid.Byte(), 0, maxOpaque)).Draw(t, "opaque")
	)
	return rapid.SampledFrom([]Body{
		SOS{lat.Draw(t, "lat"), lon.Draw(t, "lon"), number, rapid.Ptr(rapid.Uint8(), true).Draw(t, "SOS code"), short},
		Alert{code, text, number, rapid.Ptr(lat, true).Draw(t, "alert lat"), rapid.Ptr(lon, true).Draw(t, "alert lon")},
		Evac{code, text, opaque, number},
		Info{code, text, opaque},
		Announce{key, uint32(code)},
		Revoke{key.ID()},
		Cancel{ID(key[:]), TypeSOS + Type(code%5), Reason(code % 4), short},
	}).Draw(t, "body")
}

const sixteen = " 50 000102030405060708090a0b0c0d0e0f"

var counting = [16]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}

func TestEncodingIsDeterministic(t *testing.T) {
	for payload, body := range map[string]Body{
		"a2 01 00 02 20":                         SOS{Lon: -1},
		"a5 01 17 02 1818 03 00 04 18ff 05 60":   SOS{23, 24, new(uint32(0)), new(uint8(255)), new("")},
		"a3 01 190100 02 6161 05 3a0aba94ff":     Alert{Code: 256, Text: "a", Lon: new(Microdegrees(-maxLon))},
		"a4 01 00 02 60 03 40 04 1a00010000":     Evac{RouteHint: []byte{}, ExpiresAt: new(uint32(65536))},
		"a2 01 00 02 60":                         Info{},
		"a2 01 02 02" + sixteen:                  Revoke{counting},
		"a3 01" + sixteen + " 02 03 03 62 c3 a9": Cancel{Target: counting, Reason: ReasonSuperseded, Text: new("é")},
	} {
		p, err := New(1, 1, body, 0, testKey)
		require.NoError(t, err, payload)
		assert.Equal(t, fromHex(t, payload), p.Payload)
	}
}

func TestAnySpellingOfAPayloadIsRead(t *testing.T) {
	want := Info{Code: 1, Text: "ab", Reference: []byte{9}}
	const known = "01 01 02 626162 03 4109"
	for name, payload := range map[string]string{
		"keys backwards":     "a3 03 4109 02 626162 01 01",
		"wide numbers":       "b803 1b0000000000000001 1a00000001 190002 78026162 1803 59000109",
		"indefinite lengths": "bf 01 01 02 7f 6161 60 6162 ff 03 5f 4109 ff ff",
		"unknown keys":       "a8 00 f6 04 f93c00 21 01 1bffffffffffffffff c100 6131 9f a0 bf0101ff ff" + known,
		"keys of any kind":   "a8 f93c00 00 f5 00 8101 00 4101 00 c101 00" + known,
		"deep nesting":       "a4 09" + strings.Repeat("81", 200) + "00" + known,
	} {
		got, err := Packet{Type: TypeInfo, Payload: fromHex(t, payload)}.Body()
		require.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
}

func TestBadPayloadsAreRefused(t *testing.T) {
	const cancel = Type(0)
	for _, c := range []struct {
		t             Type
		payload, want string
	}{
		{TypeSOS, "", "empty"},
		{TypeSOS, "82 00 00", "an array, not a map"},
		{TypeSOS, "d9d9f7 a2 01 00 02 00", "a tagged value, not a map"},
		{TypeSOS, "a2 01 00 02", "cut short"},
		{TypeSOS, "a2 01 00 02 00 00", "not one CBOR item"},
		{TypeSOS, "a2 01 00 02 1c", "not one CBOR item"},
		{TypeSOS, "a1 02 00", "latitude (key 1) is missing"},
		{TypeSOS, "a3 01 00 02 00 1801 00", "a key twice"},
		{TypeSOS, "a4 01 00 02 00 6161 00 7f6161ff 00", "a key twice"},
		{TypeSOS, "a2 01 3a055d4a80 02 00", "outside -90 to 90"},
		{TypeSOS, "a2 01 00 02 1a0aba9501", "outside -180 to 180"},
		{TypeSOS, "a2 01 00 02 3bffffffffffffffff", "outside -180 to 180"},
		{TypeSOS, "a2 01 1b0000000100000000 02 00", "outside -90 to 90"},
		{TypeSOS, "a2 01 c24101 02 00", "a tagged value"},
		{TypeSOS, "a2 01 f5 02 00", "boolean"},
		{TypeSOS, "a3 01 00 02 00 03 f6", "null"},
		{TypeSOS, "a3 01 00 02 00 03 20", "a negative integer"},
		{TypeSOS, "a3 01 00 02 00 03 1b0000000100000000", "limit is 4294967295"},
		{TypeSOS, "a3 01 00 02 00 04 190100", "limit is 255"},
		{TypeSOS, "a3 01 00 02 00 05 4161", "a byte string, not text"},
		{TypeSOS, "a3 01 00 02 00 05 61ff", "not UTF-8"},
		{TypeSOS, "a3 01 00 02 00 05 7f 61c3 61a9 ff", "not UTF-8"},
		{TypeAlert, "a1 01 00", "text (key 2) is missing"},
		{TypeAlert, "a3 01 00 02 60 04 1a055d4a81", "latitude (key 4)"},
		{TypeEvac, "a3 01 00 02 60 03 8101", "an array, not a byte string"},
		{TypeAuth, "a2 01 03 02" + sixteen, "1 (announce) or 2 (revoke)"},
		{TypeAuth, "a2 01 01 02" + sixteen, "validity (key 3) is missing"},
		{TypeAuth, "a4 01 01 02" + sixteen + "03 00 04" + sixteen, "has 16 bytes, not 32"},
		{TypeAuth, "a4 01 01 02" + sixteen + "03 00 04 5820" + strings.Repeat("01", 32), "not that of the announced key"},
		{TypeAuth, "a2 01 02 02 4100", "has 1 bytes, not 16"},
		{cancel, "a2 01 00 02 00", "message ID (key 1)"},
		{cancel, "a2 01" + sixteen + "02 f6", "reason (key 2)"},
	} {
		p := Packet{Type: c.t, Payload: fromHex(t, c.payload)}
		if c.t == cancel {
			p.Type, p.Flags = TypeSOS, FlagCancel
		}
		_, err := p.Body()
		require.ErrorIs(t, err, ErrPayload, c.payload)
		assert.ErrorContains(t, err, c.want, c.payload)
	}
}

func TestUnknownReasonStillCancels(t *testing.T) {
	for _, reason := range []string{"00", "04", "18ff"} {
		got, err := Packet{Type: TypeAuth, Flags: FlagCancel, Payload: fromHex(t, "a2 01"+sixteen+"02"+reason)}.Body()
		require.NoError(t, err)
		assert.Equal(t, Cancel{Target: counting, TargetType: TypeAuth}, got)
	}
}

func TestNewRefusesWhatNobodyWouldTake(t *testing.T) {
	long := strings.Repeat("é", 31)
	for _, c := range []struct {
		body Body
		key  ed25519.PrivateKey
		want error
	}{
		{nil, nil, ErrPayload},
		{SOS{Lat: maxLat + 1}, nil, ErrPayload},
		{SOS{Text: new(long[:42])}, nil, ErrPayload},
		{Alert{Text: long}, nil, ErrPayload},
		{Alert{Text: "\xff"}, nil, ErrPayload},
		{Evac{Text: long}, nil, ErrPayload},
		{Evac{RouteHint: make([]byte, 17)}, nil, ErrPayload},
		{Info{Text: strings.Repeat(long, 5)}, nil, ErrPayload},
		{Info{Reference: make([]byte, 17)}, nil, ErrPayload},
		{Cancel{Text: new(long[:42])}, testKey, ErrPayload},
		{Cancel{TargetType: 6}, testKey, ErrType},
		{Cancel{}, nil, ErrUnsigned},
		{Revoke{}, nil, ErrUnsigned},
		{SOS{}, testKey[:32], ErrKey},
	} {
		_, err := New(1, 1, c.body, 0, c.key)
		assert.ErrorIs(t, err, c.want, "%+v", c.body)
	}
}

// The message ID shields the payload from FuzzParse, so this starts behind it.
func FuzzBody(f *testing.F) {
	f.Add(uint8(TypeSOS), false, fromHex(f, "a5 01 17 02 3818 03 00 04 18ff 05 6161"))
	f.Add(uint8(TypeInfo), false, fromHex(f, "bf 01 01 02 7f 6161 ff 03 5f 4109 ff 09 9f c1a0 f93c00 ff ff"))
	f.Add(uint8(TypeAuth), false, fromHex(f, "a2 01 02 02"+sixteen))
	f.Add(uint8(TypeEvac), true, fromHex(f, "a2 01"+sixteen+"02 01"))
	f.Fuzz(func(t *testing.T, typ uint8, cancel bool, payload []byte) {
		p := Packet{Type: Type(typ), Payload: payload}
		if cancel {
			p.Flags = FlagCancel
		}
		body, err := p.Body()
		if err != nil {
			require.ErrorIs(t, err, ErrPayload)
			return
		}
		// Every value that we read, the library's own decoder must read too.
		ours, err := encode(body)
		require.NoError(t, err)
		var want, got map[any]any
		require.NoError(t, cbor.Unmarshal(ours, &got))
		if cbor.Unmarshal(payload, &want) == nil {
			for key, value := range got {
				require.Equal(t, want[key], value)
			}
		}
	})
}
