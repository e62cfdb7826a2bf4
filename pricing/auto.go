package pricing

import (
	"context"
	"math"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/mip"
	"offpeak/pricing/internal/papers"
	"offpeak/pricing/internal/program"
	"offpeak/pricing/internal/search"
	"offpeak/scheduler"
)

// planner is one run of auto.
type planner struct {
	*job
	budget
	// population searches the flat model. It is nil if there is nothing to search there.
	population *search.Population
	// bred is the population's best plan, which holds for the job's problem only if the flat
	// model is exact, and bredValue what the population makes of it.
	bred      *grid.Plan
	bredValue float64
}

// auto searches prices on the fast path, lets PH and PSH add their plans, and searches on. Where
// the fast path only approximates the market, it then anneals under the true response. Last, it
// polishes the best plan by MIP and tightens its bound. A step that has nothing to do returns at once.
func auto(ctx context.Context, j *job) error {
	a := &planner{job: j, budget: newBudget(j, j.options.Effort), bredValue: math.Inf(-1)}
	if search.CanBreed(j.model) {
		a.population = search.NewPopulation(j.model, j.options.Seed, a.breedWork)
	} else if j.onFastPath() { // prices cannot move anybody, but ties can
		_ = j.offer(scheduler.Respond(j.problem, j.best().Prices)) // refused if rounding lost a device that is tiny beside the load
	}
	for _, step := range []func(context.Context) error{a.open, a.tightenBound, a.addHeuristics, a.breedOn, a.annealBred, a.polish, a.branch} {
		if a.finished(ctx) {
			break
		}
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (a *planner) open(ctx context.Context) error { return a.breed(ctx, openingShare) }

func (a *planner) breedOn(ctx context.Context) error { return a.breed(ctx, 1) }

// breed goes on until the population has done the given share of its work.
func (a *planner) breed(ctx context.Context, share float64) error {
	for a.population != nil && float64(a.population.Work()) < share*float64(a.breedWork) && !a.finished(ctx) {
		a.population.Breed(ctx)
		best := a.population.Best()
		if best.Value <= a.bredValue {
			continue
		}
		a.bred, a.bredValue = a.model.Plan(best), best.Value
		p := a.model.Problem
		if !device.AllShiftable(a.problem) {
			mended, err := response.Mended(a.problem, a.bred)
			if err != nil { // these prices are too hard on some household
				continue
			}
			p, a.bred = a.problem, mended
		}
		response.BreakTies(p, a.bred)
		scheduler.Score(p, a.bred)
		// The plan of an approximate model often holds as it is, and else is only a start.
		if a.offer(a.bred) != nil && a.model.Exact { // rounding built up in a long walk; its prices are still good
			_ = a.offer(scheduler.Respond(a.problem, a.bred.Prices))
		}
	}
	return nil
}

// branch is left out where nobody would see its bound.
func (a *planner) branch(ctx context.Context) error {
	if a.options.QuickBound || a.finisher.mayCost {
		return nil
	}
	return a.branchAndBound(ctx, a.branchWork)
}

// tightenBound is for the fast path. Off it, the bound is worked out beside the annealing.
func (a *planner) tightenBound(ctx context.Context) error {
	if a.annealWork == 0 {
		a.prove(ctx, a.boundWork)
	}
	return nil
}

// addHeuristics runs PH and PSH side by side, and lets the search breed from their plans.
func (a *planner) addHeuristics(ctx context.Context) error {
	if a.population == nil || a.heuristicEffort == 0 {
		return nil
	}
	if err := mip.Load(ctx); err != nil {
		return err
	}
	options := papers.Options{Seed: a.options.Seed, Effort: a.heuristicEffort}
	var ph, psh *grid.Plan
	err := a.sideBySide(
		func() (_ *grid.Plan, err error) { ph, err = papers.PH(ctx, a.model.Problem, options); return ph, err },
		func() (_ *grid.Plan, err error) {
			psh, err = papers.PSH(ctx, a.model.Problem, options)
			return psh, err
		},
	)
	if err == nil && ctx.Err() == nil {
		a.population.Add(a.model.StateOf(ph))
		a.population.Add(a.model.StateOf(psh))
	}
	return err
}

// annealBred anneals from the fast path's plan, if there is one.
func (a *planner) annealBred(ctx context.Context) error {
	if a.annealWork == 0 {
		return nil
	}
	first := a.best()
	if a.bred != nil {
		first = a.bred
	}
	second := first
	if len(a.problem.CompetitorPrice) > 0 { // shedding load is often better than any discount
		second = scheduler.Base(a.problem)
		if shed := search.Shed(a.problem); shed.NetRevenue > first.NetRevenue {
			second = shed
		}
	}
	return a.anneal(ctx, a.budget, first, second)
}

// polish solves the single-level program in boxes round the best prices and, beside that, over
// all prices, which may prove the plan optimal. A program that is too large gives way to annealing.
func (a *planner) polish(ctx context.Context) error {
	p, best, seed := a.problem, a.best(), a.options.Seed
	if a.boxWork == 0 {
		return a.anneal(ctx, a.budget, best, best)
	}
	polishing, stop := context.WithCancel(ctx)
	defer stop()
	proofEnded := make(chan struct{})
	return a.sideBySide(
		func() (*grid.Plan, error) {
			plan, err := program.Polish(polishing, p, best, seed, a.boxWork)
			<-proofEnded // so that which of the two ends first makes no difference
			if polishing.Err() != nil && ctx.Err() == nil {
				return nil, nil
			}
			return plan, err
		},
		func() (*grid.Plan, error) {
			defer close(proofEnded)
			if a.proofWork == 0 {
				return program.Polish(ctx, p, best, seed+1, a.boxWork)
			}
			result, err := program.Solve(ctx, p, best, program.Options{Work: a.proofWork, Prove: true, Seed: seed})
			a.tighten(result.Bound)
			if gap(result.Plan.NetRevenue, result.Bound) == 0 {
				stop()
			}
			return result.Plan, program.UnlessTooHard(err)
		},
	)
}

// anneal walks from two starts side by side, under the households' exact response. One core
// tightens the bound first, while the other walks that much further.
func (j *job) anneal(ctx context.Context, b budget, first, second *grid.Plan) error {
	if b.annealWork == 0 {
		return nil
	}
	return j.sideBySide(
		func() (*grid.Plan, error) {
			return search.Anneal(ctx, j.problem, first, 2*j.options.Seed, int(b.annealWork+b.boundWork))
		},
		func() (*grid.Plan, error) {
			j.prove(ctx, b.boundWork)
			return search.Anneal(ctx, j.problem, second, 2*j.options.Seed+1, int(b.annealWork))
		},
	)
}
