package pricing

import (
	"context"
	"errors"
	"math"

	"offpeak/grid"
	"offpeak/mip"
	"offpeak/pricing/internal/papers"
	"offpeak/pricing/internal/program"
	"offpeak/pricing/internal/search"
	"offpeak/scheduler"
)

func init() { methods["auto"] = auto }

// An effort of 1, for the search in options looked at, and for HiGHS in mip's unit.
const (
	searchWork      = 2.2e9
	leastWork       = 1e7
	boundShare      = 0.04
	openingShare    = 0.4
	heuristicEffort = 0.01
	polishWork      = 0.25
	proofWork       = 0.6
)

// Where a proof is in reach, effort beyond ampleEffort goes into it, at spareWork each.
const ampleEffort, spareWork = 2, 4

// Sizes, in options of all devices after merging. The search's work grows from
// smallSize down and from largeSize up; HiGHS earns its time only up to mipSize.
const smallSize, largeSize, mipSize, proofSize = 200, 25_000, 2000, 600

// planner is one run of auto.
type planner struct {
	*job
	model      *search.Model
	population *search.Population
	offered    float64
	// effort is the part of the job's that goes into looking for plans.
	effort float64
}

// auto searches prices, lets PH and PSH add their plans, searches on, and polishes the
// best plan by MIP.
func auto(ctx context.Context, j *job) error {
	a := planner{job: j, model: search.NewModel(j.problem), offered: math.Inf(-1)}
	if a.effort = j.options.Effort; a.suitsMIP(proofSize) {
		a.effort = min(a.effort, ampleEffort)
	}
	work := a.budget()
	if a.model.Searchable() {
		a.population = search.NewPopulation(a.model, j.options.Seed, work)
	} else if err := j.offer(scheduler.Respond(j.problem, j.best().Prices)); err != nil {
		return err
	}
	a.search(ctx, openingShare*float64(work))
	if !a.finished(ctx) {
		j.tighten(a.model.Bound(ctx, int64(boundShare*float64(work))))
	}
	if err := a.addHeuristics(ctx); err != nil {
		return err
	}
	a.search(ctx, float64(work))
	return a.polish(ctx)
}

func (a *planner) finished(ctx context.Context) bool { return ctx.Err() != nil || a.proven() }

func (a *planner) budget() int64 {
	size := float64(a.model.Size()) * math.Sqrt(float64(a.problem.Slots)/24) // more prices need more steps
	factor := min(size*size/(smallSize*smallSize), 1)
	if size > largeSize {
		factor = min(size/largeSize, 2.5*math.Sqrt(size/largeSize))
	}
	return int64(max(a.effort*searchWork*factor, leastWork))
}

// suitsMIP counts devices as HiGHS sees them, unmerged.
func (a *planner) suitsMIP(size int64) bool {
	return a.model.Size() <= size && int64(a.problem.DeviceCount()) <= size/4
}

// search breeds until the population has done the given work in all.
func (a *planner) search(ctx context.Context, work float64) {
	for a.population != nil && float64(a.population.Work()) < work && !a.finished(ctx) {
		a.population.Breed(ctx)
		if best := a.population.Best(); best.Value > a.offered {
			a.offered = best.Value
			plan := a.model.Plan(best)
			scheduler.BreakTies(a.problem, plan)
			if a.offer(plan) != nil { // rounding built up in a long walk; its prices are still good
				_ = a.offer(scheduler.Respond(a.problem, plan.Prices))
			}
		}
	}
}

// addHeuristics runs PH and PSH side by side, and lets the search breed from their plans.
func (a *planner) addHeuristics(ctx context.Context) error {
	if a.population == nil || !a.suitsMIP(proofSize) || a.finished(ctx) {
		return nil
	}
	if err := mip.Load(ctx); err != nil {
		return err
	}
	options := papers.Options{Seed: a.options.Seed, Effort: heuristicEffort * a.effort}
	var ph, psh *grid.Plan
	err := a.sideBySide(
		func() (_ *grid.Plan, err error) { ph, err = papers.PH(ctx, a.problem, options); return ph, err },
		func() (_ *grid.Plan, err error) { psh, err = papers.PSH(ctx, a.problem, options); return psh, err },
	)
	if err == nil && ctx.Err() == nil {
		a.population.Add(a.model.StateOf(ph))
		a.population.Add(a.model.StateOf(psh))
	}
	return err
}

// polish solves the single-level program in a box round the best prices and, beside
// that, over all prices, which may prove the plan optimal.
func (a *planner) polish(ctx context.Context) error {
	if !a.suitsMIP(mipSize) || a.finished(ctx) {
		return nil
	}
	best := a.best()
	proof := program.Options{Work: proofWork*a.effort + spareWork*(a.options.Effort-a.effort), Prove: true}
	box := func(radius float64) (*grid.Plan, error) {
		o := program.Options{Work: polishWork * a.effort}
		for _, price := range best.Prices {
			o.Low, o.High = append(o.Low, price-radius), append(o.High, price+radius)
		}
		result, err := program.Polish(ctx, a.problem, best, o)
		return result.Plan, err
	}
	err := a.sideBySide(
		func() (*grid.Plan, error) { return box(a.model.PriceStep() / 10) },
		func() (*grid.Plan, error) {
			if !a.suitsMIP(proofSize) {
				return box(a.model.PriceStep() / 1000)
			}
			result, err := program.Polish(ctx, a.problem, best, proof)
			if err == nil {
				a.tighten(result.Bound)
			}
			return result.Plan, err
		},
	)
	if errors.Is(err, program.ErrTooLarge) {
		return nil
	}
	return err
}
