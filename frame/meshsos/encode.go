package meshsos

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// AppendBinary appends the message to b as compact JSON and a newline, by which
// MeshSOS gateways find its end. It refuses a message that [Parse] would.
func (m Message) AppendBinary(b []byte) ([]byte, error) {
	if err := m.check(); err != nil {
		return b, err
	}
	w := writer{out: b, separator: '{'}
	w.text(fieldNodeID, &m.NodeID)
	w.integer(fieldTimestamp, m.Timestamp)
	w.text(fieldType, (*string)(&m.Type))
	w.integer(fieldUrgency, int64(m.Urgency))
	w.number(fieldLat, m.Lat)
	w.number(fieldLon, m.Lon)
	w.text(fieldResource, m.Resource)
	if m.Quantity != nil {
		w.integer(fieldQuantity, int64(*m.Quantity))
	}
	w.text(fieldText, m.Text)
	w.out = append(w.out, "}\n"...)
	if w.err != nil {
		return b, w.err
	}
	if size := len(w.out) - len(b); size > MaxSize { // control characters take six bytes each
		return b, errTooLong(size)
	}
	return w.out, nil
}

// MarshalBinary returns the message's bytes. See [Message.AppendBinary].
func (m Message) MarshalBinary() ([]byte, error) { return m.AppendBinary(nil) }

type writer struct {
	out       []byte
	separator byte
	err       error
}

func (w *writer) key(f field) {
	w.out = append(append(append(w.out, w.separator, '"'), fieldNames[f]...), '"', ':')
	w.separator = ','
}

func (w *writer) integer(f field, n int64) {
	w.key(f)
	w.out = strconv.AppendInt(w.out, n, 10)
}

func (w *writer) number(f field, x *float64) {
	if x != nil {
		w.key(f)
		w.out = strconv.AppendFloat(w.out, *x, 'g', -1, 64)
	}
}

// text escapes only what JSON insists on, since every byte is airtime.
func (w *writer) text(f field, s *string) {
	if s == nil {
		return
	}
	if !utf8.ValidString(*s) {
		w.err = f.errorf("is not UTF-8")
	}
	w.key(f)
	w.out = append(w.out, '"')
	for _, c := range []byte(*s) {
		if !needsEscape(c) {
			w.out = append(w.out, c)
		} else if i := strings.IndexByte(escapedBytes, c); i >= 0 {
			w.out = append(w.out, '\\', escapeLetters[i])
		} else {
			w.out = fmt.Appendf(w.out, `\u%04x`, c)
		}
	}
	w.out = append(w.out, '"')
}
