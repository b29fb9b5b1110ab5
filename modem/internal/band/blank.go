package band

import "github.com/roamsdr/roam/modem/internal/kernel"

const (
	// Noise reaches this multiple of its mean power once in 9 million samples.
	impulseRatio = 16
	// Stronger samples would overflow a spectrum's powers.
	wildPower = 1e26
)

// blank zeroes impulses before a filter can smear them. More than most strong
// samples are no impulses but the edge of a burst, and stay.
func blank(x []complex64, most int) {
	for range 3 { // a strong impulse raises the mean, and can hide a weaker one
		sum, peak := kernel.Energy(x)
		limit := impulseRatio * sum / float32(len(x))
		switch {
		case !(peak <= wildPower):
			limit = wildPower
		case peak <= limit || countAbove(x, limit) > most:
			return
		}
		for i, v := range x {
			if !(kernel.Power(v) <= limit) {
				x[i] = 0
			}
		}
	}
}

func countAbove(x []complex64, limit float32) (n int) {
	for _, v := range x {
		if kernel.Power(v) > limit {
			n++
		}
	}
	return n
}
