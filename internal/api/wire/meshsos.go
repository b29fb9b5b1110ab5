package wire

// SOSMessage is a message in MeshSOS's own shape, where an absent field is null.
type SOSMessage struct {
	ID        int64    `json:"id"`
	NodeID    string   `json:"node_id"`
	Timestamp int64    `json:"timestamp"`
	Type      string   `json:"message_type"`
	Urgency   int      `json:"urgency"`
	Lat       *float64 `json:"lat"`
	Lon       *float64 `json:"lon"`
	Resource  *string  `json:"resource_type"`
	Quantity  *int     `json:"quantity"`
	Payload   *string  `json:"payload"`
}

// SOSNode sums up one MeshSOS sender by its latest message.
type SOSNode struct {
	NodeID   string   `json:"node_id"`
	LastSeen int64    `json:"last_seen"`
	Type     string   `json:"last_message_type"`
	Urgency  int      `json:"last_urgency"`
	Lat      *float64 `json:"last_lat"`
	Lon      *float64 `json:"last_lon"`
	Count    int64    `json:"message_count"`
}

// SOSHealth is MeshSOS's health report.
type SOSHealth struct {
	Status string `json:"status"`
	DBOK   bool   `json:"db_ok"`
	Total  int64  `json:"total_messages"`
	Last   *int64 `json:"last_message_timestamp"`
}
