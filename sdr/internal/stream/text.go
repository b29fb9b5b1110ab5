package stream

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

// Text gives r as UTF-8 with no byte order mark, whichever way a Windows editor saved it.
func Text(r io.Reader) io.Reader {
	b := bufio.NewReader(r)
	head, _ := b.Peek(3) // an error comes again with the next read
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		_, _ = b.Discard(3)
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		_, _ = b.Discard(2)
		return &utf16Reader{r: b, order: binary.LittleEndian}
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		_, _ = b.Discard(2)
		return &utf16Reader{r: b, order: binary.BigEndian}
	}
	return b
}

type utf16Reader struct {
	r       io.Reader
	order   binary.ByteOrder
	unit    [2]byte
	decoded []byte
}

func (u *utf16Reader) Read(p []byte) (int, error) {
	var err error
	for len(u.decoded) < len(p) && err == nil {
		var r rune
		if r, err = u.next(); utf16.IsSurrogate(r) {
			var low rune
			low, err = u.next()
			r = utf16.DecodeRune(r, low)
		}
		if err == nil {
			u.decoded = utf8.AppendRune(u.decoded, r)
		}
	}
	if len(u.decoded) == 0 {
		return 0, err
	}
	n := copy(p, u.decoded)
	u.decoded = u.decoded[n:]
	return n, nil
}

func (u *utf16Reader) next() (rune, error) {
	if _, err := io.ReadFull(u.r, u.unit[:]); err != nil {
		return 0, err
	}
	return rune(u.order.Uint16(u.unit[:])), nil
}
