package search

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// manyUnits is where the blur becomes a good likeness and random starts a waste.
const manyUnits = 400

// child makes the n-th state of the search: it picks prices to start from, and anneals.
func (p *Population) child(ctx context.Context, n int, random *rand.Rand) *State {
	m := p.model
	between := func(low, high float64) float64 { return low * math.Pow(high/low, random.Float64()) }
	c := cooling{hot: between(knob("H0", 0.02), knob("H1", 0.15)), softness: between(knob("S0", 1), knob("S1", 4)), crossings: 4 + random.IntN(12), work: p.childWork}
	c.cold = min(c.hot/2, knob("COLD", 0.012))
	focus := func(prices []float64, blur float64) *State {
		c.work /= 2
		return m.focus(ctx, prices, blur, c.work)
	}
	if m.problem.Margin > 0 {
		prices := m.high
		if n >= 4 && random.IntN(4) > 0 {
			prices = splice(p.parent(random).prices, p.parent(random).prices, random)
		} else if n%2 == 1 {
			prices = m.randomPrices(random)
		}
		return m.annealWithMargin(ctx, m.discounted(prices), c, random)
	}
	var start *State
	op := ""
	many, roll := m.Units() >= manyUnits, random.Float64()
	switch {
	case n == 0 || n == 2:
		op = "focus"
		start = focus(m.high, m.typicalSpan*[]float64{1, 0, 0.2}[n])
	case n == 1 || n == 3:
		op = "ramps"
		c.work /= 2
		start = focus(m.bestRamps(ctx, random, c.work), m.typicalDelay/2)
	case !many && (n < 2*populationSize || roll < knob("FRESH", 0.15)):
		op = "fresh"
		start = m.respond(m.randomPrices(random))
	case many && roll < 0.5:
		op = "refocus"
		start = focus(p.parent(random).prices, m.typicalDelay*between(0.03, 3))
	case many || roll < knob("REHEAT", 0.4):
		op = "reheat"
		start = p.parent(random)
	case roll < knob("SPLICE", 0.8):
		op = "splice"
		start = m.respond(splice(p.parent(random).prices, p.parent(random).prices, random))
	default:
		op = "kick"
		r := m.randomRamp(random)
		r.delay *= float64(random.IntN(2)*2 - 1)
		start = m.respond(m.discounted(p.parent(random).prices, r))
	}
	if many {
		c.hot *= knob("MH", 1)
		c.cold *= knob("MH", 1)
		c.crossings *= int(knob("MC", 1))
	}
	s := better(start, m.anneal(ctx, start, c, random.Uint64()))
	if Verbose && (many || s.Value > p.Best().Value) {
		fmt.Printf("%d %s hot %.3f soft %.1f x %d: %.2f -> %.2f\n", n, op, c.hot, c.softness, c.crossings, start.Value, s.Value)
	}
	return s
}

// parent draws a member, favouring the better ones.
func (p *Population) parent(random *rand.Rand) *State {
	i := min(random.IntN(len(p.members)), random.IntN(len(p.members)))
	if p.brood < 8 { // too few children to spend on the weak
		i /= 4
	}
	return p.members[i].State
}

// splice joins the start of one price curve to the rest of another, either as it is or
// shifted to meet it. Devices see only their own window, so good stretches stay good.
func splice(first, second []float64, random *rand.Rand) []float64 {
	prices, cut, shift := slices.Clone(first), random.IntN(len(first)), 0.0
	if random.IntN(2) == 0 {
		shift = first[cut] - second[cut]
	}
	for t := cut; t < len(prices); t++ {
		prices[t] = second[t] + shift
	}
	return prices
}

func (m *Model) randomPrices(random *rand.Rand) []float64 {
	ramps := make([]ramp, random.IntN(4))
	for i := range ramps {
		ramps[i] = m.randomRamp(random)
	}
	return m.discounted(m.high, ramps...)
}
