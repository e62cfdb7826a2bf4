package pricing

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/pricing/internal/market"
	"offpeak/scheduler"
)

// How auto spends an effort of 1 on a market, after the core search: work on each of two cores.
const (
	boundWork  = 0.3
	annealWork = 1.2
	mipWork    = 1.2
	// leastProofWork settles a tiny problem at any effort.
	leastProofWork = 0.15
)

// The most options, over all devices, for which auto tries the whole single-level program,
// and small boxes of it. Beyond that HiGHS does not get past the root within the budget.
const wholeOptions, boxOptions = 1500, 5000

// growingOptions is the size from which the annealer's budget grows, since each move costs more.
const growingOptions = 25_000

// marketMethods are the methods that know the terms of grid.Problem.MarketTerms.
var marketMethods = map[string]method{}

func init() {
	methods["ga"] = genetic
	marketMethods["base"] = func(context.Context, *job) error { return nil }
	marketMethods["auto"], marketMethods["exact"], marketMethods["ga"] = marketAuto, marketExact, genetic
}

// CheckMethod returns an error if a method does not support the terms that a problem uses.
func CheckMethod(name string, p *grid.Problem) error {
	if err := checkIncentiveMethod(name, p); err != nil || p.Incentives != nil {
		return err
	}
	terms := p.MarketTerms()
	switch {
	case name == "ga" && p.Margin > 0:
		return errors.New("method ga: does not support margin; use auto or exact")
	case name == "ga" && len(p.CompetitorRise) > 0:
		return errors.New("method ga: does not support competitor_rise; use auto or exact")
	case len(terms) > 0 && marketMethods[name] == nil:
		known := strings.Join(slices.Sorted(maps.Keys(marketMethods)), ", ")
		return fmt.Errorf("method %s: does not support %s; use one of %s", name, strings.Join(terms, " or "), known)
	}
	return nil
}

// forMarket returns the form of a method that suits a valid problem.
func forMarket(p *grid.Problem, name string, core method) (method, error) {
	if err := CheckMethod(name, p); err != nil || len(p.MarketTerms()) == 0 {
		return core, err
	}
	if p.Incentives != nil {
		return incentiveMethods[name], nil
	}
	return marketMethods[name], scheduler.Fits(p)
}

// firstMarketBound is firstBound for a problem with market terms.
func firstMarketBound(p *grid.Problem) float64 {
	if p.Incentives != nil {
		return firstIncentiveBound(p)
	}
	return market.Bound(context.Background(), p, 0)
}

func genetic(ctx context.Context, j *job) error {
	generations := int(math.Ceil(market.Generations * j.options.Effort))
	return j.sideBySide(
		func() (*grid.Plan, error) { return market.Evolve(ctx, j.problem, j.options.Seed, generations) },
		func() (*grid.Plan, error) {
			j.tighten(market.Bound(ctx, j.problem, boundWork/3*j.options.Effort))
			return nil, nil
		},
	)
}

// sideBySide runs searches at once, and offers their plans in a fixed order.
func (j *job) sideBySide(searches ...func() (*grid.Plan, error)) error {
	plans, errs := make([]*grid.Plan, len(searches)), make([]error, len(searches))
	var group sync.WaitGroup
	for i, search := range searches {
		group.Go(func() { plans[i], errs[i] = search() })
	}
	group.Wait()
	for _, plan := range plans {
		if plan != nil {
			errs = append(errs, j.offer(plan))
		}
	}
	return errors.Join(errs...)
}

func marketExact(ctx context.Context, j *job) error {
	const warmUp = 0.1
	if err := annealMarket(ctx, j, warmUp*j.options.Effort, j.best(), j.best()); err != nil || j.proven() {
		return err
	}
	result, err := market.Exact(ctx, j.problem, j.best(), j.options.Seed, 0)
	j.tighten(result.Bound)
	return errors.Join(err, j.offer(result.Plan))
}

// marketAuto starts from the core search where that helps, anneals, and polishes by MIP.
func marketAuto(ctx context.Context, j *job) error {
	p, effort := j.problem, j.options.Effort
	if core, same := coreOf(p); same {
		plan, err := Solve(ctx, core, Options{Seed: j.options.Seed, Effort: effort, Improved: func(plan *grid.Plan) {
			_ = j.offer(clonePlan(plan)) // the last is offered again below, and its error counts
		}})
		if err != nil {
			return err
		}
		j.tighten(plan.Bound)
		return j.offer(plan)
	}
	seed, err := seedPlan(ctx, j)
	if err != nil {
		return err
	}
	_ = j.offer(clonePlan(seed)) // it often holds as it is; where it does not, it is only a start
	other := seed
	if len(p.CompetitorPrice) > 0 { // shedding load is often better than any of the core's discounts
		abandoned := market.Abandon(p)
		if other = scheduler.Base(p); abandoned.NetRevenue > seed.NetRevenue {
			other = abandoned
		}
	}
	if err := annealMarket(ctx, j, effort, seed, other); err != nil || j.proven() || ctx.Err() != nil {
		return err
	}
	return polishMarket(ctx, j)
}

func clonePlan(plan *grid.Plan) *grid.Plan {
	return &grid.Plan{Prices: slices.Clone(plan.Prices), Households: plan.Households}
}

// optionCount counts the slots in all devices' windows.
func optionCount(p *grid.Problem) int {
	options := 0
	for _, h := range p.Households {
		for _, d := range h.Devices {
			options += d.To - d.From
		}
	}
	return options
}

// annealMarket runs a chain from each start, and works out the bound.
func annealMarket(ctx context.Context, j *job, effort float64, first, second *grid.Plan) error {
	effort *= math.Sqrt(max(1, float64(optionCount(j.problem))/growingOptions))
	return j.sideBySide(
		func() (*grid.Plan, error) {
			return market.Anneal(ctx, j.problem, first, 2*j.options.Seed, (annealWork+boundWork)*effort)
		},
		func() (*grid.Plan, error) {
			j.tighten(market.Bound(ctx, j.problem, boundWork*effort))
			return market.Anneal(ctx, j.problem, second, 2*j.options.Seed+1, annealWork*effort)
		},
	)
}

func polishMarket(ctx context.Context, j *job) error {
	p, best, seed, work := j.problem, j.best(), j.options.Seed, mipWork*j.options.Effort
	options := optionCount(p)
	if options > boxOptions {
		return annealMarket(ctx, j, j.options.Effort, best, best)
	}
	// A proof by the first search leaves the second nothing to find.
	polishing, stop := context.WithCancel(ctx)
	defer stop()
	settled := make(chan struct{})
	return j.sideBySide(
		func() (*grid.Plan, error) {
			defer close(settled)
			if options > wholeOptions {
				return market.Polish(ctx, p, best, seed+1, work)
			}
			result, err := market.Exact(ctx, p, best, seed, max(work, leastProofWork))
			if j.tighten(result.Bound); gap(result.Plan.NetRevenue, result.Bound) == 0 {
				stop()
			}
			if market.TooHard(err) {
				err = nil
			}
			return result.Plan, err
		},
		func() (*grid.Plan, error) {
			plan, err := market.Polish(polishing, p, best, seed, work)
			<-settled // so that which of the two ends first makes no difference
			if polishing.Err() != nil && ctx.Err() == nil {
				return nil, nil
			}
			return plan, err
		},
	)
}

// seedPlan returns a start for the annealer: where prices are free by slot, the plan of
// the core search for the nearest problem that it knows.
func seedPlan(ctx context.Context, j *job) (*grid.Plan, error) {
	if p := j.problem; len(p.TariffPeriods) > 0 || p.AveragePrice != nil {
		return j.best(), nil
	}
	core, _ := coreOf(j.problem)
	return Solve(ctx, core, Options{Seed: j.options.Seed, Effort: j.options.Effort})
}

// coreOf returns a folded problem without its market terms, and whether that makes no
// difference. Prices stay at most a competitor's, and each preemptive device draws no
// more than its household usually has room for.
func coreOf(p *grid.Problem) (core *grid.Problem, same bool) {
	core = new(*p)
	core.TariffPeriods, core.AveragePrice, core.AverageSlots = nil, nil, nil
	core.CompetitorPrice, core.CompetitorRise, core.CompetitorRiseSlots = nil, nil, 0
	core.PriceMax, core.Households = p.PriceMax.Expand(p.Slots), slices.Clone(p.Households)
	for t := 0; t < p.Slots && len(p.CompetitorPrice) > 0; t++ {
		core.PriceMax[t] = max(p.PriceMin.At(t), min(core.PriceMax[t], p.CompetitorPrice.At(t)))
	}
	same = slices.Equal(p.MarketTerms(), []string{"contracted_kw"})
	for i := range core.Households {
		h := &core.Households[i]
		roomKW := h.RoomKW(p.Slots)
		if h.ContractedKW = nil; len(response.ContestedSlots(h, roomKW)) == 0 {
			continue
		}
		same, h.Devices = false, slices.Clone(h.Devices)
		for k := range h.Devices {
			if d := &h.Devices[k]; d.Kind == grid.Preemptive {
				usualKW := 0.0
				for _, kw := range roomKW[d.From:d.To] {
					usualKW += min(kw, d.MaxKW) / float64(d.To-d.From)
				}
				d.MaxKW = max(usualKW, d.EnergyKWh/p.Hours()/float64(d.To-d.From))
			}
		}
	}
	return core, same
}
