package mesh_test

import (
	"crypto/sha256"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/mesh"
)

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func TestFileCrossesALossyRelay(t *testing.T) {
	for _, size := range []int{0, 1, 8 * roamen.MaxFileData, 6000} {
		w := newWorld(t)
		nodes := w.line(3, mesh.Config{})
		w.loss = 0.1
		id := must(nodes[0].SendFile(w.now, 3, "rota.csv", noise(size)))
		w.run(15 * time.Minute)
		require.Len(t, nodes[2].got, 1, "%d bytes", size)
		assert.Equal(t, &mesh.File{From: 1, Name: "rota.csv", Data: noise(size)}, nodes[2].got[0].File)
		assert.Equal(t, id, nodes[2].got[0].ID)
		assert.Equal(t, []mesh.EventKind{mesh.Queued, mesh.Acknowledged}, nodes[0].history(id))
	}
}

func TestLargestFileCrossesTheBackbone(t *testing.T) {
	w := newWorld(t)
	nodes := w.line(2, mesh.Config{Transports: backbone})
	must(nodes[0].SendFile(w.now, 2, "plan", noise(mesh.MaxFile)))
	w.run(time.Second)
	require.Len(t, nodes[1].got, 1)
	assert.Equal(t, noise(mesh.MaxFile), nodes[1].got[0].File.Data)
	_, err := nodes[0].SendFile(w.now, 2, "plan", noise(mesh.MaxFile+1))
	assert.ErrorIs(t, err, mesh.ErrMessage)
}

func TestFileResumesAfterEitherEndRestarts(t *testing.T) {
	const chunks = 64
	for end := range 2 {
		w := newWorld(t)
		nodes := w.line(2, mesh.Config{})
		must(nodes[0].SendFile(w.now, 2, "scan", noise(chunks*roamen.MaxFileData)))
		w.run(25 * time.Second)
		require.Empty(t, nodes[1].got)
		nodes[end].restart()
		w.run(5 * time.Minute)
		require.Len(t, nodes[1].got, 1)
		assert.Equal(t, noise(chunks*roamen.MaxFileData), nodes[1].got[0].File.Data)
		data := filter(nodes[0].sentOfType(roamen.TypeFileChunk), func(s sent) bool { _, ok := s.roamen().Body().(roamen.FileData); return ok })
		assert.Less(t, len(data), chunks+20, "it did not start again")
		for _, s := range nodes {
			s.save()
			assert.Len(t, s.store, 2, "only the ledger and the cell are left")
		}
	}
}

func TestEachOfferGetsAWantForTheFirstGap(t *testing.T) {
	s, sum, stamp := relay(t, backbone), sha256.Sum256([]byte("abcdefgh")), uint32(0)
	id := roamen.FileID(sum[:])
	for _, step := range []struct {
		data          string
		at, from, gap uint32
	}{{"", 0, 0, 8}, {"ef", 4, 0, 4}, {"ab", 0, 2, 2}, {"too long", 2, 2, 2}, {"cd", 2, 6, 2}, {"XX", 6, 0, 8}, {"abcdefgh", 0, 8, 0}, {"", 0, 0, 0}} {
		stamp++
		if step.data != "" {
			s.inject(7, roamenPacket(7, 1, stamp, roamen.FileData{ID: id, Offset: step.at, Data: []byte(step.data)}), overWire)
		}
		s.inject(7, roamenPacket(7, 1, stamp, roamen.FileOffer{ID: id, Size: 8, SHA256: sum, Name: "../x"}), overWire)
		assert.Equal(t, roamen.FileWant{ID: id, Offset: step.from, Count: step.gap}, s.sent[len(s.sent)-1].roamen().Body())
	}
	assert.Len(t, s.got, 1)
}

func TestFileFailsWhenNobodyAnswers(t *testing.T) {
	s := relay(t, backbone)
	id := must(s.SendFile(0, 9, "x", noise(10)))
	s.run(3 * time.Hour)
	assert.Equal(t, []mesh.EventKind{mesh.Queued, mesh.Failed}, s.history(id))
	assert.Zero(t, s.Status(s.now()).Outbox)
}
