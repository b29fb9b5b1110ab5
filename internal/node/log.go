package node

import (
	"io"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/roamsdr/roam/internal/config"
)

const (
	logQueue = 1024
	// logPatience is how long Close waits for a reader that may never come.
	logPatience = time.Second
)

// A Log is a structured log that never keeps its caller waiting. If whatever
// reads it stops, lines are dropped and counted.
type Log struct {
	*slog.Logger
	queue *lineQueue
}

type lineQueue struct {
	lines   chan []byte
	dropped atomic.Uint64
	closing chan struct{}
	done    chan struct{}
}

// NewLog starts a log on w.
func NewLog(w io.Writer, cfg config.Log) *Log {
	q := &lineQueue{lines: make(chan []byte, logQueue), closing: make(chan struct{}), done: make(chan struct{})}
	go q.drain(w)
	options := &slog.HandlerOptions{Level: cfg.Level}
	if cfg.JSON {
		return &Log{slog.New(slog.NewJSONHandler(q, options)), q}
	}
	return &Log{slog.New(slog.NewTextHandler(q, options)), q}
}

// Close writes out what is waiting, if that can be done soon.
func (l *Log) Close() {
	close(l.queue.closing)
	select {
	case <-l.queue.done:
	case <-time.After(logPatience):
	}
}

func (q *lineQueue) Write(line []byte) (int, error) {
	select {
	case q.lines <- slices.Clone(line):
	default:
		q.dropped.Add(1)
	}
	return len(line), nil
}

func (q *lineQueue) drain(w io.Writer) {
	defer close(q.done)
	for {
		select {
		case line := <-q.lines:
			if _, err := w.Write(line); err != nil {
				q.dropped.Add(1)
			}
		case <-q.closing:
			if len(q.lines) == 0 {
				return
			}
		}
	}
}
