package radio

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/roamsdr/roam/internal/radio/device"
	"github.com/roamsdr/roam/internal/radio/rtltcp"
)

type timing struct {
	poll, measure         time.Duration
	stall                 time.Duration // without a sample
	firstRetry, lastRetry time.Duration
	hang                  time.Duration
}

// hangTime is the deadline of a driver call. A network driver may wait 5 s twice in one.
const hangTime = 15 * time.Second

func usualTiming(kind Kind, rate float64) timing {
	t := timing{
		poll: 100 * time.Millisecond, measure: time.Second, stall: 2 * time.Second,
		firstRetry: 250 * time.Millisecond, lastRetry: 10 * time.Second, hang: hangTime,
	}
	switch kind {
	case RTLTCP: // it sends in lumps, perhaps over Wi-Fi, and the first are discarded
		t.stall = 4*time.Second + 3*device.Span(rtltcp.LumpSize/2, rate)
	case Air:
		t.stall, t.lastRetry = 10*time.Second, time.Second
	case File:
		t.stall = math.MaxInt64
	}
	return t
}

// processStart is the zero of Radio.sendingUntil.
var processStart = time.Now()

// ownSignalTail is how long after a burst a second radio's buffers may still hold it.
const ownSignalTail = 150 * time.Millisecond

// request is a call of Transmit.
type request struct {
	ctx     context.Context
	freq    float64
	samples []complex64
	result  chan error
}

// A supervisor is the one goroutine that calls the driver.
type supervisor struct {
	*Radio
	dev  device.Device // nil while the radio is down
	gain gainControl

	retryAt  time.Time
	backOff  time.Duration
	openedAt time.Time
	everUp   bool

	received   uint64 // at the last poll
	quiet      int    // polls without a sample: counted, so that a suspended process sees no stall
	measuredAt time.Time
	flow       flowCheck
}

// start makes the first attempt to open the radio, and leaves the rest to a supervisor.
func (r *Radio) start(ctx context.Context) error {
	r.queue = newQueue(r.tuning)
	s := &supervisor{Radio: r}
	if err := s.connect(ctx); err != nil {
		hopeless := errors.Is(err, device.ErrNoLibrary) || errors.Is(err, device.ErrAmbiguous) || errors.Is(err, device.ErrSetting)
		if !r.cfg.Wait || hopeless || ctx.Err() != nil {
			return err
		}
		s.failedToOpen(err)
	}
	ctx, r.cancel = context.WithCancel(context.WithoutCancel(ctx))
	go s.run(ctx)
	return nil
}

func (s *supervisor) run(ctx context.Context) {
	defer close(s.done)
	defer s.disconnect(ErrClosed)
	polls := time.NewTicker(s.cfg.timing.poll)
	defer polls.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case req := <-s.requests:
			req.result <- s.transmit(ctx, req)
		case <-polls.C:
			if s.dev != nil {
				s.lose(s.poll())
			} else if s.cfg.Kind != File && !time.Now().Before(s.retryAt) {
				s.reconnect(ctx)
			}
		}
	}
}

// call runs a driver call that should take no more than usual. A call into C cannot be
// interrupted, so if it hangs only a new process can have the radio back.
func (s *supervisor) call(what string, usual time.Duration, f func() error) error {
	limit := usual + s.cfg.timing.hang
	deadline := time.AfterFunc(limit, func() {
		err := fmt.Errorf("%q: the driver has hung for %s in %s; unplug the radio if this happens again", s.cfg, limit.Round(time.Second), what)
		s.setFault(err)
		s.cfg.OnHang(err)
	})
	defer deadline.Stop()
	return f()
}

// exit ends the process, even if nobody is reading standard error.
func exit(reason error) {
	time.AfterFunc(time.Second, func() { os.Exit(1) })
	fmt.Fprintln(os.Stderr, "fatal:", reason)
	os.Exit(1)
}

func (s *supervisor) connect(ctx context.Context) error {
	err := s.call("opening", 0, func() error {
		dev, err := s.open(ctx)
		if err != nil {
			return err
		}
		if err = s.setFirstGain(dev); err == nil {
			err = dev.Start(s.sink)
		}
		if err != nil {
			dev.Close()
			return err
		}
		s.dev = dev
		return nil
	})
	if err != nil {
		return fmt.Errorf("open %q: %w", s.cfg, err)
	}
	now := time.Now()
	s.openedAt, s.measuredAt, s.quiet, s.flow = now, now, 0, flowCheck{}
	if !s.everUp {
		s.setFault(nil) // after a loss, only samples show that it is back
	}
	s.everUp = true
	return nil
}

// setFirstGain starts from the configured gain, or the last, or one that suits most sites.
func (s *supervisor) setFirstGain(dev device.Device) error {
	gains, want := dev.Gains(), 32.0
	switch {
	case len(gains) == 0:
		s.gain = gainControl{}
		return nil
	case s.cfg.Gain != nil:
		want = *s.cfg.Gain
	case s.gain.gains != nil:
		want = s.gain.gain
	}
	s.gain = gainControl{gains: gains, gain: nearest(gains, want)}
	s.update(func(st *Stats) { st.Gain = s.gain.gain })
	return dev.SetGain(s.gain.gain)
}

func (r *Radio) sink(samples []byte) {
	other := r.cfg.Beside
	r.queue.put(samples, other != nil && time.Since(processStart) < time.Duration(other.sendingUntil.Load()))
}

func (s *supervisor) reconnect(ctx context.Context) {
	if err := s.connect(ctx); err != nil {
		if ctx.Err() == nil {
			s.failedToOpen(err)
		}
		return
	}
	s.update(func(st *Stats) { st.Reopens++ })
	s.log.Info("radio reopened")
}

func (s *supervisor) failedToOpen(err error) {
	s.update(func(st *Stats) { st.FailedOpens++ })
	err = fmt.Errorf("%w: %w", ErrDown, err)
	if old := s.Health(); old == nil || old.Error() != err.Error() {
		s.log.Warn("radio cannot be opened; trying again", "error", err)
	}
	s.setFault(err)
	s.retryLater()
}

func (s *supervisor) retryLater() {
	s.backOff = min(max(2*s.backOff, s.cfg.timing.firstRetry), s.cfg.timing.lastRetry)
	s.retryAt = time.Now().Add(s.backOff)
}

// lose closes a radio that has failed. It does nothing with a nil error.
func (s *supervisor) lose(err error) {
	if err == nil {
		return
	}
	s.disconnect(fmt.Errorf("%w: %q: %w", ErrDown, s.cfg, err))
	if s.cfg.Kind == File {
		s.queue.end(err)
		return
	}
	s.queue.pause(Reopened)
	s.received = s.queue.received()
	s.update(func(st *Stats) { st.Losses++ })
	s.log.Warn("radio lost; reopening it", "error", err)
	if time.Since(s.openedAt) > 3*s.cfg.timing.lastRetry { // one that keeps failing keeps its back-off
		s.backOff = 0
	}
	s.retryLater()
}

func (s *supervisor) disconnect(why error) {
	s.setFault(why)
	if s.dev != nil {
		_ = s.call("closing", 0, s.dev.Close) // a radio that has gone cannot close cleanly
		s.dev = nil
	}
}

// poll looks the radio over, and returns an error if it has failed.
func (s *supervisor) poll() error {
	var drops uint64
	err := s.call("a status check", 0, func() (err error) {
		drops, err = s.dev.Check()
		return err
	})
	if err != nil {
		return err
	}
	now, received := time.Now(), s.queue.received()
	if s.quiet++; received != s.received {
		s.received, s.quiet = received, 0
		s.setFault(nil)
	}
	if s.quiet > int(min(s.cfg.timing.stall/s.cfg.timing.poll, math.MaxInt32)) {
		s.update(func(st *Stats) { st.Stalls++ })
		return fmt.Errorf("no samples for %s", s.cfg.timing.stall.Round(100*time.Millisecond))
	}
	if (s.cfg.Kind == RTLSDR || s.cfg.Kind == RTLTCP) && s.flow.short(now, received, s.tuning.Rate) {
		drops++
	}
	s.update(func(st *Stats) { st.DeviceDrops += drops })
	if now.Sub(s.measuredAt) < s.cfg.timing.measure {
		return nil
	}
	s.measuredAt = now
	return s.adjustGain(s.queue.measure())
}

func (s *supervisor) adjustGain(m meter) error {
	if m.blocks == 0 {
		return nil
	}
	s.update(func(st *Stats) {
		st.Level, st.Overload = m.level(), m.overload()
		st.Clipped += uint64(m.clipped)
	})
	if s.cfg.Gain != nil || s.gain.gains == nil || !s.gain.step(m) {
		return nil
	}
	s.update(func(st *Stats) { st.Gain, st.GainChanges = s.gain.gain, st.GainChanges+1 })
	s.log.Debug("gain changed", "gain_db", s.gain.gain, "level_dbfs", m.level(), "overload", m.overload())
	return s.call("setting the gain", 0, func() error { return s.dev.SetGain(s.gain.gain) })
}

// transmit stops receiving, sends one burst and listens again.
func (s *supervisor) transmit(running context.Context, req request) error {
	tx, ok := s.dev.(device.Transmitter)
	switch {
	case running.Err() != nil:
		return ErrClosed
	case req.ctx.Err() != nil:
		return req.ctx.Err()
	case !ok:
		return s.Health()
	}
	ctx, cancel := context.WithCancel(req.ctx)
	defer cancel()
	defer context.AfterFunc(running, cancel)()

	if err := s.call("stopping the receiver", 0, tx.Stop); err != nil {
		s.lose(err)
		return s.Health()
	}
	s.queue.pause(Transmitted)
	airtime := device.Span(len(req.samples), BurstRate)
	s.sendingUntil.Store(math.MaxInt64)
	err := s.call("transmitting", airtime, func() error { return tx.Send(ctx, req.freq, req.samples) })
	s.sendingUntil.Store(int64(time.Since(processStart) + ownSignalTail))
	s.update(func(st *Stats) {
		if st.Airtime += airtime; err == nil {
			st.Transmissions++
		} else {
			st.FailedTransmissions++
		}
	})
	if err != nil && !errors.Is(err, ctx.Err()) {
		s.lose(err) // closing is the surest way to turn it off
	} else {
		s.quiet = 0
		s.lose(s.call("starting the receiver", 0, func() error { return tx.Start(s.sink) }))
	}
	if err != nil {
		return fmt.Errorf("transmit on %q: %w", s.cfg, err)
	}
	return nil
}

// flowCheck compares the sample count with the clock, for radios that drop samples without a word.
type flowCheck struct {
	since    time.Time
	received uint64
}

const (
	flowWindow = 30 * time.Second
	// flowSlack allows for a crystal's error and for two of the longest lumps.
	flowSlack = 0.002
	flowLumps = 2 * rtltcp.LumpSize / 2 // in samples
)

// short reports, at the end of each window, whether too few samples came in it.
func (f *flowCheck) short(now time.Time, received uint64, rate float64) bool {
	elapsed := now.Sub(f.since)
	if elapsed < flowWindow {
		return false
	}
	short := !f.since.IsZero() && float64(received-f.received)+flowLumps < (1-flowSlack)*elapsed.Seconds()*rate
	f.since, f.received = now, received
	return short
}
