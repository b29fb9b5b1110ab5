package main

import "math"

// The fields of kernel.Octet, counted in values. A complex one takes two.
const (
	fieldY       = 0
	fieldOdds    = 8
	fieldChance  = 12
	fieldHeard   = 16
	fieldTwist   = 18
	fieldFlat    = 20
	fieldGain    = 22
	fieldTurned  = 24
	fieldPresent = 25
	fieldShare   = 26
	octetBytes   = 27 * 32
)

var octets = cursor{"octets", octetBytes}

func (p program) get(field int) value    { return p.load(octets, field) }
func (p program) put(field int, v value) { p.store(octets, field, v) }

func (p program) getPhasors(field int) phasors { return phasors{p.get(field), p.get(field + 1)} }

func (p program) putPhasors(field int, z phasors) {
	p.put(field, z.re)
	p.put(field+1, z.im)
}

func (p program) tone(a int) phasors { return p.getPhasors(fieldY + 2*a) }

func (p program) weights() (each [4]value) {
	for a := range each {
		each[a] = p.element("weight", a)
	}
	return each
}

func (p program) powerOdds() {
	sharpness := p.argument("sharpness")
	p.loop(func() {
		for a := range 4 {
			v := p.tone(a)
			p.put(fieldOdds+a, p.mul(p.dot(v, v), sharpness))
		}
	}, octets)
}

// explained calls use with each tone, and with how much of its power the gain accounts for.
func (p program) explained(use func(a int, v phasors, part value)) {
	g := p.getPhasors(fieldGain)
	twice := phasors{p.add(g.re, g.re), p.add(g.im, g.im)}
	loss := p.sub(p.constant(0), p.dot(g, g))
	for a := range 4 {
		v := p.tone(a)
		use(a, v, p.plusProduct(p.plusProduct(loss, v.re, twice.re), v.im, twice.im))
	}
}

func (p program) gainOdds() {
	weights := p.weights()
	p.loop(func() {
		p.explained(func(a int, _ phasors, part value) { p.put(fieldOdds+a, p.mul(part, weights[a])) })
	}, octets)
}

func (p program) residue() {
	sums := []value{p.zero(), p.zero(), p.zero(), p.zero()}
	p.loop(func() {
		p.explained(func(a int, v phasors, part value) {
			p.set(sums[a], p.add(sums[a], p.minusProduct(p.dot(v, v), part, p.get(fieldChance+a))))
		})
	}, octets)
	for a, name := range []string{"a", "b", "c", "d"} {
		p.give(name, sums[a])
	}
}

func (p program) lateness() {
	weights, pull, stiffness := p.weights(), p.zero(), p.zero()
	for a := range weights {
		weights[a] = p.mul(weights[a], p.constant(float32(2*a-3)))
	}
	p.loop(func() {
		mean, firmness := phasors{p.constant(0), p.constant(0)}, p.constant(0)
		for a := range 4 {
			v, w := p.tone(a), p.mul(p.get(fieldChance+a), weights[a])
			mean = phasors{p.plusProduct(mean.re, w, v.re), p.plusProduct(mean.im, w, v.im)}
			firmness = p.plusProduct(firmness, w, p.constant(float32(2*a-3)))
		}
		g := p.getPhasors(fieldGain)
		p.set(pull, p.add(pull, p.cross(mean, g)))
		p.accumulate(stiffness, firmness, p.dot(g, g))
	}, octets)
	p.give("pull", pull)
	p.give("stiffness", stiffness)
}

// decay takes a value that is not negative.
func (p program) decay(v value) value {
	halvings := p.mul(p.do(least, v, p.constant(40)), p.constant(math.Log2E))
	whole := p.round(floor, halvings)
	return p.halve(p.polynomial(p.sub(halvings, whole), 1, -0.69159, 0.23116, -0.03957), whole)
}

func (p program) either(a, b value) value {
	e := p.decay(p.abs(p.sub(a, b)))
	return p.plusProduct(p.do(greatest, a, b), e, p.polynomial(e, 0.98745, -0.40841, 0.11464))
}

var (
	onePrior, twoPriors = cursor{"prior", 32}, cursor{"prior", 64}
	oneBit, twoBits     = cursor{"soft", 8}, cursor{"soft", 16}
)

func (p program) priors() (high, low value) {
	return p.unzip(p.load(twoPriors, 0), p.load(twoPriors, 1))
}

func (p program) chooseTwo() {
	turned := p.zero()
	p.loop(func() {
		p.put(fieldChance, p.constant(0))
		p.put(fieldChance+3, p.constant(0))
		p.choose(turned, 1, p.get(fieldOdds+1), p.add(p.get(fieldOdds+2), p.load(onePrior, 0)))
	}, octets, onePrior)
}

func (p program) chooseFour() {
	turned := p.zero()
	p.loop(func() {
		high, low := p.priors()
		p.choose(turned, 0, p.get(fieldOdds), p.add(p.get(fieldOdds+1), low),
			p.add(p.add(p.get(fieldOdds+2), high), low), p.add(p.get(fieldOdds+3), high))
	}, octets, twoPriors)
}

// choose takes the odds of the tones from first on.
func (p program) choose(turned value, first int, odds ...value) {
	all := func(op operation) value {
		result := odds[0]
		for _, v := range odds[1:] {
			result = p.do(op, result, v)
		}
		return result
	}
	top := all(greatest)
	for i := range odds {
		odds[i] = p.decay(p.sub(top, odds[i]))
	}
	scale := p.do(div, p.constant(1), all(add))
	heard, level := phasors{p.constant(0), p.constant(0)}, p.constant(0)
	for i := range odds {
		a, chance := first+i, p.mul(odds[i], scale)
		p.put(fieldChance+a, chance)
		v := p.tone(a)
		heard = phasors{p.plusProduct(heard.re, chance, v.re), p.plusProduct(heard.im, chance, v.im)}
		level = p.plusProduct(level, chance, p.constant(float32(2*a-3)))
	}
	p.putPhasors(fieldHeard, heard)
	running := level
	for by := 1; by < 8; by *= 2 {
		running = p.add(running, p.shift(running, by))
	}
	p.put(fieldTurned, p.add(turned, p.sub(running, level)))
	p.set(turned, p.add(turned, p.lane(running, true)))
}

func (p program) softBit(one, zero, scale value) value {
	return p.round(nearest, p.mul(p.sub(one, zero), scale))
}

func (p program) softTwo() {
	scale := p.argument("scale")
	p.loop(func() { p.storeBits(oneBit, p.softBit(p.get(fieldOdds+2), p.get(fieldOdds+1), scale)) }, octets, oneBit)
}

func (p program) softFour() {
	scale := p.argument("scale")
	// either gives the odds of two tones, with a prior for the second.
	either := func(a, b int, prior value) value {
		return p.either(p.get(fieldOdds+a), p.add(p.get(fieldOdds+b), prior))
	}
	p.loop(func() {
		high, low := p.priors()
		p.storeBits(twoBits,
			p.softBit(either(3, 2, low), either(0, 1, low), scale),
			p.softBit(either(1, 2, high), either(0, 3, high), scale))
	}, octets, twoPriors, twoBits)
}

func (p program) untwist() {
	rate := p.argument("rate")
	p.loop(func() {
		turns := p.mul(p.get(fieldTurned), rate)
		t := p.sub(turns, p.round(nearest, turns))
		square := p.mul(t, t)
		twist := phasors{
			p.polynomial(square, 0.999959, -19.73094, 64.67144, -82.39081, 45.62105),
			p.mul(t, p.polynomial(square, 6.283054, -41.33112, 81.3655, -74.47098, 32.7689)),
		}
		heard := p.getPhasors(fieldHeard)
		p.putPhasors(fieldTwist, twist)
		p.putPhasors(fieldFlat, phasors{p.dot(heard, twist), p.cross(heard, twist)})
	}, octets)
}

func (p program) coherence() {
	before, fit := []value{p.zero(), p.zero()}, p.zero()
	p.loop(func() {
		for part := range before {
			run := p.add(p.get(fieldFlat+part), p.get(octetBytes/32+fieldFlat+part))
			sum := p.total(p.add(run, before[part]))
			p.set(before[part], run)
			p.accumulate(fit, sum, sum)
		}
	}, cursor{octets.name, 2 * octetBytes})
	p.give("fit", p.mul(fit, p.constant(1./8)))
}

// smooth makes a running sum in each direction. Both include the symbol itself, which is then taken out.
func (p program) smooth() {
	keeps := map[int]value{1: p.argument("keep")}
	for by := 2; by <= 8; by *= 2 {
		keeps[by] = p.mul(keeps[by/2], keeps[by/2])
	}
	sources, scratch := []int{fieldFlat, fieldFlat + 1, fieldPresent}, []int{fieldGain, fieldGain + 1, fieldShare}
	// sweep calls use with the running sums of the real parts, the imaginary parts and the weights.
	sweep := func(direction int, use func(part int, sum value), finish func()) {
		within := func(v value) value {
			for by := 1; by < 8; by *= 2 {
				v = p.plusProduct(v, p.shift(v, direction*by), keeps[by])
			}
			return v
		}
		fading := within(p.sub(keeps[1], p.shift(keeps[1], direction)))
		// Only the last octet can have absent symbols, and going forwards they come too late to matter.
		weights, whole := p.variable(within(p.get(fieldPresent))), within(p.constant(1))
		carries := []value{p.zero(), p.zero(), p.zero()}
		p.loop(func() {
			for part, field := range sources {
				local := weights
				if field != fieldPresent {
					local = within(p.get(field))
				}
				use(part, p.plusProduct(local, carries[part], fading))
				p.set(carries[part], p.plusProduct(p.lane(local, direction > 0), carries[part], keeps[8]))
			}
			p.set(weights, whole)
			finish()
		}, cursor{octets.name, direction * octetBytes})
	}
	sweep(1, func(part int, sum value) { p.put(scratch[part], sum) }, func() {})

	var others [3]value
	miss := p.zero()
	sweep(-1, func(part int, sum value) {
		others[part] = p.minusProduct(p.add(sum, p.get(scratch[part])), p.get(sources[part]), p.constant(2))
	}, func() {
		scale := p.do(div, p.get(fieldPresent), p.do(greatest, others[2], p.constant(tiny)))
		mean := phasors{p.mul(others[0], scale), p.mul(others[1], scale)}
		wrong := phasors{p.sub(p.get(fieldFlat), mean.re), p.sub(p.get(fieldFlat+1), mean.im)}
		p.set(miss, p.add(miss, p.dot(wrong, wrong)))
		p.putPhasors(fieldGain, p.product(mean, p.getPhasors(fieldTwist)))
	})
	p.give("miss", miss)
}
