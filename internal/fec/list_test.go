package fec

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func refuse([]byte) bool { return false }

// listScores returns the metrics of the paths that List offers, which must all differ.
func listScores(t *testing.T, d *Decoder, soft []int8, paths int) (scores []int) {
	t.Helper()
	seen := map[string]bool{}
	data, tried, ok := d.List(nil, soft, paths, func(data []byte) bool {
		seen[string(data)] = true
		scores = append(scores, score(data, soft))
		return false
	})
	require.False(t, ok)
	require.Empty(t, data)
	require.Len(t, scores, tried)
	require.Equal(t, tried, len(seen), "a path came twice")
	return scores
}

func TestListAgreesWithBruteForce(t *testing.T) {
	var d Decoder
	for n := 1; n <= 2 && (n == 1 || !testing.Short()); n++ {
		for name, soft := range awkwardFrames(seeded(n), n) {
			var all []int
			for i := range 1 << (8 * n) {
				all = append(all, score([]byte{byte(i), byte(i >> 8)}[:n], soft))
			}
			all = largest(all, MaxPaths)
			for _, paths := range []int{MaxPaths, 1, 2, 3, 100, 255, 256, 257, MaxPaths + 1} {
				require.Equal(t, all[:min(paths, len(all))], listScores(t, &d, soft, paths), "%s, %d bytes, %d paths", name, n, paths)
			}
		}
	}
}

func TestListAgreesWithAParallelList(t *testing.T) {
	var d Decoder
	jobs := []struct{ bytes, paths int }{{9, 20}, {4, 120}, {24, 24}, {140, 3}}
	if testing.Short() {
		jobs = jobs[:1]
	}
	for _, job := range jobs {
		for name, soft := range awkwardFrames(seeded(job.bytes), job.bytes) {
			require.Equal(t, bestScores(soft, job.paths), listScores(t, &d, soft, job.paths), "%s, %+v", name, job)
		}
	}
}

func TestListStartsWithDecode(t *testing.T) {
	var d Decoder
	for name, soft := range awkwardFrames(seeded(1), 20) {
		data, tried, ok := d.List(nil, soft, 8, func([]byte) bool { return true })
		assert.True(t, ok && tried == 1, name)
		assert.Equal(t, d.Decode(nil, soft), data, name)
	}
}

func TestListStopsAtWhatIsAccepted(t *testing.T) {
	var d Decoder
	soft := noisyFrame(seeded(1), 70, 1)
	var hundredth []byte
	d.List(nil, soft, 100, func(data []byte) bool {
		hundredth = bytes.Clone(data)
		return false
	})
	calls := 0
	data, tried, ok := d.List([]byte("kept"), soft, 100, func([]byte) bool {
		calls++
		return calls == 100
	})
	assert.True(t, ok)
	assert.Equal(t, 100, tried)
	assert.Equal(t, append([]byte("kept"), hundredth...), data)
	assert.Empty(t, listScores(t, &d, soft, 0))
}

func TestLongestListIsBounded(t *testing.T) {
	const n = 1027
	var d Decoder
	for name, soft := range awkwardFrames(seeded(1), n) {
		if testing.Short() && name != "noisy" {
			continue
		}
		_, tried, _ := d.List(nil, soft, MaxPaths, refuse)
		assert.Equal(t, MaxPaths, tried, name)
		assert.Less(t, len(d.list.detours), MaxPaths*n/4, name)
	}
}
