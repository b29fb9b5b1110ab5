package oepb

import (
	"fmt"
	"slices"
)

// record holds the values of the keys that some payload defines. Its accessors
// keep the first fault in err and then return harmless values, so that a schema
// reads as a plain list of fields.
type record struct {
	values [6]item // by key, 1 to 5
	found  [6]bool
	err    error
}

func (r *record) read(payload []byte) error {
	if err := wellFormed(payload); err != nil {
		return err
	}
	in := reader{rest: payload}
	top := in.head()
	if top.major != majorMap {
		return fmt.Errorf("%w: it is %s, not a map", ErrPayload, top.kind())
	}
	in.pairs(top, func(key, value item) {
		if key.major == majorUint && key.number < uint64(len(r.values)) {
			r.values[key.number], r.found[key.number] = value, true
		}
	})
	return in.err
}

func (r *record) has(key int) bool { return r.found[key] }

func optional[T any](r *record, key int, read func() T) *T {
	if !r.has(key) {
		return nil
	}
	return new(read())
}

func (r *record) fail(key int, name, format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("%w: the %s (key %d) %s", ErrPayload, name, key, fmt.Sprintf(format, args...))
	}
}

// value returns the value of a key that must be there, with the given major type.
func (r *record) value(key int, name string, want major) item {
	switch v := r.values[key]; {
	case !r.has(key):
		r.fail(key, name, "is missing")
	case v.major != want:
		r.fail(key, name, "is %s, not %s", v.kind(), item{major: want}.kind())
	default:
		return v
	}
	return item{}
}

func (r *record) uint(key int, name string, limit uint32) uint32 {
	n := r.value(key, name, majorUint).number
	if n > uint64(limit) {
		r.fail(key, name, "is %d, and the limit is %d", n, limit)
	}
	return uint32(n)
}

func (r *record) angle(key int, name string, limit uint64) Microdegrees {
	v := r.values[key]
	if v.major == majorNegative && v.number < limit {
		return -1 - Microdegrees(v.number)
	}
	if v.major == majorNegative || r.value(key, name, majorUint).number > limit {
		r.fail(key, name, "is outside -%d to %[1]d degrees", limit/1e6)
	}
	return Microdegrees(v.number)
}

func (r *record) content(key int, name string, want major, limit int) []byte {
	b := r.value(key, name, want).content
	if len(b) > limit {
		r.fail(key, name, "has %d bytes, and the limit is %d", len(b), limit)
	}
	return b
}

func (r *record) text(key, limit int) string {
	return string(r.content(key, "text", majorText, limit))
}

func (r *record) opaque(key int, name string) []byte {
	if !r.has(key) {
		return nil
	}
	return slices.Clone(r.content(key, name, majorBytes, maxOpaque))
}

// fill copies a byte string that must be exactly as long as dst.
func (r *record) fill(dst []byte, key int, name string) {
	b := r.value(key, name, majorBytes).content
	if len(b) != len(dst) {
		r.fail(key, name, "has %d bytes, not %d", len(b), len(dst))
	}
	copy(dst, b)
}
