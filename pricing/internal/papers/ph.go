package papers

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
)

// The price heuristic's parameters. The papers give a value only for the last.
const (
	randomStarts  = 50  // m
	maxIterations = 20  // j_max
	tolerance     = 0.1 // ε
)

// update is a way to change prices: d off the k slots after the peak. No one pair suits
// all delay costs, so the loop is run with several.
type update struct{ discount, hours float64 }

var updates = []update{
	{0.05, 4}, {0.2, 2}, {0.005, 8}, {0.1, 1}, {0.1, 4}, {0.02, 2}, {0.01, 12}, {0.005, 3},
	{0.05, 1}, {0.02, 8}, {0.05, 8}, {0.2, 1}, {0.02, 4}, {0.4, 2}, {0.01, 4}, {0.002, 8},
}

// PH is the price heuristic without its closing MIP step. It keeps discounting the slots
// after the peak, lets the households respond, and finds the best prices for that response.
// It does so from the base case, and from the best of some random prices.
func PH(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	return onSample(ctx, p, o, func(p *grid.Problem, best *incumbent) error {
		starts := []*grid.Plan{best.Plan}
		random, err := bestRandomStart(ctx, p, o, best)
		if random != nil {
			starts = append(starts, random)
		}
		for _, u := range updates[:min(len(updates), o.count(len(updates)))] {
			for _, start := range starts {
				if stopped(ctx, err) {
					return err
				}
				err = descend(ctx, p, start, u, best)
			}
		}
		return err
	})
}

// bestRandomStart draws the prices after the base case's peak, which best must still be.
func bestRandomStart(ctx context.Context, p *grid.Problem, o Options, best *incumbent) (start *grid.Plan, _ error) {
	random, peak := rand.New(rand.NewPCG(o.Seed, 1)), peakSlot(p, best.Plan)
	for range o.count(randomStarts) {
		prices := p.PriceMax.Expand(p.Slots)
		for t := peak + 1; t < p.Slots; t++ {
			prices[t] -= random.Float64() * (prices[t] - p.PriceMin.At(t))
		}
		plan, err := reprice(ctx, p, prices)
		best.offer(plan)
		if stopped(ctx, err) {
			return nil, err
		}
		if netRevenue(plan) > netRevenue(start) {
			start = plan
		}
	}
	return start, nil
}

// descend repeats an update until it changes nothing, or leads well below the best plan on its way.
func descend(ctx context.Context, p *grid.Problem, current *grid.Plan, u update, best *incumbent) error {
	record := current.NetRevenue
	for range maxIterations {
		peak, prices := peakSlot(p, current), slices.Clone(current.Prices)
		for t := peak + 1; t <= peak+max(1, int(u.hours/p.Hours())) && t < p.Slots; t++ {
			prices[t] -= u.discount * (prices[t] - p.PriceMin.At(t))
		}
		plan, err := reprice(ctx, p, prices)
		best.offer(plan)
		if z := netRevenue(plan); stopped(ctx, err) || z == current.NetRevenue || z < record-tolerance*math.Abs(record) {
			return err
		}
		current, record = plan, max(record, plan.NetRevenue)
	}
	return nil
}
