package modem_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/roamsdr/roam/internal/trial"
	"github.com/roamsdr/roam/modem"
)

func modulate(t require.TestingT, mode modem.Mode, data []byte, rate, offset float64) []complex64 {
	m, err := modem.NewModulator(mode, data, rate, offset)
	require.NoError(t, err)
	samples := make([]complex64, m.Len())
	for n := 0; n < len(samples); {
		n += m.Read(samples[n:min(n+1000, len(samples))])
	}
	require.Zero(t, m.Read(make([]complex64, 1)))
	return samples
}

func TestModulatorSendsTheLeadOnItsTones(t *testing.T) {
	const rate, offset = 250e3, -31e3
	data := trial.Text(seeded(1), modem.FSK4, 44)
	x := modulate(t, modem.FSK4, data, rate, offset)
	assert.InDelta(t, modem.Airtime(modem.FSK4, len(data)).Seconds()*rate, len(x), 1)
	const lead = uint64(0xAAAAAAAA524F414D)
	for k := range 64 {
		middle := int((float64(k) + 0.5) * rate / 4800)
		hz := cmplx.Phase(complex128(x[middle+1]/x[middle])) / (2 * math.Pi) * rate
		assert.InDelta(t, offset-2400+4800*float64(lead>>(63-k)&1), hz, 5, "symbol %d", k)
	}
}

func TestOccupiedBandwidth(t *testing.T) {
	const rate = 96e3
	for mode, want := range map[modem.Mode]float64{modem.FSK2: 9.2e3, modem.FSK4: 18.8e3} {
		x := make([]complex128, 1<<19)
		for i, v := range modulate(t, mode, trial.Text(seeded(1), mode, 988), rate, 0) {
			x[i] = complex128(v)
		}
		power, total := make([]float64, len(x)/2+1), 0.0
		for k, v := range fourier.NewCmplxFFT(len(x)).Coefficients(x, x) {
			p := real(v)*real(v) + imag(v)*imag(v)
			power[min(k, len(x)-k)] += p
			total += p
		}
		edge := 0
		for inside := 0.0; inside < 0.99*total; edge++ {
			inside += power[edge]
		}
		assert.InEpsilon(t, want, 2*float64(edge)*rate/float64(len(x)), 0.03, "%v", mode)
	}
}

func TestModulatorNamesWhatIsWrong(t *testing.T) {
	packet := trial.Text(seeded(1), modem.Plain, 10)
	for want, c := range map[string]struct {
		mode         modem.Mode
		data         []byte
		rate, offset float64
	}{
		"unknown mode":            {0, packet, 48e3, 0},
		"only RoamEN":             {modem.Plain, make([]byte, 40), 48e3, 0},
		"packets of at most 1020": {modem.Plain, trial.Text(seeded(1), modem.Plain, 988)[:1020:1020], 48e3, 0},
		"frames of at most 1023":  {modem.FSK4, make([]byte, 1024), 48e3, 0},
		"empty":                   {modem.FSK2, nil, 48e3, 0},
		"24 kS/s to 20 MS/s":      {modem.FSK2, packet, math.NaN(), 0},
		"raise the rate":          {modem.FSK2, packet, 48e3, 30e3},
	} {
		if len(c.data) == 1020 {
			c.data = append(c.data, 0)
		}
		_, err := modem.NewModulator(c.mode, c.data, c.rate, c.offset)
		assert.ErrorContains(t, err, want)
	}
}

func TestModeNames(t *testing.T) {
	for name, want := range map[string]modem.Mode{"plain": modem.Plain, "2FSK": modem.FSK2, "4fsk": modem.FSK4} {
		got, err := modem.ParseMode(name)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	_, err := modem.ParseMode("unknown")
	assert.ErrorContains(t, err, "plain, 2fsk or 4fsk")
}
