package oepb

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/fxamacker/cbor/v2"
)

// The options are constant and valid, so neither mode can fail to build.
var (
	encoder = sync.OnceValue(func() cbor.EncMode {
		mode, _ := cbor.CoreDetEncOptions().EncMode()
		return mode
	})
	checker = sync.OnceValue(func() cbor.DecMode {
		mode, _ := cbor.DecOptions{MaxNestedLevels: MaxSize}.DecMode()
		return mode
	})
)

// encode writes a body in the core deterministic encoding of RFC 8949.
func encode(body Body) ([]byte, error) {
	if body == nil {
		return nil, fmt.Errorf("%w: there is no body", ErrPayload)
	}
	entries := map[int]any{}
	for i, value := range body.entries() {
		v := reflect.ValueOf(value)
		if absent := (v.Kind() == reflect.Pointer || v.Kind() == reflect.Slice) && v.IsNil(); !absent {
			entries[i+1] = value
		}
	}
	payload, err := encoder().Marshal(entries)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrPayload, err)
	}
	return payload, nil
}

// wellFormed checks that payload is exactly one complete CBOR item.
func wellFormed(payload []byte) error {
	switch err := checker().Wellformed(payload); {
	case err == nil:
		return nil
	case len(payload) == 0:
		return fmt.Errorf("%w: it is empty", ErrPayload)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%w: its CBOR is cut short", ErrPayload)
	default:
		return fmt.Errorf("%w: it is not one CBOR item: %s", ErrPayload, strings.TrimPrefix(err.Error(), "cbor: "))
	}
}

// major is a CBOR major type.
type major uint8

const (
	majorUint major = iota
	majorNegative
	majorBytes
	majorText
	majorArray
	majorMap
	majorTag
	majorSimple
)

// item is a CBOR item, with the same number and content however wide its
// integer or however its string was cut into chunks.
type item struct {
	major      major
	indefinite bool
	number     uint64 // an integer, a count or a tag
	content    []byte // a string, or the encoding of anything but a string or an integer
}

func (i item) kind() string {
	return [...]string{
		"an unsigned integer", "a negative integer", "a byte string", "text",
		"an array", "a map", "a tagged value", "a float, boolean or null",
	}[i.major]
}

func (i item) equal(j item) bool {
	return i.major == j.major && i.number == j.number && bytes.Equal(i.content, j.content)
}

// reader walks CBOR that is known to be well formed, and finds what can still be
// wrong with it. The library's decoder would let null pass for any type, strip
// tags, and refuse an array as a key even where the key is to be ignored.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) take(n uint64) []byte {
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) head() item {
	const oneByteFollows, indefinite = 24, 31
	first := r.take(1)[0]
	head := item{major: major(first >> 5)}
	switch info := first & 0x1F; {
	case info == indefinite:
		head.indefinite = true
	case info < oneByteFollows:
		head.number = uint64(info)
	default:
		for _, b := range r.take(1 << (info - oneByteFollows)) {
			head.number = head.number<<8 | uint64(b)
		}
	}
	return head
}

// more reports whether a container has another element, and counts it off.
func (r *reader) more(head *item) bool {
	const stop = 0xFF
	switch {
	case head.indefinite && r.rest[0] == stop:
		r.take(1)
		return false
	case head.indefinite:
		return true
	case head.number == 0:
		return false
	}
	head.number--
	return true
}

func (r *reader) item() item {
	start := r.rest
	head := r.head()
	switch head.major {
	case majorUint, majorNegative:
		return head
	case majorBytes, majorText:
		return item{major: head.major, content: r.string(head)}
	case majorArray:
		for r.more(&head) {
			r.item()
		}
	case majorMap:
		r.pairs(head, func(_, _ item) {})
	case majorTag:
		r.item()
	}
	return item{major: head.major, content: start[:len(start)-len(r.rest)]}
}

func (r *reader) string(head item) []byte {
	if head.indefinite {
		joined := []byte{}
		for r.more(&head) {
			joined = append(joined, r.string(r.head())...)
		}
		return joined
	}
	b := r.take(head.number)
	if head.major == majorText && !utf8.Valid(b) {
		r.err = errNotUTF8
	}
	return b
}

func (r *reader) pairs(head item, visit func(key, value item)) {
	keys := make([]item, 0, 8)
	for r.more(&head) {
		key := r.item()
		for _, earlier := range keys {
			if key.equal(earlier) {
				r.err = errRepeatedKey
			}
		}
		keys = append(keys, key)
		visit(key, r.item())
	}
}

var (
	errNotUTF8     = fmt.Errorf("%w: it has text that is not UTF-8", ErrPayload)
	errRepeatedKey = fmt.Errorf("%w: it has a key twice", ErrPayload)
)
