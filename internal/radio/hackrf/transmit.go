package hackrf

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/radio/clib"
	"github.com/roamsdr/roam/internal/radio/device"
)

const (
	// The oscillator sits txOffset from the burst, towards bandMiddle. Its
	// leakage then falls between two channels, and the image stays in the band.
	txOffset   = 262.5e3
	bandMiddle = 433.92e6
	amplitude  = 0.9
	// settleTime of silence comes first. How long the radio takes to switch is not specified.
	settleTime = 2 * time.Millisecond
	// underrunTime without samples makes the radio idle itself, as when this process dies.
	underrunTime = 50 * time.Millisecond
	// drainTime is how long after a burst should have ended its end may be reported.
	// An old library at 2 MS/s adds up to seven buffers of 66 ms.
	drainTime = time.Second
)

// limitUnderruns arms the one safeguard that outlives the process.
func (r *Radio) limitUnderruns() error {
	if !r.settings.Transmit {
		return nil
	}
	code := int32(codeOldFirmware)
	if r.lib.setUnderrunLimit != nil {
		code = r.lib.setUnderrunLimit(r.dev, 2*uint32(underrunTime.Seconds()*r.settings.Rate))
	}
	if code == codeOldFirmware {
		r.settings.Warn("this HackRF would stay on the air if the program were killed in mid-burst; upgrade its firmware and libhackrf to 2022.09.1 or later")
		return nil
	}
	return r.lib.check("limit underruns", code)
}

// A transmission feeds one burst to the library.
type transmission struct {
	ended chan error // takes the first outcome

	mu      sync.Mutex // the library calls from two threads, in turn
	silence int        // samples still to come before the burst
	signal  *device.Upconverter
	// padding is the number of empty buffers still to follow the burst, to push
	// it out of a library that cannot flush.
	padding int
	flushes bool
}

var transmissions clib.Handles[transmission]

// onRoom runs on the library's thread, or within start_tx on ours. The buffer
// is sent only if it returns 0.
var onRoom = clib.Callback(func(t *transfer) uintptr {
	tx := transmissions.Get(t.txContext)
	if t.validLength = 0; tx != nil {
		t.validLength = int32(tx.fill(unsafe.Slice(t.buffer, t.bufferLength)))
	}
	if t.validLength == 0 {
		return 1
	}
	return 0
})

var onFlushed = clib.Callback(func(context, success uintptr) uintptr {
	switch tx := transmissions.Get(context); {
	case tx == nil:
	case int32(success) == 0:
		tx.end(errors.New("USB failed in mid-burst; check the cable and the power supply"))
	default:
		tx.end(nil)
	}
	return 0
})

func (tx *transmission) end(err error) {
	select {
	case tx.ended <- err:
	default:
	}
}

// fill writes all of buffer and returns how much of it to send: 0 after the end.
func (tx *transmission) fill(buffer []byte) (valid int) {
	defer func() { // a panic would otherwise end the process with the transmitter on
		if p := recover(); p != nil {
			valid = 0
			tx.end(fmt.Errorf("internal error: %v", p))
		}
	}()
	tx.mu.Lock()
	defer tx.mu.Unlock()
	clear(buffer)
	quiet := min(tx.silence, len(buffer)/2)
	tx.silence -= quiet
	filled := buffer[: 2*quiet : len(buffer)]
	for len(filled) < len(buffer) {
		piece := tx.signal.Next((len(buffer) - len(filled)) / 2)
		if len(piece) == 0 {
			break
		}
		filled = dsp.CS8.Encode(filled, piece)
	}
	switch {
	case tx.flushes:
		return len(filled)
	case len(filled) > 0:
	case tx.padding > 0:
		tx.padding--
	default:
		tx.end(nil)
		return 0
	}
	return len(buffer)
}

// Send transmits one burst, and returns when it has left the radio.
func (r *Radio) Send(ctx context.Context, freq float64, burst []complex64) (err error) {
	if !r.settings.Transmit {
		return errors.New("it was opened only to listen")
	}
	offset := txOffset
	if freq < bandMiddle {
		offset = -txOffset
	}
	rate := r.settings.Rate * (1 + r.settings.PPM/1e6) // the sample clock shares the crystal
	tx := &transmission{
		ended: make(chan error, 1), silence: int(settleTime.Seconds() * rate),
		padding: bufferCount + 1, flushes: r.lib.enableTxFlush != nil,
	}
	if tx.signal, err = device.NewUpconverter(burst, rate, offset, amplitude); err != nil {
		return err
	}
	handle := transmissions.Add(tx)
	defer transmissions.Remove(handle)
	if err := r.prepare(freq-offset, handle); err != nil {
		return err
	}

	fatal, release := holdSignals()
	defer release()
	defer func() { err = cmp.Or(r.idle(), err) }()
	if err := r.lib.check("start transmitting", r.lib.startTX(r.dev, onRoom(), handle)); err != nil {
		r.Close() // the radio may be in transmit mode, from which only closing now takes it
		return err
	}
	select {
	case err := <-tx.ended:
		return err
	case <-ctx.Done():
		return ctx.Err()
	case sig := <-fatal:
		select { // put it back for release, unless another has come
		case fatal <- sig:
		default:
		}
		return fmt.Errorf("cut short by the signal %q", sig)
	case <-time.After(device.Span(len(burst), device.BurstRate) + drainTime):
		return errors.New("the burst never finished; check the cable and the power supply")
	}
}

func (r *Radio) prepare(oscillator float64, handle uintptr) error {
	err := cmp.Or(
		r.tune(oscillator),
		r.lib.check("set the power", r.lib.setTxVGAGain(r.dev, uint32(r.settings.TxGain))),
		r.setPort(false)) // amplified, full power would be far over the legal limit
	if err == nil && r.lib.enableTxFlush != nil {
		err = r.lib.check("ask for a flush", r.lib.enableTxFlush(r.dev, onFlushed(), handle))
	}
	return err
}

// idle turns the transmitter off, by closing the radio if nothing less will do.
func (r *Radio) idle() error {
	if r.dev == 0 {
		return nil
	}
	err := r.lib.check("stop transmitting", r.lib.stopTX(r.dev))
	if err != nil {
		r.Close()
	}
	return err
}

// holdSignals catches the fatal signals that programs seldom handle. release
// lets go of them, and raises again any that is in the channel.
func holdSignals() (caught chan os.Signal, release func()) {
	caught = make(chan os.Signal, 1)
	for _, sig := range []os.Signal{syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGABRT} {
		if !signal.Ignored(sig) {
			signal.Notify(caught, sig)
		}
	}
	return caught, func() {
		signal.Stop(caught)
		if len(caught) == 0 {
			return
		}
		if self, err := os.FindProcess(os.Getpid()); err == nil {
			_ = self.Signal(<-caught) // Windows cannot, and sends none of these
		}
	}
}
