package wire

// DefaultAddress is where a node listens unless it is told otherwise.
const DefaultAddress = "127.0.0.1:4331"
