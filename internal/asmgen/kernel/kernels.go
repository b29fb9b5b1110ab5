package main

// kernel is a function that both processors provide.
type kernel struct {
	name, signature string
	takes           string
	avx2            func()
	neon            func(*arm)
}

func (k kernel) doc() string { return k.name + " takes " + k.takes + "." }

const (
	by32 = "a positive multiple of 32 for n"
	by8  = "a positive multiple of 8 for n"
	some = "any positive n"
)

var kernels = []kernel{
	{"energyAsm", "(x *complex64, n int) (sum, peak float32)", by32, energyAVX2, (*arm).energy},
	{"linePowerAsm", "(power, groups *float32, x *complex64, n int)", by32, linePowerAVX2, (*arm).linePower},
	{"scoreAsm", "(scores *uint8, power, groups *float32, n int, scale, limit float32)", by32, scoreAVX2, (*arm).score},
	{"exceedAsm", "(hot *int32, sum *uint8, n int, rows *[]uint8, count int, threshold uint8) int", by32, exceedAVX2, (*arm).exceed},
	{"shapeAsm", "(dst, src *complex64, gain *float32, n int, turn complex64)", by32, shapeAVX2, (*arm).shape},

	{"contrastAsm", "(dst *float32, x *complex64, n int, cos, sin *float32, taps int)", by32, contrastAVX2, (*arm).contrast},
	{"levelAsm", "(dst *int16, src *float32, n int, before float32) float32", by32, levelAVX2, (*arm).level},
	{"syncAsm", "(dst, src *int16, n int, plus, minus []int32) int16", by32, syncAVX2, (*arm).sync},
	{"hadamardAsm", "(x *int16, n int)", "a power of two, from 32 up, for n", hadamardAVX2, (*arm).hadamard},

	{"matchAsm", "(dst, x *complex64, n int, taps *float32, length int, first, step uint64, rotor, turn complex64)", some, matchAVX2, (*arm).match},
	{"summariseAsm", "(runs, y *complex64, n int)", "a positive number of runs for n", summariseAVX2, (*arm).summarise},
	{"sliceTwoAsm", "(soft *int8, y *complex64, n int, gain float32)", by8, sliceTwoAVX2, (*arm).sliceTwo},
	{"sliceFourAsm", "(soft *int8, y *complex64, n int, gain float32)", by8, sliceFourAVX2, (*arm).sliceFour},

	{"spreadAsm", "(octets *float32, y *complex64, n int)", some, spreadAVX2, (*arm).spread},
	portable("powerOddsAsm", "(octets *float32, n int, sharpness float32)", program.powerOdds),
	portable("gainOddsAsm", "(octets *float32, n int, weight *float32)", program.gainOdds),
	portable("chooseTwoAsm", "(octets *float32, n int, prior *float32)", program.chooseTwo),
	portable("chooseFourAsm", "(octets *float32, n int, prior *float32)", program.chooseFour),
	portable("softTwoAsm", "(soft *int8, octets *float32, n int, scale float32)", program.softTwo),
	portable("softFourAsm", "(soft *int8, octets *float32, n int, prior *float32, scale float32)", program.softFour),
	portable("residueAsm", "(octets *float32, n int) (a, b, c, d float32)", program.residue),
	portable("latenessAsm", "(octets *float32, n int, weight *float32) (pull, stiffness float32)", program.lateness),
	portable("untwistAsm", "(octets *float32, n int, rate float32)", program.untwist),
	portable("coherenceAsm", "(octets *float32, n int) (fit float32)", program.coherence),
	portable("smoothAsm", "(octets *float32, n int, keep float32) (miss float32)", program.smooth),
}

// These repeat what package kernel declares, and its tests notice a difference.
const (
	tiny        = 1e-33
	floorGroups = 5
	levelRMS    = 32
	phaseBits   = 5
	runSymbols  = 16
	softLimit   = 127

	sliceBytes = 24 // a slice's header
	tapBytes   = 16
	tonesBytes = 32
	runBytes   = 52
)
