// Package table has the bounded map that every cache and table of the mesh is made of.
package table

import (
	"iter"
	"time"
)

// Table is a map that keeps its entries in the order in which they were put, so
// that walking and evicting never depend on Go's map order. It takes memory only
// as it fills.
type Table[K comparable, V any] struct {
	// Limit is the most entries held. The oldest makes way for a new one.
	Limit int
	// Life is how long an entry lasts after it was put, or zero for ever.
	Life time.Duration
	// Evicted, if set, is told of each entry that age or a lack of room removes.
	Evicted func(value V, full bool)

	entries        map[K]*entry[K, V]
	oldest, newest *entry[K, V]
}

type entry[K comparable, V any] struct {
	key          K
	value        V
	put          time.Duration
	older, newer *entry[K, V]
}

// Len returns the number of entries, with any that Expire has yet to remove.
func (t *Table[K, V]) Len() int { return len(t.entries) }

// Get returns the live value under key, or the zero value.
func (t *Table[K, V]) Get(now time.Duration, key K) (value V) {
	if e := t.entries[key]; e != nil && !t.expired(now, e) {
		return e.value
	}
	return value
}

// Put stores value under key as the newest entry.
func (t *Table[K, V]) Put(now time.Duration, key K, value V) {
	t.Expire(now)
	e := t.entries[key]
	switch {
	case e != nil:
		t.unlink(e)
	case len(t.entries) >= t.Limit:
		e = t.evict(true)
		e.key = key
		t.entries[key] = e
	default:
		if t.entries == nil {
			t.entries = make(map[K]*entry[K, V])
		}
		e = &entry[K, V]{key: key}
		t.entries[key] = e
	}
	e.value, e.put, e.older, e.newer = value, now, t.newest, nil
	if t.newest != nil {
		t.newest.newer = e
	} else {
		t.oldest = e
	}
	t.newest = e
}

// Delete removes the entry under key, if there is one.
func (t *Table[K, V]) Delete(key K) {
	if e := t.entries[key]; e != nil {
		t.unlink(e)
		delete(t.entries, key)
	}
}

// Expire removes the entries that have outlived Life.
func (t *Table[K, V]) Expire(now time.Duration) {
	for t.oldest != nil && t.expired(now, t.oldest) {
		t.evict(false)
	}
}

// All yields the entries, oldest first. The caller may delete the one it holds.
func (t *Table[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		for e := t.oldest; e != nil; {
			next := e.newer
			if !yield(e.key, e.value) {
				return
			}
			e = next
		}
	}
}

// Age returns how long ago the entry under key was put. It must exist.
func (t *Table[K, V]) Age(now time.Duration, key K) time.Duration { return now - t.entries[key].put }

func (t *Table[K, V]) expired(now time.Duration, e *entry[K, V]) bool {
	return t.Life > 0 && now-e.put >= t.Life
}

func (t *Table[K, V]) evict(full bool) *entry[K, V] {
	e := t.oldest
	t.unlink(e)
	delete(t.entries, e.key)
	if t.Evicted != nil {
		t.Evicted(e.value, full)
	}
	return e
}

func (t *Table[K, V]) unlink(e *entry[K, V]) {
	if e.older != nil {
		e.older.newer = e.newer
	} else {
		t.oldest = e.newer
	}
	if e.newer != nil {
		e.newer.older = e.older
	} else {
		t.newest = e.older
	}
}
