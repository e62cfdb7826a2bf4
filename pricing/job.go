package pricing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
	"offpeak/pricing/internal/bound"
	"offpeak/pricing/internal/flat"
	"offpeak/scheduler"
)

const (
	// provenGap is the gap that rounding alone can leave.
	provenGap = 1e-6
	// provenMoney is the same where net revenue is about nothing.
	provenMoney = 1e-10
	// firstBoundWork is for the bound that a plan has even if its method is cut off at once.
	// It takes some hundredths of a second.
	firstBoundWork = 1e7
)

// job is one call of Solve. It keeps the best verified plan and the lowest bound, and
// is safe for concurrent use.
type job struct {
	// sorted is the caller's problem with its households in order of id, so no method sees the caller's
	// order. problem is that, folded and without a paid peak. Its devices have no limits: finisher sees to those.
	sorted, problem *grid.Problem
	finisher        *finisher
	// model is problem in flat arrays. It is nil under incentives.
	model   *flat.Model
	options Options
	// callerIndex is where each of problem's households stood in the caller's list.
	callerIndex []int

	mu    sync.Mutex
	plan  *grid.Plan
	bound float64
	// reported is the net revenue of the last plan given to Options.Improved.
	reported float64
}

func newJob(p *grid.Problem, o Options) (*job, error) {
	sorted, callerIndex := sortHouseholds(p)
	f := newFinisher(sorted.Unpaid().Folded())
	j := &job{sorted: sorted, problem: f.free, finisher: f, options: o, callerIndex: callerIndex, bound: math.Inf(1), reported: math.Inf(-1)}
	if p.Incentives == nil {
		var err error
		if j.model, err = flat.New(j.problem); err != nil {
			return nil, err
		}
	}
	j.prove(context.Background(), firstBoundWork)
	if err := j.offer(scheduler.Base(j.problem)); err != nil {
		return nil, fmt.Errorf("base case: %w", err)
	}
	return j, nil
}

// sortHouseholds returns a copy of p with its households in order of id, and where each stood.
func sortHouseholds(p *grid.Problem) (sorted *grid.Problem, callerIndex []int) {
	callerIndex = make([]int, len(p.Households))
	for i := range callerIndex {
		callerIndex[i] = i
	}
	slices.SortFunc(callerIndex, func(a, b int) int { return cmp.Compare(p.Households[a].ID, p.Households[b].ID) })
	sorted = new(*p)
	sorted.Households = make([]grid.Household, len(p.Households))
	for i, from := range callerIndex {
		sorted.Households[i] = p.Households[from]
	}
	return sorted, callerIndex
}

// onFastPath reports whether the search on the flat model follows all of the problem's terms.
// Only its walk for a margin keeps to a regulated tariff.
func (j *job) onFastPath() bool {
	return j.model.Exact && (j.problem.Margin > 0 || !tariff.New(j.problem).Regulated())
}

// best returns the best plan so far, which must not be changed.
func (j *job) best() *grid.Plan {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.plan
}

// offer takes over a plan for j.problem, rounds its prices to the published digits and
// scores it. It keeps the plan if it is the best so far, unless the verifier objects.
func (j *job) offer(plan *grid.Plan) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if plan == j.plan {
		return nil
	}
	roundPrices(j.problem, plan.Prices)
	figures := scheduler.Measure(j.problem, plan)
	plan.NetRevenue, plan.PeakKW = figures.NetRevenue, figures.PeakKW
	if j.plan != nil && plan.NetRevenue <= j.plan.NetRevenue {
		return nil
	}
	liftIdlePrices(j.problem, plan.Prices, figures.DeviceKW)
	if err := scheduler.Verify(j.problem, plan); err != nil {
		return err
	}
	if err := j.finisher.note(plan, j.plan == nil); err != nil {
		return err
	}
	j.plan = plan
	j.report()
	return nil
}

// report gives the best plan a quick finish, and tells the caller if it is then still better than the last.
func (j *job) report() {
	if j.options.Improved == nil && !j.finisher.mayCost {
		return
	}
	plan := j.finisher.finish(j.plan, response.Finishing{Quick: true})
	if j.options.Improved != nil && plan.NetRevenue > j.reported {
		j.reported = plan.NetRevenue
		j.options.Improved(j.publish(plan))
	}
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

// prove tightens the bound with the given work, in options looked at.
func (j *job) prove(ctx context.Context, work int64) {
	j.tighten(bound.Prove(ctx, j.problem, j.model, work))
}

// tighten records a proven upper limit on net revenue.
func (j *job) tighten(limit float64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if limit < j.bound {
		j.bound = limit
	}
}

// proven reports whether the best plan has reached the bound.
func (j *job) proven() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return gap(j.plan.NetRevenue, j.bound) == 0
}

// finished reports whether there is no time or no reason left to search.
func (j *job) finished(ctx context.Context) bool { return ctx.Err() != nil || j.proven() }

// result ends the job.
func (j *job) result() *grid.Plan {
	j.mu.Lock()
	defer j.mu.Unlock()
	found := j.plan
	j.plan, j.model = nil, nil // what follows needs their memory
	return j.publish(j.finisher.finish(found, response.Finishing{}))
}

// publish returns a finished plan in the caller's order, with all its figures.
func (j *job) publish(finished *grid.Plan) *grid.Plan {
	plan := *finished
	plan.Method = j.options.Method
	plan.Bound = max(j.finisher.bound(j.bound), plan.NetRevenue)
	plan.Gap = gap(plan.NetRevenue, plan.Bound)
	if j.sorted.PaidPeakKW > 0 {
		plan.PeakKW = scheduler.Measure(j.sorted, finished).PeakKW
	}
	plan.UnguidedPeakKW = scheduler.Unguided(j.sorted, plan.Prices).PeakKW
	plan.Households = make([]grid.Schedule, len(j.callerIndex))
	for i, to := range j.callerIndex {
		plan.Households[to] = finished.Households[i]
	}
	return &plan
}

func gap(netRevenue, bound float64) float64 {
	scale := max(math.Abs(netRevenue), math.Abs(bound))
	if bound-netRevenue <= provenGap*scale+provenMoney {
		return 0
	}
	return (bound - netRevenue) / scale
}
