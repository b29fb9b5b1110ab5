package modem

import "time"

// Burst is a burst whose CRC held.
type Burst struct {
	Start    time.Duration // of the lead, from the first sample
	Duration time.Duration
	Offset   float64 // of the carrier from the centre, in hertz
	SNR      float64 // Es/N0 in decibels: the signal's power over the noise's in 4800 Hz
	Mode     Mode
	// Data is the RoamEN packet in Plain, and the link frame otherwise. It is the caller's to keep.
	Data []byte
}

// Loss is a burst whose lead was found, but which could not be read.
type Loss struct {
	Start time.Duration
	// Duration is what the header claimed, or without one that of a lead and a header.
	Duration time.Duration
	Offset   float64
	SNR      float64 // over the lead
	Mode     Mode    // zero without a header
	Cause    Cause
}

// Cause is why a burst was lost.
type Cause uint8

// The causes. Stats counts each.
const (
	BadHeader   Cause = iota + 1 // neither a header nor a plain packet followed the lead
	UnknownMode                  // a sound header named a mode or a length that this version lacks
	BadCRC                       // the body had too many errors
	CutOff                       // the recording or the signal ended before the burst did
	Collision                    // another burst was on the same frequency at the same time
	Overload                     // it needed more work or memory than was left to give
)

// String returns the cause in a word or two.
func (c Cause) String() string {
	if c < BadHeader || c > Overload {
		return "unknown"
	}
	return [...]string{"header", "unknown mode", "crc", "cut off", "collision", "overload"}[c-BadHeader]
}

// Stats counts what a Receiver has met.
type Stats struct {
	Samples uint64
	Bursts  uint64 // decoded
	// Uncovered counts the bursts among those that were found by subtracting a stronger one.
	Uncovered uint64

	// Bursts lost, by Cause.
	BadHeaders, UnknownModes, BadCRCs, CutOffs, Collisions, Overloads uint64

	// FaintLeads counts what may have been leads, noise or the traces of a stronger burst, and led to nothing.
	FaintLeads uint64
	// Ghosts counts second copies of a burst, made by the radio's distortion, that were not reported.
	Ghosts uint64
	// Shed counts the times that a weak burst or a collision got less than full
	// effort, because the budget for that second of signal was spent.
	Shed uint64
	// Unsearched counts possible signals that were not looked at, because too many were being followed.
	Unsearched uint64
}

func (s *Stats) count(c Cause) {
	*[...]*uint64{&s.BadHeaders, &s.UnknownModes, &s.BadCRCs, &s.CutOffs, &s.Collisions, &s.Overloads}[c-BadHeader]++
}
