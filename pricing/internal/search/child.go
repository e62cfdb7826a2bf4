package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/internal/model/softpeak"
	"offpeak/pricing/internal/flat"
)

// By outline, at least freshChildren start from the ceiling. A long search then also focuses on its
// members again. Past closingProgress, no new outlines are made.
const freshChildren, closingProgress = 4, 0.6

// shares says how a child by outline divides its work.
type shares struct {
	// The outline takes its share of the whole, and focusing on it its share of the rest.
	outline, focus float64
	// climb is the share of each of the outline's stages that follows the gradient, which is far
	// quicker than random moves at changing a whole valley.
	climb      float64
	mostStages int64
}

// With stores, the gradient does more and walks over ties less, and each stage takes longer to set up.
var usualShares, sharesWithStores = shares{0.72, 0.75, 0.3, 60}, shares{0.5, 0.95, 0.5, 20}

// A child with less than hurriedWork may not find the valleys at a narrow blur. A wide one finds them
// quickly, but leaves less time for their details.
const hurriedWork = 2e8

// breeding is the making of one child: a start is picked, and improved.
type breeding struct {
	*flat.Model
	population *Population
	number     int
	random     *rand.Rand
	work       int64
	shares     shares
}

func (p *Population) child(ctx context.Context, number int) *flat.State {
	b := breeding{p.model, p, number, rand.New(rand.NewPCG(p.seed, uint64(number))), p.childWork, usualShares}
	if len(b.Stores) > 0 {
		b.shares = sharesWithStores
	}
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
		peak := softpeak.New(make([]float64, b.Slots), b.PeakCost, b.MeanKW)
		start = focus(ctx, b.Model, b.High, b.TypicalSpan/float64(1+4*b.number), peak, b.spend(0.5))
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
// annealing over ties only for the last detail.
func (b *breeding) byOutline(ctx context.Context) *flat.State {
	p, prices, how := b.population, b.High, b.outlining()
	switch closing := p.progress() > closingProgress; {
	case b.number >= 2*freshChildren && b.number%2 == 1 || closing && len(b.Stores) > 0: // a tieWalk does not see stores respond
		peak := softpeak.New(make([]float64, b.Slots), b.PeakCost, b.MeanKW)
		return b.finish(ctx, b.parent().Prices, b.TypicalDelay*b.between(0.05, 10), peak)
	case closing:
		return annealTies(ctx, b.Model, p.Best(), b.settings(), b.random.Uint64())
	case b.number < freshChildren || p.progress() < closingProgress/2:
	case b.random.IntN(2) == 0:
		prices, how.begin = b.spliced(), 0.5
	default:
		prices, how.begin = b.parent().Prices, 0.5
	}
	how.work = b.spend(b.shares.outline)
	outline := annealOutline(ctx, p.sketch, prices, how, b.random)
	return b.finish(ctx, outline.prices, outline.blur, outline.peak)
}

// finish spends the work that is left on making a true state of prices that suit a blur.
func (b *breeding) finish(ctx context.Context, prices []float64, blur float64, peak *softpeak.Penalty) *flat.State {
	start := focus(ctx, b.Model, prices, blur, peak, b.spend(b.shares.focus))
	gently := b.settings()
	gently.hot, gently.cold = gently.hot/5, gently.cold/5
	return better(start, annealTies(ctx, b.Model, start, gently, b.random.Uint64()))
}

// outlining takes turns among ways to anneal an outline, since no one way suits every problem.
func (b *breeding) outlining() outlining {
	how := outlining{shares: b.shares, blur: fade{10 * b.TypicalDelay, 0.7 * b.TypicalDelay}, exaggeration: 1.1}
	if b.number%2 == 1 {
		how.exaggeration = 2.2
	}
	if b.work < hurriedWork && b.number%4 < 2 {
		how.blur.first = 8 * b.TypicalSpan
	}
	if b.SharedDelay { // a blur near the delay cost hides who is tied
		how.blur.last /= float64(1 + b.number%4)
	}
	return how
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
