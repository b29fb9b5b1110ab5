package store

import (
	"context"
	"database/sql"

	"github.com/roamsdr/roam/internal/api/wire"
)

const selectSOS = `SELECT id, node_id, timestamp, message_type, urgency, lat, lon, resource_type, quantity, payload FROM meshsos_messages `

func scanSOS(rows *sql.Rows) (m wire.SOSMessage, err error) {
	err = rows.Scan(&m.ID, &m.NodeID, &m.Timestamp, &m.Type, &m.Urgency, &m.Lat, &m.Lon, &m.Resource, &m.Quantity, &m.Payload)
	return m, err
}

// SOSMessages returns MeshSOS messages, newest first by their own timestamps.
func (s *Store) SOSMessages(ctx context.Context, limit int) ([]wire.SOSMessage, error) {
	return collect(ctx, s.reader, scanSOS, selectSOS+`ORDER BY timestamp DESC, id DESC LIMIT ?`, limit)
}

// SOSUrgent returns MeshSOS messages of at least an urgency, the most urgent first and then the newest.
func (s *Store) SOSUrgent(ctx context.Context, urgency, limit int) ([]wire.SOSMessage, error) {
	return collect(ctx, s.reader, scanSOS, selectSOS+`WHERE urgency >= ? ORDER BY urgency DESC, timestamp DESC, id DESC LIMIT ?`, urgency, limit)
}

// SOSNodes returns each MeshSOS sender, the latest first.
func (s *Store) SOSNodes(ctx context.Context) ([]wire.SOSNode, error) {
	return collect(ctx, s.reader, func(rows *sql.Rows) (n wire.SOSNode, err error) {
		err = rows.Scan(&n.NodeID, &n.LastSeen, &n.Type, &n.Urgency, &n.Lat, &n.Lon, &n.Count)
		return n, err
	}, `SELECT node_id, timestamp, message_type, urgency, lat, lon, total
		FROM (SELECT node_id AS sender, count(*) AS total FROM meshsos_messages GROUP BY node_id)
		JOIN meshsos_messages ON id = (SELECT id FROM meshsos_messages WHERE node_id = sender ORDER BY timestamp DESC, id DESC LIMIT 1)
		ORDER BY timestamp DESC, id DESC`)
}

// SOSTotals returns the number of MeshSOS messages, and the latest timestamp if there is one.
func (s *Store) SOSTotals(ctx context.Context) (count int64, latest *int64, err error) {
	err = s.reader.QueryRowContext(ctx, `SELECT count(*), max(timestamp) FROM meshsos_messages`).Scan(&count, &latest)
	return count, latest, err
}
