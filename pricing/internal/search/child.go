package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/pricing/internal/flat"
)

// sketchUnits is the smallest sample on which outlines are judged.
const sketchUnits = 120

// breeding is the making of one child: a start is picked, and improved.
type breeding struct {
	*flat.Model
	population *Population
	number     int
	random     *rand.Rand
	work       int64
}

func (p *Population) child(ctx context.Context, number int) *flat.State {
	b := breeding{p.model, p, number, rand.New(rand.NewPCG(p.seed, uint64(number))), p.childWork}
	switch {
	case b.Problem.Margin > 0:
		return b.withMargin(ctx)
	case walkable(b.Model):
		return b.byWalking(ctx)
	}
	return b.byOutline(ctx)
}

// byWalking suits small problems: most of the work is annealing, from varied starts.
func (b *breeding) byWalking(ctx context.Context) *flat.State {
	var start *flat.State
	switch roll := b.random.Float64(); {
	case b.number < 2:
		start = focus(ctx, b.Model, b.High, b.TypicalSpan/float64(1+4*b.number), b.spend(0.5))
	case b.number < 2*populationSize || roll < 0.15:
		start = b.Respond(varied(b.Model, b.High, b.random.IntN(12), b.random))
	case roll < 0.4:
		start = b.parent()
	case roll < 0.8:
		start = b.Respond(b.spliced())
	default:
		start = b.Respond(varied(b.Model, b.parent().Prices, 1+b.random.IntN(2), b.random))
	}
	return better(start, annealTies(ctx, b.Model, start, b.settings(), b.random.Uint64()))
}

// byOutline suits large ones: the outline of the prices first, then the gradient, and
// annealing only for the last detail.
func (b *breeding) byOutline(ctx context.Context) *flat.State {
	blur := b.TypicalDelay * b.between(2, 15)
	if b.SharedDelay && b.random.IntN(2) == 0 {
		blur /= 12 // a blur above the delay cost would hide who is tied
	}
	reshape := func(prices []float64, units int, heat, share float64) []float64 {
		sample := b.Sample(units, b.random.Float64())
		hot := heat * b.Stake * float64(b.Units())
		return annealOutline(ctx, sample, prices, blur, cooling{hot: hot, cold: hot / 100, work: b.spend(share)}, b.random)
	}
	var prices []float64
	p, roll := b.population, b.random.Float64()
	switch {
	case p.pilot != nil && b.number < p.batch:
		prices = p.pilot.members[b.number%len(p.pilot.members)].Prices
	case p.closing() && roll < 0.3:
		return annealTies(ctx, b.Model, p.Best(), b.settings(), b.random.Uint64())
	case p.closing() && roll < 0.7:
		prices, blur = p.Best().Prices, blur*b.between(0.1, 1)
	case b.number == 2:
		prices, blur = b.High, 3*b.TypicalSpan
	case p.pilot == nil && p.progress() < 0.25:
		prices = reshape(b.High, sketchUnits, 0.008, 0.6)
	case b.random.IntN(2) == 0:
		prices = b.spliced()
	default:
		prices = reshape(b.parent().Prices, sketchUnits<<b.random.IntN(4), b.between(0.0002, 0.003), 0.4)
	}
	start, spent := settled(b.Model, prices)
	b.work = max(b.work-spent, b.work/2)
	start = better(start, focus(ctx, b.Model, prices, blur, b.spend(b.between(0.55, 0.9))))
	return better(start, annealTies(ctx, b.Model, start, b.settings(), b.random.Uint64()))
}

func (b *breeding) withMargin(ctx context.Context) *flat.State {
	prices := b.spliced()
	if b.number < 4 || b.random.IntN(4) == 0 {
		prices = varied(b.Model, b.High, b.number%2*b.random.IntN(12), b.random)
	}
	return annealWithMargin(ctx, b.Model, prices, b.settings(), b.random)
}

// spend takes a share of the work that is left.
func (b *breeding) spend(share float64) int64 {
	work := int64(share * float64(b.work))
	b.work -= work
	return work
}

func (b *breeding) between(low, high float64) float64 {
	return low * math.Pow(high/low, b.random.Float64())
}

// settings draws those of a walk with all the work that is left, since no one choice suits every problem.
func (b *breeding) settings() settings {
	hot := b.between(0.02, 0.15)
	return settings{
		cooling:  cooling{hot: b.Stake * hot, cold: b.Stake * min(hot/2, 0.012), work: b.spend(1)},
		softness: b.between(1, 4), crossings: 4 + b.random.IntN(12),
	}
}

// parent draws a member, favouring the better ones.
func (b *breeding) parent() *flat.State {
	members := b.population.members
	i := min(b.random.IntN(len(members)), b.random.IntN(len(members)))
	if b.population.short() { // too few children to spend on the weak
		i /= 3
	}
	return members[i].State
}

// spliced joins the start of one parent's prices to the rest of another's, either as it
// is or shifted to meet it. Devices see only their own window, so good stretches stay good.
func (b *breeding) spliced() []float64 {
	prices, rest := slices.Clone(b.parent().Prices), b.parent().Prices
	cut, shift := b.random.IntN(b.Slots), 0.0
	if b.random.IntN(2) == 0 {
		shift = prices[cut] - rest[cut]
	}
	for t := cut; t < b.Slots; t++ {
		prices[t] = rest[t] + shift
	}
	clamp(b.Model, prices)
	return prices
}
