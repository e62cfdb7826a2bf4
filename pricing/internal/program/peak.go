package program

import (
	"context"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/mip"
	"offpeak/scheduler"
)

// MinimumPeak returns a peak that no runs go below, whatever they cost the households. Runs keep
// within contracted power and buy from the provider, and a job may be split among its starts.
// found is false if ctx ends or the solver fails.
func MinimumPeak(ctx context.Context, p *grid.Problem) (peakKW float64, found bool, _ error) {
	f, err := withoutPrices(ctx, p)
	if f == nil {
		return 0, false, err
	}
	f.AddCost(f.peak, 1)
	solved, err := mip.Solve(ctx, &f.Model, mip.Options{Relax: true})
	return solved.Objective * f.unitKW, solved.Status == mip.Optimal, err
}

// FixedPeak returns the runs that cost the households least at the base case's prices, among
// those whose peak is at most peakKW, or nil if there are none. Where those prices are flat, they
// are the least inconvenient runs.
//
// As in MinimumPeak a job may be split. It then takes the start that has most of it, so the peak
// can exceed the limit. Whole starts would keep the limit, but seldom have prices that lead to
// them. These runs do: the duals of the limit are a toll on each slot, under which every start
// with a share is a cheapest one. The plan's prices are the base case's plus those tolls, less
// the highest toll. They may break the price floor and the tariff, so the plan is not verified.
func FixedPeak(ctx context.Context, p *grid.Problem, peakKW float64) (*grid.Plan, error) {
	f, err := withoutPrices(ctx, p)
	if f == nil {
		return nil, err
	}
	f.limitPeak(peakKW)
	f.AddObjective(1/f.unitMoney(), f.inconvenience)
	prices := scheduler.BasePrices(p)
	for t, price := range prices {
		f.AddObjective(p.Hours()*price/f.unitMoney(), f.billedKW[t])
	}
	solved, err := mip.Solve(ctx, &f.Model, mip.Options{Relax: true})
	if solved.Status != mip.Optimal {
		return nil, err
	}
	tolls := solved.Duals[len(solved.Duals)-p.Slots:]
	highest := slices.Max(tolls)
	for t, toll := range tolls {
		prices[t] += (toll - highest) * f.unit
	}
	return f.plan(solved.Values, prices, nil), nil
}

// withoutPrices returns a program in which devices run in any way that serves them, or nil if ctx
// ends. Its last rows, one for each slot, keep the load below the peak.
func withoutPrices(ctx context.Context, p *grid.Problem) (*feeder, error) {
	f, err := newFeeder(p, response.New(p))
	if err != nil {
		return nil, err
	}
	err = f.addGroups(ctx, func(g *group) {
		for _, d := range g.members {
			d.addFree(&f.Model)
		}
	})
	if err != nil {
		return nil, unlessEnded(ctx, err)
	}
	f.addPeak()
	return f, nil
}
