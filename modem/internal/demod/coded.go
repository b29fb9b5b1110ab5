package demod

import "github.com/roamsdr/roam/modem/internal/air"

const (
	// How often the code's decisions go back to the demodulator. Four tones gain
	// a decibel by it; two gain only where the phase wanders.
	roundsOfTwo, roundsOfFour = 1, 4
	// The max-log decoder is overconfident by about this much.
	feedbackTrust = 0.75
	// listPaths frames are tried in the end. Each is one chance in 2³² of a wrong frame.
	listPaths = 256
)

// viterbi decodes the body in d.soft, and returns its link frame if the CRC holds.
func (d *Decoder) viterbi() []byte {
	d.data = d.fec.Decode(d.data[:0], d.deinterleave(d.soft, air.HeaderSymbols))
	if frame, ok := air.Frame(d.data); ok {
		return frame
	}
	return nil
}

// codedCoherently finishes a coded burst that d.coherent has begun on.
func (d *Decoder) codedCoherently(most Effort) ([]byte, Effort) {
	c := &d.coherent
	d.soft = c.softBits(d.soft)
	if frame := d.viterbi(); frame != nil || most == Coherent {
		return frame, Coherent
	}
	// Knowing most symbols sharpens the carrier's phase and the timing. With four
	// tones, knowing one bit of a symbol also halves the rivals of the other.
	rounds := roundsOfTwo
	if c.four {
		rounds = roundsOfFour
	}
	for round := range rounds {
		d.extrinsic = d.fec.Extrinsic(d.extrinsic[:0], d.coded)
		d.interleave(c.prior, d.extrinsic, feedbackTrust/softPerNat)
		c.improve()
		if round%2 == 0 {
			c.remodel()
			c.retime()
		}
		d.soft = c.softBits(d.soft)
		if frame := d.viterbi(); frame != nil {
			return frame, Utmost
		}
	}
	body, _, ok := d.fec.List(d.data[:0], d.coded, listPaths, crcHolds)
	if d.data = body; !ok {
		return nil, Utmost
	}
	frame, _ := air.Frame(body)
	return frame, Utmost
}

func crcHolds(body []byte) bool {
	_, ok := air.Frame(body)
	return ok
}
