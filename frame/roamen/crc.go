package roamen

// crcTables[k][b] is the CRC-16/CCITT remainder of byte b followed by k zeros.
// Eight tables take eight bytes a step, with no dependency between the look-ups.
var crcTables = func() (t [8][256]uint16) {
	const polynomial = 0x1021
	for b := range t[0] {
		crc := uint16(b) << 8
		for range 8 {
			crc = crc<<1 ^ polynomial*(crc>>15)
		}
		t[0][b] = crc
	}
	for k := 1; k < len(t); k++ {
		for b, crc := range &t[k-1] {
			t[k][b] = crc<<8 ^ t[0][crc>>8]
		}
	}
	return t
}()

// checksum returns the CRC of a whole packet, taking its checksum field as zero.
func checksum(packet []byte) uint16 {
	header := [HeaderSize]byte(packet)
	header[atChecksum], header[atChecksum+1] = 0, 0
	return updateCRC(updateCRC(0xFFFF, header[:]), packet[HeaderSize:])
}

func updateCRC(crc uint16, p []byte) uint16 {
	t := &crcTables
	for ; len(p) >= 8; p = p[8:] {
		rest := t[5][p[2]] ^ t[4][p[3]] ^ t[3][p[4]] ^ t[2][p[5]] ^ t[1][p[6]] ^ t[0][p[7]]
		crc = rest ^ t[7][p[0]^byte(crc>>8)] ^ t[6][p[1]^byte(crc)]
	}
	for _, b := range p {
		crc = crc<<8 ^ t[0][b^byte(crc>>8)]
	}
	return crc
}
