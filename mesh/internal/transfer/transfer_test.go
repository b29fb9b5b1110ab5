package transfer

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func TestGapIsTheFirstRunOfMissingBytes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := Partial{Data: make([]byte, rapid.IntRange(0, 60).Draw(t, "size"))}
		for range 40 {
			offset, piece := rapid.IntRange(0, 64).Draw(t, "offset"), bytes.Repeat([]byte{1}, rapid.IntRange(1, 9).Draw(t, "length"))
			require.Equal(t, offset+len(piece) <= len(p.Data), p.Add(uint32(offset), piece))
			require.True(t, p.Sound())
			rest := bytes.TrimLeft(p.Data, "\x01")
			from, count := p.Gap()
			require.Equal(t, [2]int{len(p.Data) - len(rest), len(rest) - len(bytes.TrimLeft(rest, "\x00"))}, [2]int{int(from), int(count)})
		}
	})
}
