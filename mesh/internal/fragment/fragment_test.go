package fragment

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/roamsdr/roam/frame"
	_ "github.com/roamsdr/roam/internal/testenv/seeded"
)

func TestFragmentsJoinInAnyOrderWithRepeats(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mtu := rapid.IntRange(MinMTU, 300).Draw(t, "mtu")
		link := rapid.SliceOfN(rapid.Byte(), mtu+1, frame.MaxSize).Draw(t, "frame")
		pieces := rapid.Permutation(Split(link, mtu, 7, 9)).Draw(t, "order")
		j := NewJoiner(time.Second, func() { t.Fatal("a frame was lost") })
		for i, piece := range pieces {
			require.LessOrEqual(t, len(piece), mtu)
			whole, ok := j.Add(0, piece)
			require.True(t, ok)
			if i == len(pieces)-1 {
				require.Equal(t, link, whole)
			} else {
				whole, _ = j.Add(0, piece)
				require.Nil(t, whole)
			}
		}
	})
}

func TestFragmentFormatIsOneThatOtherReceiversPassOver(t *testing.T) {
	pieces := Split([]byte("0123456789ABCDEFG"), 16, 0x0102, 9)
	assert.Equal(t, [][]byte{[]byte("\x05\x01\x02\x09\x00\x020123456789"), []byte("\x05\x01\x02\x09\x01\x02ABCDEFG")}, pieces)
	_, err := frame.ParseLink(pieces[0])
	assert.ErrorIs(t, err, frame.ErrKind)
}

func TestOneSenderCannotCrowdOutAnother(t *testing.T) {
	link, j := make([]byte, 20), NewJoiner(time.Second, func() {})
	honest := Split(link, 16, 1, 0)
	j.Add(0, honest[0])
	for number := range 1000 {
		j.Add(0, Split(link, 16, 2, uint8(number))[0])
	}
	whole, _ := j.Add(0, honest[1])
	assert.Equal(t, link, whole)
}

func FuzzAdd(f *testing.F) {
	f.Add([]byte{5, 0, 1, 0, 0, 2, 9}, []byte{5, 0, 1, 0, 1, 2, 9})
	f.Add([]byte{5, 0, 1, 0, 0, 2, 9}, append([]byte{5, 0, 1, 0, 1, 2}, make([]byte, frame.MaxSize)...))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		j := NewJoiner(time.Second, func() {})
		j.Add(0, first)
		whole, _ := j.Add(0, second)
		assert.LessOrEqual(t, len(whole), frame.MaxSize)
	})
}
