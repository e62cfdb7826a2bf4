package papers

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/pricing/internal/program"
)

// sampleSize is about how many slots a sample has in all its devices' windows. That is some 200
// homes: the prices for a quarter as many lose most of the gain.
const sampleSize = 20_000

// onSample runs a search that offers plans to an incumbent. A large problem is searched on a
// sample of its households, and each better plan there gives prices for all to respond to.
func onSample(ctx context.Context, p *grid.Problem, o Options, search func(*grid.Problem, *incumbent) error) (*grid.Plan, error) {
	best := newIncumbent(p, o)
	step := int(math.Round(float64(program.WindowSlots(p)) / sampleSize))
	if step < 2 || step > len(p.Households) {
		err := search(p, best)
		return best.Plan, err
	}
	var failed error
	o.Improved = func(sampled *grid.Plan) {
		plan, err := reprice(ctx, p, sampled.Prices)
		best.offer(plan)
		failed = cmp.Or(failed, err)
	}
	part := sample(p, step)
	err := search(part, newIncumbent(part, o))
	return best.Plan, errors.Join(err, failed)
}

// sample returns the problem of one household in every step, with their share of the load that
// cannot move. Taking them in order of demand keeps that share closer than a random draw would.
func sample(p *grid.Problem, step int) *grid.Problem {
	byDemand := slices.SortedStableFunc(slices.Values(p.Households), func(a, b grid.Household) int {
		return cmp.Compare(demandKWh(p, a), demandKWh(p, b))
	})
	part := *p
	part.Households = nil
	for i := step / 2; i < len(byDemand); i += step {
		part.Households = append(part.Households, byDemand[i])
	}
	share := float64(len(part.Households)) / float64(len(p.Households))
	part.BaseLoadKW, part.OtherLoadKW = scaled(p.BaseLoadKW, share), scaled(p.OtherLoadKW, share)
	return &part
}

func demandKWh(p *grid.Problem, h grid.Household) (sum float64) {
	for i := range h.Devices {
		sum += h.Devices[i].Energy(p.Hours())
	}
	return sum
}

func scaled(series grid.Series, factor float64) (out grid.Series) {
	for _, value := range series {
		out = append(out, factor*value)
	}
	return out
}
