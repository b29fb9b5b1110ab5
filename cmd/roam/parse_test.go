package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/internal/testenv"
)

const codeRedHex = "524f414d01ff0001ffff09056b2db2000008695a000000000000000000000000434f444520524544"

type frameVector struct {
	Name, Protocol, Hex, Error string
	Fields                     map[string]any
}

func frameVectors(t *testing.T) []frameVector {
	vectors := readJSONFile[[]frameVector](t, testenv.Shared(t, "vectors", "frames.json"))
	require.NotEmpty(t, vectors)
	return vectors
}

func TestParseVectors(t *testing.T) {
	for _, v := range frameVectors(t) {
		if v.Protocol != "roamen" {
			continue
		}
		t.Run(v.Name, func(t *testing.T) {
			for _, got := range []outcome{roam(t, "parse", v.Hex, "--json"), roam(t, "parse", v.Hex, "--json", "--protocol", "RoamEN")} {
				if v.Error != "" {
					got.refused(t, exitFailed, "RoamEN")
					continue
				}
				want := map[string]any{"protocol": "roamen", "fields": v.Fields}
				assert.Equal(t, []map[string]any{want}, jsonLines[map[string]any](t, got.done(t).stdout))
				assert.Empty(t, got.stderr)
			}
		})
	}
}

func TestParseTakesHexAsItIsCopied(t *testing.T) {
	const want = `protocol    roamen
type        emergency_broadcast
source      1
dest        65535
priority    emergency
ttl         5
timestamp   1798156800
byte_order  big
text        "CODE RED"
`
	rest := codeRedHex[8:]
	for _, args := range [][]string{
		{codeRedHex}, {"0x" + strings.ToUpper(codeRedHex) + "\r\n"}, {"52:4f:41:4d:" + rest}, {"0x52,", "0x4f,", "414d", rest},
	} {
		assert.Equal(t, want, roam(t, append([]string{"parse"}, args...)...).done(t).stdout, args)
	}
}

func TestParseRefusals(t *testing.T) {
	roam(t, "parse").refused(t, exitUsage, "roam parse --help")
	roam(t, "parse", codeRedHex, "--protocol", "aprs").refused(t, exitUsage, "use roamen, oepb or meshsos")
	roam(t, "parse", "").refused(t, exitFailed, "empty")
	roam(t, "parse", "ROAM").refused(t, exitFailed, "not hex")
	roam(t, "parse", codeRedHex+"0").refused(t, exitFailed, "odd number")
	roam(t, "parse", codeRedHex+"00").refused(t, exitFailed, "gives the payload 8 bytes, but it has 9")
	roam(t, "parse", strings.TrimSuffix(codeRedHex, "44")+"45").refused(t, exitFailed, "checksum", "0x695a")
	roam(t, "parse", "7b7d").refused(t, exitFailed, "meshsos", "RoamEN only")
	roam(t, "parse", "0101").refused(t, exitFailed, "oepb", "RoamEN only")
	roam(t, "parse", codeRedHex, "--protocol", "oepb").refused(t, exitFailed, "RoamEN only")
}
