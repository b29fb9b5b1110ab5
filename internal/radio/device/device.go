// Package device is the contract between package radio, which supervises, and
// the drivers, which each speak to one kind of radio.
package device

import (
	"context"
	"errors"
	"math"
	"time"
)

// A burst reaches a driver as baseband samples at one low rate.
const (
	BurstRate       = 48000
	MaxBurst        = 10 * time.Second
	MaxBurstSamples = BurstRate * int(MaxBurst/time.Second)
)

// MaxTxGain is the transmit gain, in decibels, that gives full power.
const MaxTxGain = 47

// Reasons why a radio cannot be opened.
var (
	ErrNoLibrary  = errors.New("no driver library")
	ErrNotFound   = errors.New("not found")
	ErrAmbiguous  = errors.New("more than one radio matches")
	ErrPermission = errors.New("no permission")
	ErrBusy       = errors.New("busy")
	ErrSetting    = errors.New("unusable setting")
)

// Settings are what a driver is opened with.
type Settings struct {
	// Address is a serial number or the end of one, HOST:PORT or a path.
	Address string
	// Name identifies the node to a virtual air.
	Name string
	// Rate and Centre are what is wanted. The driver allows for PPM, by which the crystal is fast.
	Rate, Centre, PPM float64
	// Transmit allows transmitting, with a TxGain from 0 to MaxTxGain.
	Transmit bool
	TxGain   int
	// Amp and Bias switch on the front-end amplifier and the antenna's power.
	Amp, Bias bool
	// Warn is told of what works, but less well than it should.
	Warn func(message string)
}

// Dial returns the frequency to ask of a radio whose crystal is fast by ppm, to land on hz.
func Dial(hz, ppm float64) float64 { return hz / (1 + ppm/1e6) }

// A Sink takes whole samples, on any thread. It copies them and does not wait.
type Sink func(samples []byte)

// A Device is an open radio. Its methods are called one at a time.
type Device interface {
	// Gains lists the receive gains in decibels, rising. It is empty if there is no choice.
	Gains() []float64
	// SetGain chooses one of Gains.
	SetGain(db float64) error
	// Start begins receiving.
	Start(Sink) error
	// Check reports a stream that has ended, and how many times since the last
	// call the radio itself has dropped samples.
	Check() (drops uint64, err error)
	// Close stops the radio. The sink is not called once it has returned.
	Close() error
}

// A Transmitter is a half-duplex Device.
type Transmitter interface {
	Device
	// Stop ends receiving. The sink is not called again until Start.
	Stop() error
	// Send transmits a burst at an RF frequency, between Stop and Start.
	// However it returns, it has first tried to turn the transmitter off.
	Send(ctx context.Context, freq float64, burst []complex64) error
}

// An Inventory is what a driver library can see.
type Inventory struct {
	// Library is the file that was loaded, with its version if it tells.
	Library string
	// Caveat, if not empty, is what that version cannot do.
	Caveat string
	Radios []Found
}

// Found is a radio that is plugged in.
type Found struct {
	Model, Serial string
	// Problem, if not nil, is why it cannot be used just now.
	Problem error
}

// Span returns how long n samples last.
func Span(n int, rate float64) time.Duration {
	return time.Duration(float64(n) / rate * float64(time.Second))
}

// SplitPPM is for an RTL-SDR, which corrects its rate and tuning by whole ppm
// only. It returns those, and the centre to ask for so as to make up the rest.
func (s Settings) SplitPPM() (whole int32, centre uint32) {
	rounded := math.Round(s.PPM)
	return int32(rounded), uint32(math.Round(Dial(s.Centre, s.PPM-rounded)))
}
