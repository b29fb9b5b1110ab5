package main

import (
	"encoding/hex"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const targetID = "11847844e641c28c0f404824088b096b"

// newKeys makes signing keys in a key folder of the test's own, and returns their public halves.
func newKeys(t *testing.T, names ...string) (public []string) {
	t.Setenv("ROAM_KEYS", filepath.Join(t.TempDir(), "keys"))
	for _, name := range names {
		public = append(public, strings.TrimSpace(roam(t, "keys", "new", name).done(t).stdout))
	}
	return public
}

func TestEncodeBuildsOEPBAndMeshSOS(t *testing.T) {
	next := newKeys(t, "boss", "next")[1]
	nextID := jsonLines[map[string]string](t, roam(t, "keys", "list", "next", "--json").done(t).stdout)[0]["subject_id"]
	type fields = map[string]any
	for flags, want := range map[string]fields{
		"--oepb sos --lat 51.498 --lon -0.1186": {"type": "sos", "lat": 51.498, "lon": -0.1186, "ttl": 10, "signed": false, "code": nil, "text": nil},
		"--oepb sos --lat -90 --lon 0.0000016 --accuracy 0 --code 0 --text Help --ttl 15 --high-priority --nonce ff": {
			"lat": -90, "lon": 0.000002, "accuracy_m": 0, "code": 0, "text": "Help", "ttl": 15, "high_priority": true, "nonce": "00000000000000ff"},
		"--oepb alert --text Gas --code 65535 --expires 2h --lat 1 --sign boss --authority": {
			"type": "alert", "code": 65535, "expires_at": 8200, "lat": 1, "lon": nil, "signed": true, "authority_hint": true},
		"--oepb evac --text Out --route-hint 0102":                                          {"type": "evac", "code": 0, "route_hint": "0102", "expires_at": nil},
		"--oepb info --text Tea --reference CAFE":                                           {"type": "info", "text": "Tea", "reference": "cafe"},
		"--oepb announce --sign boss --subject next":                                        {"action": "announce", "public_key": next, "subject_id": nextID, "validity_s": 604800},
		"--oepb revoke --sign boss --subject " + next:                                       {"action": "revoke", "subject_id": nextID},
		"--oepb revoke --sign boss --subject " + nextID:                                     {"action": "revoke", "subject_id": nextID},
		"--oepb cancel --sign boss --target " + targetID:                                    {"type": "evac", "cancel": true, "target_id": targetID, "reason": nil},
		"--oepb cancel --sign boss --target-type sos --reason expired --target " + targetID: {"type": "sos", "reason": "expired"},

		"--meshsos sos --from 7":                                       {"node_id": "node-007", "type": "sos", "urgency": 3, "timestamp": 1000, "lat": nil},
		"--meshsos status_update --lat 0 --lon -1e-7":                  {"urgency": 1, "lat": 0, "lon": -1e-7},
		"--meshsos broadcast --text Tea --urgency 3":                   {"urgency": 3, "text": "Tea"},
		"--meshsos supply_request --name ü --resource O2 --quantity 0": {"node_id": "ü", "urgency": 2, "resource_type": "O2", "quantity": 0},
	} {
		got := sendAndHear(t, "burst_24k.cs16", strings.Fields(flags+" --timestamp 1000")...)
		for key, value := range want {
			assert.EqualValues(t, value, got.Fields[key], "%s after %s", key, flags)
		}
	}
}

func TestEncodeSignsTheDraftsExample(t *testing.T) {
	// The draft's published seed, behind the fixed start of every such PKCS #8 key.
	der := unhex(t, "302e020100300506032b657004220420"+"9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae3d55")
	key := fileHolding(t, "draft.pem", pemKey(der))
	got := sendAndHear(t, "burst_24k.cs16", "--oepb", "sos", "--lat", "28.614", "--lon", "77.2023", "--accuracy", "30",
		"--timestamp", "1736942400", "--nonce", hex.EncodeToString([]byte("OEPB_V1\x00")), "--sign", key)
	vectors := frameVectors(t)
	example := slices.IndexFunc(vectors, func(v frameVector) bool { return v.Name == "draft A.2" })
	require.NotEqual(t, -1, example)
	assert.Equal(t, vectors[example].Hex, got.Packet)
}

func TestDecodeChecksSignatures(t *testing.T) {
	public := newKeys(t, "boss", "other")
	path := filepath.Join(t.TempDir(), "burst_24k.cs16")
	sent := roam(t, "encode", "--oepb", "evac", "--text", "Out", "--sign", "boss", "--authority", "--node", "7", "-o", path).done(t)
	id := roam(t, "decode", path, "--json").packets(t)[0].Fields["message_id"].(string)
	assert.Contains(t, sent.stderr, id)

	list := fileHolding(t, "anchors.txt", []byte(roam(t, "keys", "list").done(t).stdout))
	for _, c := range []struct {
		signature, shown string
		trust            []string
	}{
		{"unknown_key", "not verified", nil},
		{"valid", "verified", []string{"--trust", "boss"}},
		{"valid", "verified", []string{"--trust", "other", "--trust", strings.ToUpper(public[0])}},
		{"valid", "verified", []string{"--trust", list}},
		{"invalid", "UNTRUSTED", []string{"--trust", "other"}},
		{"invalid", "UNTRUSTED", []string{"--trust", strings.Repeat("ff", 32)}},
	} {
		args := append([]string{"decode", path}, c.trust...)
		assert.Contains(t, roam(t, args...).done(t).stdout, "oepb         evac ("+c.shown+`) via 7 code=0 "Out" id=`+id[:8]+"\n")
		assert.Contains(t, roam(t, append(args, "--json")...).done(t).stdout, `},"signature":"`+c.signature+`"}`)
	}
	roam(t, "decode", path, "--trust", public[0][1:]).refused(t, exitUsage, "64 hex digits")
}

func TestOEPBAndMeshSOSTextCannotDriveTheTerminal(t *testing.T) {
	const hostile, shown = "\x1b[2J\n\"\u202e", `"\x1b[2J\n\"\u202e"`
	path := filepath.Join(t.TempDir(), "burst_24k.cs16")
	for want, flags := range map[string][]string{
		"oepb         info (unsigned) via 1 code=0 " + shown + " id=": {"--oepb", "info"},
		"meshsos      sos (urgency 3) from " + shown + " via 1 resource_type=" + shown + " " + shown + "\n": {
			"--meshsos", "sos", "--name", hostile, "--resource", hostile},
	} {
		roam(t, append([]string{"encode", "--text", hostile, "-o", path}, flags...)...).done(t)
		assert.Contains(t, roam(t, "decode", path).done(t).stdout, want)
		got := roam(t, "decode", path, "--json")
		assert.False(t, strings.ContainsAny(got.stdout+roam(t, "parse", got.packets(t)[0].Packet).done(t).stdout, "\x1b\u202e"))
	}
}

func TestEncodeRefusesBadOEPBAndMeshSOS(t *testing.T) {
	public := newKeys(t, "boss", "other")
	path := filepath.Join(t.TempDir(), "burst_24k.cs16")
	both := fileHolding(t, "both.txt", []byte(strings.Join(public, "\n")))
	for _, c := range []struct {
		status       int
		words, flags string
	}{
		{exitUsage, "exactly one of", "--oepb info --meshsos sos"},
		{exitUsage, "exactly one of", "--oepb alert --alert a"},
		{exitUsage, "needs --lat and --lon", "--oepb sos --lat 1"},
		{exitUsage, "needs --target and --sign", "--oepb cancel --target " + targetID},
		{exitUsage, "no place for --to", "--oepb info --text a --to 3"},
		{exitUsage, "no place for --expires", "--oepb info --text a --expires 1h"},
		{exitUsage, "no place for --sign", "--meshsos sos --sign boss"},
		{exitUsage, "use --oepb", "--alert a --sign boss"},
		{exitUsage, "sent as it is", "--packet 00 --sign boss"},
		{exitUsage, "-90 to 90", "--oepb sos --lat 4295 --lon 0"},
		{exitUsage, "-180 to 180", "--oepb sos --lat 0 --lon NaN"},
		{exitUsage, "0 to 255", "--oepb sos --lat 0 --lon 0 --code 256"},
		{exitUsage, "1 to 15", "--oepb info --text a --ttl 16"},
		{exitUsage, "add --sign", "--oepb info --text a --authority"},
		{exitUsage, "16 hex digits", "--oepb info --text a --nonce xyz"},
		{exitUsage, "not hex", "--oepb info --text a --reference xyz"},
		{exitUsage, "2106", "--oepb alert --text a --expires 1000000h"},
		{exitUsage, "32 hex digits", "--oepb cancel --sign boss --target 11847844"},
		{exitUsage, "roam keys list", "--oepb info --text a --sign nobody"},
		{exitFailed, "cannot sign", "--oepb info --text a --sign " + public[0]},
		{exitFailed, "several keys", "--oepb announce --sign boss --subject " + both},
		{exitFailed, "limit is 60", "--oepb info --text " + strings.Repeat("a", 61)},
		{exitFailed, "urgency is 4", "--meshsos sos --urgency 4"},
		{exitFailed, "--mode 2fsk", "--meshsos sos --mode plain"},
		{exitFailed, "node_id is missing", "--packet 7b7d"},
		{exitFailed, "OEPB", "--packet 0102"},
	} {
		roam(t, append([]string{"encode", "-o", path}, strings.Fields(c.flags)...)...).refused(t, c.status, c.words)
	}
	assert.NoFileExists(t, path)
}
