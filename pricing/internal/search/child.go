package search

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// birth is the making of one child: a start is picked, and improved.
type birth struct {
	*Model
	population *Population
	number     int
	random     *rand.Rand
	work       int64
	op         string
}

func (p *Population) child(ctx context.Context, number int) *State {
	b := birth{p.model, p, number, rand.New(rand.NewPCG(p.seed, uint64(number))), p.childWork, ""}
	var s *State
	switch {
	case b.problem.Margin > 0:
		s = b.withMargin(ctx)
	case b.walkable():
		s = b.byWalking(ctx)
	default:
		s = b.byOutline(ctx)
	}
	if Verbose && (knob("VV", 0) > 1 || s.Value > p.Best().Value) {
		fmt.Printf("units %d #%d %s: %.2f\n", b.Units(), number, b.op, s.Value-b.respond(b.high).Value)
	}
	return s
}

// walkable reports whether annealing can cross the whole range of prices in a child's time.
func (m *Model) walkable() bool { return m.options*int64(m.slots) <= walkLimit }

var walkLimit = int64(knob("WALK", 60_000))

// byWalking suits small problems: most of the work is annealing, from varied starts.
func (b *birth) byWalking(ctx context.Context) *State {
	var start *State
	switch roll := b.random.Float64(); {
	case b.number < 2:
		start = b.focus(ctx, b.high, b.typicalSpan/float64(1+4*b.number), b.spend(0.5))
	case b.number < 2*populationSize || roll < 0.15:
		start = b.respond(b.varied(b.high, b.random.IntN(12), b.random))
	case roll < 0.4:
		start = b.parent()
	case roll < 0.8:
		start = b.respond(b.spliced())
	default:
		start = b.respond(b.varied(b.parent().prices, 1+b.random.IntN(2), b.random))
	}
	return better(start, b.anneal(ctx, start, b.cooling(), b.random.Uint64()))
}

// byOutline suits large ones: the outline of the prices first, then the gradient, and
// annealing only for the last detail.
func (b *birth) byOutline(ctx context.Context) *State {
	blur := b.typicalDelay * b.between(knob("B0", 0.2), knob("B1", 20))
	var prices []float64
	scouts := b.population.scouts
	switch roll := b.random.Float64(); {
	case scouts != nil && b.number < b.population.brood:
		b.op = "hint"
		prices, blur = scouts.members[b.number%len(scouts.members)].prices, b.typicalDelay*b.between(3, 20)
	case scouts == nil && b.number < 2:
		b.op = "ceiling"
		prices, blur = b.high, b.typicalSpan*float64(1+4*b.number)
	case scouts == nil && (b.number < populationSize || roll < 0.1):
		b.op = "fresh"
		prices = b.reshape(ctx, b.high, blur, knob("RT", 0.005), b.spend(0.6), b.random)
	case roll < 0.3 || b.population.isScout && roll > 0.8:
		b.op = "splice"
		prices = b.reshape(ctx, b.spliced(), blur, knob("RT2", 0.0005), b.spend(0.3), b.random)
	case roll < 0.65 || b.population.isScout:
		b.op = "reshape"
		prices = b.reshape(ctx, b.parent().prices, blur, knob("RT2", 0.0005), b.spend(0.5), b.random)
	case roll < 0.85:
		b.op = "refocus"
		prices = b.parent().prices
	default:
		b.op = "reheat"
		return b.anneal(ctx, b.parent(), b.cooling(), b.random.Uint64())
	}
	start, spent := b.settled(prices)
	b.work = max(b.work-spent, b.work/2)
	b.op += fmt.Sprintf(" blur %.2f start %.1f", blur/b.typicalDelay, start.Value-b.respond(b.high).Value)
	start = better(start, b.focus(ctx, prices, blur, b.spend(b.between(0.2, 0.8))))
	b.op += fmt.Sprintf(" focus %.1f", start.Value-b.respond(b.high).Value)
	return better(start, b.anneal(ctx, start, b.cooling(), b.random.Uint64()))
}

func (b *birth) withMargin(ctx context.Context) *State {
	prices := b.spliced()
	if b.number < 4 || b.random.IntN(4) == 0 {
		prices = b.varied(b.high, b.number%2*b.random.IntN(12), b.random)
	}
	return b.annealWithMargin(ctx, prices, b.cooling(), b.random)
}

// spend takes a share of the work that is left.
func (b *birth) spend(share float64) int64 {
	work := int64(share * float64(b.work))
	b.work -= work
	return work
}

func (b *birth) between(low, high float64) float64 {
	return low * math.Pow(high/low, b.random.Float64())
}

// cooling draws its settings, since no one choice suits every problem.
func (b *birth) cooling() cooling {
	c := cooling{hot: b.between(0.02, 0.15), softness: b.between(1, 4), crossings: 4 + b.random.IntN(12), work: b.spend(1)}
	c.cold = min(c.hot/2, 0.012)
	return c
}

// parent draws a member, favouring the better ones.
func (b *birth) parent() *State {
	members := b.population.members
	i := min(b.random.IntN(len(members)), b.random.IntN(len(members)))
	if b.population.greedy() { // too few children to spend on the weak
		i /= 4
	}
	return members[i].State
}

// spliced joins the start of one parent's prices to the rest of another's, either as it
// is or shifted to meet it. Devices see only their own window, so good stretches stay good.
func (b *birth) spliced() []float64 {
	prices, rest := slices.Clone(b.parent().prices), b.parent().prices
	cut, shift := b.random.IntN(b.slots), 0.0
	if b.random.IntN(2) == 0 {
		shift = prices[cut] - rest[cut]
	}
	for t := cut; t < b.slots; t++ {
		prices[t] = rest[t] + shift
	}
	b.clamp(prices)
	return prices
}
