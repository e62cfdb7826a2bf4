package heuristic

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
	"offpeak/pricing/internal/bilevel"
	"offpeak/scheduler"
)

// The price heuristic's parameters. The papers give a value only for the last.
const (
	randomStarts  = 100 // m
	maxIterations = 200 // j_max
	discount      = 0.1 // d
	tolerance     = 0.1 // ε
)

// PH is the price heuristic without its closing MIP step. From the best of some random
// prices, it keeps discounting the slots after the peak, lets the households respond, and
// finds the best prices for that response. It stops at a plan well below the best so far.
func PH(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	random, best := rand.New(rand.NewPCG(o.Seed, 1)), newIncumbent(p, o)
	reprice := func(prices []float64) (*grid.Plan, error) {
		return bilevel.Inverse(ctx, p, scheduler.Unguided(p, prices))
	}

	var current *grid.Plan
	basePeak := peakSlot(p, best.Plan)
	for range o.count(randomStarts) {
		prices := p.PriceMax.Expand(p.Slots)
		for t := basePeak + 1; t < p.Slots; t++ {
			prices[t] -= random.Float64() * (prices[t] - p.PriceMin.At(t))
		}
		plan, err := reprice(prices)
		if best.offer(plan); stopped(ctx, err) {
			return best.Plan, err
		}
		if netRevenue(plan) > netRevenue(current) {
			current = plan
		}
	}
	if current == nil {
		current = best.Plan
	}

	record := current.NetRevenue
	for range o.count(maxIterations) {
		peak, prices := peakSlot(p, current), slices.Clone(current.Prices)
		for t, last := peak+1, peak+random.IntN(p.Slots-peak); t <= last; t++ {
			prices[t] -= discount * (prices[t] - p.PriceMin.At(t))
		}
		plan, err := reprice(prices)
		if best.offer(plan); stopped(ctx, err) || netRevenue(plan) < record-tolerance*math.Abs(record) {
			return best.Plan, err
		}
		current, record = plan, max(record, plan.NetRevenue)
	}
	return best.Plan, nil
}
