-- A released migration is never edited: later changes go in a file of their own.
-- Columns named running_s hold the node's total running time, by which rows age.
-- Those named time_ms hold the date, which is only for showing.

-- +goose Up
PRAGMA application_id = 0x524F414D; -- "ROAM"

CREATE TABLE counters (
    running_s INTEGER NOT NULL,
    revision  INTEGER NOT NULL
);
INSERT INTO counters VALUES (0, 0);

-- What the mesh needs after a restart: its outbox, duty-cycle ledger and trust.
CREATE TABLE state (
    key   TEXT PRIMARY KEY,
    value BLOB NOT NULL
);

CREATE TABLE messages (
    seq          INTEGER PRIMARY KEY, -- its first revision
    revision     INTEGER NOT NULL UNIQUE,
    id           TEXT NOT NULL UNIQUE,
    running_s    INTEGER NOT NULL,
    time_ms      INTEGER NOT NULL,
    direction    TEXT NOT NULL,
    protocol     TEXT NOT NULL,
    type         TEXT NOT NULL,
    source       INTEGER NOT NULL,
    dest         INTEGER NOT NULL,
    priority     TEXT NOT NULL,
    text         TEXT NOT NULL,
    state        TEXT NOT NULL,
    reason       TEXT NOT NULL DEFAULT '',
    origin       TEXT NOT NULL,
    request_key  TEXT,
    trust        TEXT NOT NULL,
    signer       TEXT NOT NULL,
    cancelled    INTEGER NOT NULL DEFAULT 0,
    corroborated INTEGER NOT NULL,
    distant      INTEGER NOT NULL,
    via          INTEGER NOT NULL,
    link         TEXT, -- JSON
    packet       BLOB
);
CREATE INDEX messages_by_request ON messages (request_key) WHERE request_key IS NOT NULL;

CREATE TABLE files (
    message INTEGER PRIMARY KEY REFERENCES messages ON DELETE CASCADE,
    name    TEXT NOT NULL,
    sha256  TEXT NOT NULL,
    data    BLOB NOT NULL
);

-- MeshSOS's own table, with a last column that ties it to ours.
CREATE TABLE meshsos_messages (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    node_id       TEXT NOT NULL,
    timestamp     INTEGER NOT NULL,
    message_type  TEXT NOT NULL,
    urgency       INTEGER NOT NULL,
    lat           REAL,
    lon           REAL,
    resource_type TEXT,
    quantity      INTEGER,
    payload       TEXT,
    received_at   INTEGER DEFAULT (strftime('%s', 'now')),
    message       INTEGER NOT NULL UNIQUE REFERENCES messages ON DELETE CASCADE
);
CREATE INDEX meshsos_by_time ON meshsos_messages (timestamp);
CREATE INDEX meshsos_by_urgency ON meshsos_messages (urgency, timestamp);
CREATE INDEX meshsos_by_node ON meshsos_messages (node_id, timestamp);

-- Relayed messages have a history too, and no row in messages.
CREATE TABLE history (
    seq       INTEGER PRIMARY KEY,
    id        TEXT NOT NULL,
    running_s INTEGER NOT NULL,
    time_ms   INTEGER NOT NULL,
    event     TEXT NOT NULL,
    reason    TEXT NOT NULL,
    peer      INTEGER NOT NULL,
    link      TEXT -- JSON
);
CREATE INDEX history_by_id ON history (id);

CREATE TABLE neighbours (
    id        INTEGER NOT NULL,
    transport INTEGER NOT NULL,
    running_s INTEGER NOT NULL,
    details   TEXT NOT NULL, -- JSON
    PRIMARY KEY (id, transport)
) WITHOUT ROWID;
