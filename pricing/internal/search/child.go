package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// sketchUnits is the smallest sample on which outlines are judged.
const sketchUnits = 120

// birth is the making of one child: a start is picked, and improved.
type birth struct {
	*Model
	population *Population
	number     int
	random     *rand.Rand
	work       int64
}

func (p *Population) child(ctx context.Context, number int) *State {
	b := birth{p.model, p, number, rand.New(rand.NewPCG(p.seed, uint64(number))), p.childWork}
	switch {
	case b.problem.Margin > 0:
		return b.withMargin(ctx)
	case b.walkable():
		return b.byWalking(ctx)
	}
	return b.byOutline(ctx)
}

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
	blur := b.typicalDelay * b.between(2, 15)
	if b.sharedDelay && b.random.IntN(2) == 0 {
		blur /= 12 // a blur above the delay cost would hide who is tied
	}
	reshape := func(prices []float64, units int, heat, share float64) []float64 {
		sample := b.sample(units, b.random.Float64())
		return sample.reshape(ctx, prices, blur, heat*b.stake*float64(b.Units()), b.spend(share), b.random)
	}
	var prices []float64
	p, roll := b.population, b.random.Float64()
	switch {
	case p.scouts != nil && b.number < p.brood:
		prices = p.scouts.members[b.number%len(p.scouts.members)].prices
	case p.closing() && roll < 0.3:
		return b.anneal(ctx, p.Best(), b.cooling(), b.random.Uint64())
	case p.closing() && roll < 0.7:
		prices, blur = p.Best().prices, blur*b.between(0.1, 1)
	case b.number == 2:
		prices, blur = b.high, 3*b.typicalSpan
	case p.scouts == nil && p.progress() < 0.25:
		prices = reshape(b.high, sketchUnits, 0.008, 0.6)
	case b.random.IntN(2) == 0:
		prices = b.spliced()
	default:
		prices = reshape(b.parent().prices, sketchUnits<<b.random.IntN(4), b.between(0.0002, 0.003), 0.4)
	}
	start, spent := b.settled(prices)
	b.work = max(b.work-spent, b.work/2)
	start = better(start, b.focus(ctx, prices, blur, b.spend(b.between(0.55, 0.9))))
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
	if b.population.short() { // too few children to spend on the weak
		i /= 3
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
