package rtlsdr

import (
	"cmp"
	"fmt"
	"math"
	"time"
	"unsafe"

	"github.com/roamsdr/roam/internal/radio/clib"
	"github.com/roamsdr/roam/internal/radio/device"
)

const (
	// A buffer is about bufferTime long, in whole bufferUnits: the library
	// silently swaps an odd length for one of up to half a second.
	bufferTime  = 10 * time.Millisecond
	bufferUnit  = 16384
	bufferCount = 32
)

// A Radio is an open dongle. It is a device.Device.
type Radio struct {
	lib      *library
	dev      uintptr
	settings device.Settings
	gains    []float64

	readEnded chan struct{} // nil until Start
	readCode  int32         // set before readEnded is closed
}

var sinks clib.Handles[device.Sink]

var onSamples = clib.Callback(func(buffer *byte, length, context uintptr) uintptr {
	if sink := sinks.Get(context); sink != nil {
		(*sink)(unsafe.Slice(buffer, uint32(length)&^1)) // the rest of length's register is rubbish
	}
	return 0
})

// Open opens the dongle whose serial number ends in s.Address.
func Open(s device.Settings) (*Radio, error) {
	lib, err := load()
	if err != nil {
		return nil, err
	}
	index, err := device.Choose(lib.list(), s.Address)
	if err != nil {
		return nil, err
	}
	r := &Radio{lib: lib, settings: s}
	if r.dev, err = lib.openIndex(index); err != nil {
		return nil, err
	}
	if err := r.configure(); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Radio) configure() error {
	lib, s := r.lib, r.settings
	if err := check("set the rate", lib.setSampleRate(r.dev, uint32(math.Round(s.Rate)))); err != nil {
		return err
	}
	ppm, centre := s.SplitPPM()
	if code := lib.setCorrection(r.dev, ppm); code < 0 && code != codeUnchanged {
		return check("set the correction", code)
	}
	if code := lib.setCentre(r.dev, centre); code < 0 {
		return fmt.Errorf("could not tune to %d Hz (%d); check that its tuner reaches so far", centre, code)
	}
	if count := lib.tunerGains(r.dev, nil); count > 0 {
		tenths := make([]int32, count)
		lib.tunerGains(r.dev, &tenths[0])
		for _, g := range tenths {
			r.gains = append(r.gains, float64(g)/10)
		}
	}
	return cmp.Or(
		check("take over the gain", lib.setGainMode(r.dev, 1)),
		check("turn its own gain control off", lib.setAGCMode(r.dev, 0)),
		r.setBias(s.Bias))
}

func (r *Radio) setBias(on bool) error {
	switch {
	case r.lib.setBiasTee != nil:
		return check("switch the antenna's power", r.lib.setBiasTee(r.dev, map[bool]int32{true: 1}[on]))
	case on:
		return fmt.Errorf("%w: this librtlsdr cannot switch the antenna's power; upgrade it, or leave out bias", device.ErrSetting)
	}
	return nil
}

// Gains lists the tuner's steps.
func (r *Radio) Gains() []float64 { return r.gains }

// SetGain chooses one of Gains.
func (r *Radio) SetGain(db float64) error {
	return check("set the gain", r.lib.setGain(r.dev, int32(math.Round(10*db))))
}

// Start begins receiving.
func (r *Radio) Start(sink device.Sink) error {
	if err := check("reset its buffer", r.lib.resetBuffer(r.dev)); err != nil {
		return err
	}
	length := bufferUnit * uint32(max(1, math.Round(2*r.settings.Rate*bufferTime.Seconds()/bufferUnit)))
	r.readEnded = make(chan struct{})
	go func() {
		defer close(r.readEnded)
		handle := sinks.Add(&sink)
		defer sinks.Remove(handle)
		r.readCode = r.lib.readAsync(r.dev, onSamples(), handle, bufferCount, length)
	}()
	return nil
}

// Check reports a read that has returned, which even with 0 means that the dongle has gone.
func (r *Radio) Check() (uint64, error) {
	select {
	case <-r.readEnded:
		return 0, fmt.Errorf("it has stopped streaming, as if unplugged (%d)", r.readCode)
	default:
		return 0, nil
	}
}

// Close ends the read and gives the dongle up.
func (r *Radio) Close() error {
	// The library forgets a cancellation that comes before the read has begun.
	for reading := r.readEnded != nil; reading; {
		select {
		case <-r.readEnded:
			reading = false
		case <-time.After(5 * time.Millisecond):
			r.lib.cancelAsync(r.dev)
		}
	}
	var err error
	if r.settings.Bias {
		err = r.setBias(false)
	}
	return cmp.Or(check("close it", r.lib.close(r.dev)), err)
}
