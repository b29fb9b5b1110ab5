package air

// Header returns the three bytes that announce a coded burst.
func (l Layout) Header() [3]byte {
	high, low := byte(l.Mode)<<4|byte(l.Bytes>>8), byte(l.Bytes)
	return [3]byte{high, low, crc8(high, low)}
}

// HeaderBits returns the header as sent, one bit to a byte.
func (l Layout) HeaderBits() []byte {
	header := l.Header()
	return protect(header[:], 0)
}

// ParseHeader reads a header and reports whether its CRC holds. The layout
// may still be one that this version does not know: see Known.
func ParseHeader(header [3]byte) (Layout, bool) {
	l := Layout{Mode: Mode(header[0] >> 4), Bytes: int(header[0]&15)<<8 | int(header[1])}
	return l, crc8(header[0], header[1]) == header[2]
}

// Known reports whether a header may announce this layout.
func (l Layout) Known() bool {
	return (l.Mode == FSK2 || l.Mode == FSK4) && l.Bytes >= 1 && l.Bytes <= MaxFrame
}

func crc8(high, low byte) byte {
	crc := byte(0xFF)
	for _, b := range [...]byte{high, low} {
		crc ^= b
		for range 8 {
			crc = crc<<1 ^ crc>>7*0x07
		}
	}
	return crc
}
