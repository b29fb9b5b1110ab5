package sensitivity

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/roamsdr/roam/bench/internal/rig"
	"github.com/roamsdr/roam/dsp"
	"github.com/roamsdr/roam/internal/fec"
	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
	"github.com/roamsdr/roam/modem/channel"
)

const (
	baud   = 4800
	rtl433 = "rtl_433 flex decoder"
)

// A rival is another modem, with the settings that are worth trying.
type rival struct {
	name        string
	like        modem.Mode // roam's nearest
	guess, step float64
	settings    []*setting

	best  *setting
	curve curve
}

type setting struct {
	name           string
	bytes, symbols int // of a burst
	arrivals       func(snr float64, bursts int) (int, error)
}

func (s *setting) probe(bursts int) probe {
	return func(snrs []float64) (c curve, _ error) {
		for _, snr := range snrs {
			n, err := s.arrivals(snr, bursts)
			if err != nil {
				return nil, err
			}
			c = append(c, point{snr: snr, share: float64(n) / float64(bursts)})
		}
		return c, nil
	}
}

// measure traces every setting's curve, and keeps the best.
func (v *rival) measure(r *rig.Rig) error {
	for _, s := range v.settings {
		c, err := trace(s.probe(r.Size(300, 5)), v.guess, v.step, threshold)
		if err != nil {
			return err
		}
		if v.best == nil || c.ninety() < v.curve.ninety() {
			v.best, v.curve = s, c
		}
	}
	var err error
	v.curve, err = v.curve.extend(v.best.probe(r.Size(300, 5)), v.step, reach{waterfall.low, 0.95})
	return err
}

func findRivals(r *rig.Rig) (rivals []*rival) {
	driver, err := r.BuildC(filepath.Join("bench", "drivers", "codec2.c"), "-lcodec2")
	if r.Have("codec2", "gcc libcodec2-dev", err) {
		// Its codes of rate 1/2 that come nearest to our 63 bytes.
		ldpc := []codec2Frame{{"H_256_512_4", 2, 60}, {"H_1024_2048_4f", 1, 126}}
		rivals = append(rivals,
			&rival{name: "codec2 FSK_LDPC, 4 tones", like: modem.FSK4, guess: 7, step: 0.5, settings: codec2Settings(r, driver, 4, ldpc...)},
			&rival{name: "codec2 FSK_LDPC, 2 tones", like: modem.FSK2, guess: 6, step: 0.5, settings: codec2Settings(r, driver, 2, ldpc...)},
			&rival{name: "codec2 FSK, uncoded", like: modem.Plain, guess: 12, step: 0.5, settings: codec2Settings(r, driver, 2, codec2Frame{"uncoded", 1, 76})})
	}
	_, err = exec.LookPath("rtl_433")
	if r.Have("rtl_433", "rtl-433", err) {
		rivals = append(rivals, &rival{name: rtl433, like: modem.Plain, guess: 12.5, step: 0.5, settings: rtl433Settings(r)})
	}
	return rivals
}

type codec2Frame struct {
	code          string
	frames, bytes int
}

func codec2Settings(r *rig.Rig, driver string, tones int, frames ...codec2Frame) (settings []*setting) {
	for _, f := range frames {
		for _, estimator := range []string{"peak", "mask"} {
			s := &setting{name: fmt.Sprintf("%s, %s estimator", f.code, estimator), bytes: f.bytes}
			s.arrivals = func(snr float64, bursts int) (n int, _ error) {
				used, err := r.Run(driver, f.code, fmt.Sprint(tones), fmt.Sprint(f.frames), estimator, fmt.Sprint(bursts), fmt.Sprint(snr))
				if err == nil {
					_, err = fmt.Sscan(used.Output, &n, &s.symbols)
				}
				return n, err
			}
			settings = append(settings, s)
		}
	}
	return settings
}

// rtl_433 has no channel filter, so it does best at a low rate, behind one of ours.
// Its classic detector hears nothing of these bursts.
const rtl433Rate = 24e3

func rtl433Settings(r *rig.Rig) (settings []*setting) {
	for _, cutoff := range []float64{3500, 4500, 6000} {
		for _, options := range []string{"-Y minmax", "-Y minmax -Y magest -Y minlevel=-30", "-Y minmax -Y level=-17"} {
			s := &setting{name: fmt.Sprintf("filtered to ±%g kHz, `%s`", cutoff/1e3, options)}
			s.bytes, s.symbols = textSize(modem.Plain)
			s.arrivals = func(snr float64, bursts int) (int, error) {
				return rtl433Arrivals(r, cutoff, strings.Fields(options), snr, bursts)
			}
			settings = append(settings, s)
		}
	}
	return settings
}

func rtl433Arrivals(r *rig.Rig, cutoff float64, options []string, snr float64, bursts int) (n int, _ error) {
	scene := trial.Case{Mode: modem.Plain, SNR: snr, Bursts: bursts, Rate: rtl433Rate, OneChannel: true, Seed: 1,
		Vary: func(b *channel.Burst, _ *rand.Rand) { b.Offset = 0 }}.Scene()
	scene.Noise = 0.1
	const period = 400 * time.Millisecond // its estimate of the noise needs a rest between bursts
	for i := range scene.Bursts {
		scene.Bursts[i].Start = time.Duration(i+1) * period
	}
	scene.Duration = time.Duration(bursts+1) * period
	var taps []complex64
	for _, tap := range dsp.Lowpass(25, cutoff/rtl433Rate, 40) {
		taps = append(taps, complex(tap, 0))
	}
	filter, err := dsp.NewCorrelator(taps)
	if err != nil {
		return 0, err
	}
	file := filepath.Join(r.Scratch, "rtl433.cu8")
	if err := os.WriteFile(file, dsp.CU8.Encode(nil, filter.Process(nil, scene.Samples())), 0o600); err != nil {
		return 0, err
	}
	const decoder = "n=roam,m=FSK_PCM,s=208.333,l=208.333,r=10000,preamble={32}524f414d"
	used, err := r.Run(slices.Concat([]string{"rtl_433", "-c", "0", "-R", "0", "-X", decoder, "-F", "json", "-s", fmt.Sprint(rtl433Rate), "-r", "cu8:" + file}, options)...)
	for _, b := range scene.Bursts {
		if strings.Contains(used.Output, hex.EncodeToString(whitened(b.Data[len("ROAM"):]))) {
			n++
		}
	}
	return n, err
}

func whitened(data []byte) []byte {
	data = slices.Clone(data)
	for i := range 8 * len(data) {
		data[i/8] ^= fec.PN9(i) << (7 - i%8)
	}
	return data
}
