package safetext

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func TestString(t *testing.T) {
	for text, want := range map[string]string{
		"Größe ok, 病棟 \uFFFD": "Größe ok, 病棟 \uFFFD",
		"a\x1b[2J\r\nb\x7f":   `a\x1b[2J\r\nb\x7f`,
		"\u009b\u202e\u2028":  `\u009b\u202e\u2028`,
		"\x9b":                `\x9b`,
		`C:\"ward"`:           `C:\"ward"`,
		"می\u200cروم":         "می\u200cروم",
	} {
		assert.Equal(t, want, String(text))
	}
}

func TestQuotedAndJSONAreSafeAndLoseNothing(t *testing.T) {
	obeyed := func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) }
	piece := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{`"`, `\`, "\xff", "\u202e", "\u009b", "\U000E0041"}))
	rapid.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOf(piece).Draw(t, "pieces"), "")
		quoted, encoded := string(AppendQuoted(nil, text)), AppendJSON(nil, text)
		for _, shown := range []string{String(text), quoted, string(encoded), ShellWord(text)} {
			require.True(t, utf8.ValidString(shown) && !strings.ContainsFunc(shown, obeyed), "%q", shown)
		}
		back, err := strconv.Unquote(quoted)
		require.NoError(t, err)
		require.Equal(t, text, back)
		require.NoError(t, json.Unmarshal(encoded, &back))
		require.Equal(t, string([]rune(text)), back)
	})
}

func TestShellWord(t *testing.T) {
	for text, want := range map[string]string{
		"out/a_2M.cs8": "out/a_2M.cs8", "": "''", "night shift": "'night shift'", "it's $(x)": `'it'\''s $(x)'`,
	} {
		assert.Equal(t, want, ShellWord(text))
	}
}
