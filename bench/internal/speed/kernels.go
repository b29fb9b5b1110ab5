package speed

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/roamsdr/roam/bench/internal/report"
	"github.com/roamsdr/roam/bench/internal/signals"
	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/fec"
)

// The length of a frame in viterbi_fft.c.
const frameBits = 1024

type transform struct {
	size              int
	use               string
	ours, fftw, gonum best
}

type kernels struct {
	viterbi, libfec, volk best // for one bit
	transforms            []transform
}

func (s *study) enterKernels() *kernels {
	k := &kernels{transforms: []transform{
		{size: 128, use: "a band of 24 kS/s"}, {size: 256, use: "every burst"}, {size: 1024, use: "one channel of 2.4 MS/s"},
		{size: 16384, use: "a band of 2.4 MS/s"}, {size: 131072, use: "a band of 20 MS/s"},
	}}
	s.timers = append(s.timers, k.timeViterbi)
	if program := s.buildPeer("viterbi_fft.c", "libfec-dev libvolk2-dev libfftw3-dev", "-lfec", "-lvolk", "-lfftw3f"); program != "" {
		s.timers = append(s.timers, func() error {
			used, err := s.Run(program)
			k.readViterbiPeers(used.Output)
			return err
		})
	}
	driver, err := s.BuildC(filepath.Join("bench", "drivers", "fftw.c"), "-lfftw3f")
	fftw := s.Have("FFTW", "gcc libfftw3-dev", err)
	for i := range k.transforms {
		t := &k.transforms[i]
		s.timers = append(s.timers, t.timeInGo)
		if fftw {
			s.timers = append(s.timers, func() error { return t.timeFFTW(s, driver) })
		}
	}
	return k
}

func (k *kernels) timeViterbi() error {
	sent, soft := signals.Frame(frameBits / 8)
	var decoder fec.Decoder
	var got []byte
	var frame best
	frame.offerWork(func() { got = decoder.Decode(got[:0], soft) })
	if !bytes.Equal(got, sent) {
		return errors.New("the Viterbi decoder gave the wrong data, so its time does not count")
	}
	k.viterbi.offer(float64(frame) / frameBits)
	return nil
}

func (k *kernels) readViterbiPeers(output string) {
	for line := range strings.Lines(output) {
		var kind string
		var megabits float64
		if _, err := fmt.Sscanf(line, "libfec %g Mbit/s, correct", &megabits); err == nil {
			k.libfec.offer(1e-6 / megabits)
		} else if _, err := fmt.Sscanf(line, "VOLK %s %g", &kind, &megabits); err == nil {
			k.volk.offer(1e-6 / megabits)
		}
	}
}

func (t *transform) timeInGo() error {
	fft, err := dsp.NewFFT(t.size)
	if err != nil {
		return err
	}
	src, dst := signals.Noise(t.size), make([]complex64, t.size)
	t.ours.offerWork(func() { fft.Forward(dst, src) })

	plan, wideSrc, wideDst := fourier.NewCmplxFFT(t.size), make([]complex128, t.size), make([]complex128, t.size)
	for i, x := range src {
		wideSrc[i] = complex128(x)
	}
	t.gonum.offerWork(func() { plan.Coefficients(wideDst, wideSrc) })
	return nil
}

func (t *transform) timeFFTW(s *study, driver string) error {
	planning := fmt.Sprint(s.Size(10, 0))
	used, err := s.Run(driver, fmt.Sprint(t.size), planning, filepath.Join(s.Scratch, fmt.Sprint("wisdom", t.size)))
	if err != nil {
		return err
	}
	var seconds float64
	if _, err := fmt.Sscan(used.Output, &seconds); err != nil {
		return fmt.Errorf("FFTW's driver printed %q, not a time", used.Output)
	}
	t.fftw.offer(seconds)
	return nil
}

func (k *kernels) viterbiTable() report.Table {
	rate := func(b best) string {
		if b == 0 {
			return notRun
		}
		return fmt.Sprintf("%.3g Mbit/s", 1e-6/b)
	}
	t := report.Table{Name: "viterbi", Header: []string{"K = 7 Viterbi, 1,024 bits", "Speed", "roam is faster by", "Goal"}}
	t.Add("**roam**, with traceback", rate(k.viterbi), "", "")
	t.Add("libfec, with traceback", rate(k.libfec), times(k.libfec, k.viterbi), atLeast(10, k.libfec, k.viterbi))
	t.Add("VOLK's best kernel, without traceback", rate(k.volk), times(k.volk, k.viterbi), "")
	return t
}

func (k *kernels) fftTable() report.Table {
	const goal = 1.5
	nanoseconds := func(b best) string {
		if b == 0 {
			return notRun
		}
		return report.Count(int(1e9*b+0.5)) + " ns"
	}
	table := report.Table{Name: "fft", Header: []string{"FFT size", "Used for", "roam", "FFTW", "gonum", "roam's time over FFTW's", "Goal"}}
	for _, t := range k.transforms {
		table.Add(report.Count(t.size), t.use, nanoseconds(t.ours), nanoseconds(t.fftw), nanoseconds(t.gonum),
			times(t.ours, t.fftw), report.Goal(fmt.Sprintf("at most %g×", goal), t.fftw == 0 || t.ours <= goal*t.fftw))
	}
	return table
}
