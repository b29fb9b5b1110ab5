package hackrf

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"
	"unsafe"

	"github.com/roamsdr/roam/internal/radio/clib"
	"github.com/roamsdr/roam/internal/radio/device"
)

const (
	maxLNA, lnaStep = 40, 8
	maxVGA, vgaStep = 62, 2
	// shortfallsEvery spaces out the USB requests that ask for the count of overruns.
	shortfallsEvery = time.Second
)

// A Radio is an open HackRF. It is a device.Transmitter.
type Radio struct {
	lib      *library
	dev      uintptr // 0 once closed
	settings device.Settings
	gain     uint32
	stream   uintptr // a handle in receivers, or 0 while not receiving

	shortfalls   uint32
	shortfallsAt time.Time

	mu      sync.Mutex
	buffers map[*byte]int32 // the library's, with their lengths
}

type receiver struct {
	radio *Radio
	sink  device.Sink
}

var receivers clib.Handles[receiver]

// onSamples runs on the library's thread, which it must not hold up or call back into.
var onSamples = clib.Callback(func(t *transfer) uintptr {
	r := receivers.Get(t.rxContext)
	if r == nil {
		return 1
	}
	r.sink(unsafe.Slice(t.buffer, max(0, t.validLength&^1)))
	r.radio.noteBuffer(t)
	return 0
})

// Open opens the HackRF whose serial number ends in s.Address.
func Open(s device.Settings) (*Radio, error) {
	lib, err := load()
	if err != nil {
		return nil, err
	}
	r := &Radio{lib: lib, settings: s, buffers: map[*byte]int32{}}
	if r.dev, err = lib.openChosen(s.Address); err != nil {
		return nil, err
	}
	// Setting the rate resets the filter, so the filter comes second.
	err = cmp.Or(
		lib.check("set the rate", lib.setSampleRate(r.dev, s.Rate)),
		lib.check("set the filter", lib.setFilter(r.dev, filterFor(s.Rate))),
		r.tune(s.Centre), r.limitUnderruns())
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (l *library) openChosen(serial string) (dev uintptr, err error) {
	session.Lock()
	defer session.Unlock()
	found, err := l.begin()
	if err != nil {
		return 0, err
	}
	i, err := device.Choose(found, serial)
	if err == nil {
		dev, err = l.openListed(found[i].Serial)
	}
	if err != nil {
		l.exit()
	}
	return dev, err
}

// filterFor returns the widest filter that keeps aliases out at rate.
func filterFor(rate float64) uint32 {
	width := 1.75
	for _, mhz := range []float64{2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15} {
		if mhz*1e6 <= 0.75*rate {
			width = mhz
		}
	}
	return uint32(width * 1e6)
}

func (r *Radio) tune(hz float64) error {
	return r.lib.check("tune", r.lib.setFreq(r.dev, uint64(math.Round(device.Dial(hz, r.settings.PPM)))))
}

// setPort sets the amplifier and the antenna's power, which a stop may or may not have reset.
func (r *Radio) setPort(amp bool) error {
	on := map[bool]uint8{true: 1}
	return cmp.Or(
		r.lib.check("switch the amplifier", r.lib.setAmp(r.dev, on[amp])),
		r.lib.check("switch the antenna's power", r.lib.setAntenna(r.dev, on[r.settings.Bias])))
}

// Gains runs over the sum of the two receive stages.
func (*Radio) Gains() (gains []float64) {
	for db := 0; db <= maxLNA+maxVGA; db += vgaStep {
		gains = append(gains, float64(db))
	}
	return gains
}

// SetGain shares db about evenly between the two stages, as the makers advise.
func (r *Radio) SetGain(db float64) error {
	r.gain = uint32(db)
	lna := min((r.gain+lnaStep)/2/lnaStep*lnaStep, maxLNA)
	return cmp.Or(
		r.lib.check("set the gain", r.lib.setLNAGain(r.dev, lna)),
		r.lib.check("set the gain", r.lib.setVGAGain(r.dev, r.gain-lna)))
}

// Start begins receiving.
func (r *Radio) Start(sink device.Sink) error {
	if r.dev == 0 {
		return errors.New("it was closed to stop its transmitter")
	}
	if err := cmp.Or(r.tune(r.settings.Centre), r.SetGain(float64(r.gain)), r.setPort(r.settings.Amp)); err != nil {
		return err
	}
	stream := receivers.Add(&receiver{r, sink})
	if err := r.lib.check("start receiving", r.lib.startRX(r.dev, onSamples(), stream)); err != nil {
		receivers.Remove(stream)
		return err
	}
	r.stream, r.shortfallsAt = stream, time.Time{}
	return nil
}

// Stop ends receiving, so that Send can follow.
func (r *Radio) Stop() error {
	if r.lib.enableTxFlush == nil {
		return r.stopAndWipe()
	}
	return r.stop()
}

func (r *Radio) stop() error {
	if r.stream == 0 {
		return nil
	}
	code := r.lib.stopRX(r.dev)
	receivers.Remove(r.stream)
	r.stream = 0
	return r.lib.check("stop receiving", code)
}

func (r *Radio) noteBuffer(t *transfer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.buffers) < bufferCount {
		r.buffers[t.buffer] = t.bufferLength
	}
}

// stopAndWipe is for libraries before 2022.09.1. They begin a transmission by
// sending their buffers as they are, which would put what was last heard back on the air.
func (r *Radio) stopAndWipe() error {
	seenAll := func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return len(r.buffers) == bufferCount
	}
	for tries := 0; !seenAll(); tries++ {
		if tries == 200 {
			return errors.New("no samples are coming")
		}
		time.Sleep(10 * time.Millisecond)
	}
	if err := r.stop(); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for buffer, length := range r.buffers {
		clear(unsafe.Slice(buffer, length))
	}
	return nil
}

// Check reports a stream that has stopped, and overruns if the firmware counts them.
func (r *Radio) Check() (drops uint64, err error) {
	if code := r.lib.isStreaming(r.dev); code != codeTrue {
		return 0, fmt.Errorf("it has stopped streaming, as if unplugged (%s)", r.lib.errorName(code))
	}
	var state m0State
	if r.lib.getM0State == nil || time.Since(r.shortfallsAt) < shortfallsEvery || r.lib.getM0State(r.dev, &state) < 0 {
		return 0, nil
	}
	if !r.shortfallsAt.IsZero() { // the first reading after a start is only the base
		drops = uint64(state.shortfalls - r.shortfalls)
	}
	r.shortfalls, r.shortfallsAt = state.shortfalls, time.Now()
	return drops, nil
}

// Close idles the radio, whatever it was doing, and gives it up.
func (r *Radio) Close() error {
	if r.dev == 0 {
		return nil
	}
	stopErr := r.stop()
	session.Lock()
	defer session.Unlock()
	code := r.lib.close(r.dev)
	r.dev = 0
	r.lib.exit() // it declines while another radio is open
	return cmp.Or(stopErr, r.lib.check("close it", code))
}
