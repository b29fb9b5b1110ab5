package node

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/roamsdr/roam/mesh"
)

const (
	// The node's own records, among the mesh's, say when the last save was.
	uptimeKey = "node/uptime" // how long the machine had been up
	dateKey   = "node/date"   // in Unix seconds, and absent unless it was believed

	// These are the mesh's.
	ledgerKey    = "ledger"
	outboxPrefix = "outbox/"
)

func numberRecord(key string, value int64) mesh.Record {
	return mesh.Record{Key: key, Value: binary.BigEndian.AppendUint64(nil, uint64(value))}
}

func savedNumber(records []mesh.Record, key string) (int64, bool) {
	for _, r := range records {
		if r.Key == key && len(r.Value) == 8 {
			return int64(binary.BigEndian.Uint64(r.Value)), true
		}
	}
	return 0, false
}

// timeRecords let the next start work out for how long the node was off.
func (n *Node) timeRecords() []mesh.Record {
	date := mesh.Record{Key: dateKey}
	if n.calendar.set {
		date = numberRecord(dateKey, n.calendar.date().Unix())
	}
	return []mesh.Record{numberRecord(uptimeKey, int64(machineUptime())), date}
}

// restore gives the mesh its saved state. Caution cuts both ways: the ledger must age
// by no more than uptime proves, and the outbox by as much as a believed date shows.
func (n *Node) restore(records []mesh.Record) error {
	var proven time.Duration
	if upThen, ok := savedNumber(records, uptimeKey); ok {
		proven = downtime(time.Duration(upThen), machineUptime())
	}
	likely := proven
	if then, ok := savedNumber(records, dateKey); ok && n.calendar.believed() {
		likely = max(proven, n.calendar.date().Sub(time.Unix(then, 0)))
	}
	if n.store.Stats().SetAside != "" && !slices.ContainsFunc(records, func(r mesh.Record) bool { return r.Key == ledgerKey }) {
		// The mesh takes a ledger that it cannot read as spent, and its error says only that.
		_ = n.mesh.Restore([]mesh.Record{{Key: ledgerKey, Value: []byte{}}}, 0)
		n.log.Warn("the duty-cycle ledger was lost with the store, so for an hour its share for ordinary traffic counts as spent")
	}
	var outbox, rest []mesh.Record
	for _, r := range records {
		if strings.HasPrefix(r.Key, outboxPrefix) {
			outbox = append(outbox, r)
		} else {
			rest = append(rest, r)
		}
	}
	return errors.Join(n.mesh.Restore(rest, proven), n.mesh.Restore(outbox, likely))
}
