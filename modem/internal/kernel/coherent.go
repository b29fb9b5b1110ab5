package kernel

import "unsafe"

// These are the steps of the coherent demodulator. Where they take bits, each
// symbol has two if four is set, and otherwise one, which picks an inner tone.

// The assembly relies on this layout.
var _ [27 * 32]byte = [unsafe.Sizeof(Octet{})]byte{}

func base(octets []Octet) *float32 { return &octets[0].y[0].re[0] }

func bitsIn(octets []Octet, four bool) int {
	if four {
		return 2 * OctetSymbols * len(octets)
	}
	return OctetSymbols * len(octets)
}

// Octets returns how many octets hold so many symbols.
func Octets(symbols int) int { return (symbols + OctetSymbols - 1) / OctetSymbols }

// Spread puts the filters' outputs into just enough octets, and keeps what else they hold.
func Spread(octets []Octet, y []Tones) {
	require(len(octets) == Octets(len(y)))
	whole := len(y) / OctetSymbols
	for n := range whole {
		octets[n].present = lanes{1, 1, 1, 1, 1, 1, 1, 1}
	}
	if rest := y[whole*OctetSymbols:]; len(rest) > 0 {
		last := &octets[whole]
		last.y, last.present = [4]phasors{}, lanes{}
		for i := range rest {
			last.present[i] = 1
		}
		spreadGo(octets[whole:], rest)
	}
	if !vector(whole) {
		spreadGo(octets, y[:whole*OctetSymbols])
		return
	}
	spreadAsm(base(octets), &y[0][0], whole)
}

// PowerOdds sets each level's odds to sharpness times the power in its filter.
func PowerOdds(octets []Octet, sharpness float32) {
	if !vector(len(octets)) {
		powerOddsGo(octets, sharpness)
		return
	}
	powerOddsAsm(base(octets), len(octets), sharpness)
}

// GainOdds sets each level's odds by how near its filter's output is to the
// gain. weight is the inverse of the noise in each filter.
func GainOdds(octets []Octet, weight *[4]float32) {
	if !vector(len(octets)) {
		gainOddsGo(octets, weight)
		return
	}
	gainOddsAsm(base(octets), len(octets), &weight[0])
}

// Choose turns the odds, and the prior odds of each bit, into the chance of each
// level, and so into what was probably heard.
func Choose(octets []Octet, prior []float32, four bool) {
	require(len(prior) >= bitsIn(octets, four))
	switch {
	case !vector(len(octets)):
		chooseGo(octets, prior, four)
	case four:
		chooseFourAsm(base(octets), len(octets), &prior[0])
	default:
		chooseTwoAsm(base(octets), len(octets), &prior[0])
	}
}

// SoftBits gives the odds of each bit, times scale, leaving out its own prior.
func SoftBits(soft []int8, octets []Octet, prior []float32, four bool, scale float32) {
	require(min(len(soft), len(prior)) >= bitsIn(octets, four))
	switch {
	case !vector(len(octets)):
		softBitsGo(soft, octets, prior, four, scale)
	case four:
		softFourAsm(&soft[0], base(octets), len(octets), &prior[0], scale)
	default:
		softTwoAsm(&soft[0], base(octets), len(octets), scale)
	}
}

// Untwist takes out of what was heard the phase that a modulation index of
// 1+excess has piled up, which follows the running sum of the levels.
func Untwist(octets []Octet, excess float32) {
	if !vector(len(octets)) {
		untwistGo(octets, excess/2)
		return
	}
	untwistAsm(base(octets), len(octets), excess/2)
}

// Coherence measures how well the untwisted symbols add up: the power in the
// sum of 32, totalled at every 16th.
func Coherence(octets []Octet) float32 {
	if !vector(len(octets) / 2) {
		return coherenceGo(octets)
	}
	return coherenceAsm(base(octets), len(octets)/2)
}

// Smooth sets each symbol's gain to the mean of the other untwisted symbols,
// twisted back. Their weights fall by a factor e in about memory symbols, which
// is at least 2. It returns the energy by which the means miss the symbols.
func Smooth(octets []Octet, memory float32) (miss float32) {
	if !vector(len(octets)) {
		return smoothGo(octets, 1-1/memory)
	}
	return smoothAsm(base(octets), len(octets), 1-1/memory)
}

// Residue returns the energy in each filter that the chances and gains do not explain.
func Residue(octets []Octet) (noise [4]float32) {
	if !vector(len(octets)) {
		return residueGo(octets)
	}
	noise[0], noise[1], noise[2], noise[3] = residueAsm(base(octets), len(octets))
	return noise
}

// Lateness fits the phase that grows with the level, by least squares. It is
// pull/stiffness radians for each unit of level.
func Lateness(octets []Octet, weight *[4]float32) (pull, stiffness float32) {
	if !vector(len(octets)) {
		return latenessGo(octets, weight)
	}
	return latenessAsm(base(octets), len(octets), &weight[0])
}

// SignalEnergy returns the energy in what was heard that agrees with the gains.
func SignalEnergy(octets []Octet) (energy float32) {
	for n := range octets {
		for i := range OctetSymbols {
			energy += Dot(octets[n].heard.at(i), octets[n].gain.at(i))
		}
	}
	return energy
}
