package pricing

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	"offpeak/grid"
	"offpeak/scheduler"
)

const (
	// provenGap is the gap that rounding alone can leave.
	provenGap = 1e-6
)

// job is one call of Solve. It keeps the best verified plan and the lowest bound, and
// is safe for concurrent use.
type job struct {
	// problem is folded, and has its households in order of id, so no method sees the caller's order.
	problem *grid.Problem
	options Options
	// callerIndex is where each of problem's households stood in the caller's list.
	callerIndex []int

	mu    sync.Mutex
	plan  *grid.Plan
	bound float64
}

func newJob(p *grid.Problem, o Options) (*job, error) {
	sorted := *p
	j := &job{problem: &sorted, options: o, callerIndex: make([]int, len(p.Households))}
	for i := range j.callerIndex {
		j.callerIndex[i] = i
	}
	slices.SortFunc(j.callerIndex, func(a, b int) int { return cmp.Compare(p.Households[a].ID, p.Households[b].ID) })
	sorted.Households = make([]grid.Household, len(p.Households))
	for i, from := range j.callerIndex {
		sorted.Households[i] = p.Households[from]
	}
	if j.problem = sorted.Folded(); len(p.MarketTerms()) > 0 {
		j.bound = firstMarketBound(j.problem)
	} else {
		j.bound = firstBound(j.problem)
	}
	if err := j.offer(scheduler.Base(j.problem)); err != nil {
		return nil, fmt.Errorf("base case: %w", err)
	}
	return j, nil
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
	scheduler.Score(j.problem, plan)
	if j.plan != nil && plan.NetRevenue <= j.plan.NetRevenue {
		return nil
	}
	liftIdlePrices(j.problem, plan)
	if err := scheduler.Verify(j.problem, plan); err != nil {
		return err
	}
	j.plan = plan
	if j.options.Improved != nil {
		j.options.Improved(j.publish())
	}
	return nil
}

// tighten records a proven upper limit on net revenue.
func (j *job) tighten(bound float64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if bound < j.bound {
		j.bound = bound
	}
}

// proven reports whether the best plan has reached the bound.
func (j *job) proven() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return gap(j.plan.NetRevenue, j.bound) == 0
}

func (j *job) result() *grid.Plan {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.publish()
}

// publish returns the best plan in the caller's order, with all its figures.
func (j *job) publish() *grid.Plan {
	plan := *j.plan
	plan.Method = j.options.Method
	plan.Bound = max(j.bound, plan.NetRevenue)
	plan.Gap = gap(plan.NetRevenue, plan.Bound)
	plan.UnguidedPeakKW = scheduler.Unguided(j.problem, plan.Prices).PeakKW
	plan.Households = make([]grid.Schedule, len(j.callerIndex))
	for i, to := range j.callerIndex {
		plan.Households[to] = j.plan.Households[i]
	}
	return &plan
}

func gap(netRevenue, bound float64) float64 {
	scale := max(math.Abs(netRevenue), math.Abs(bound))
	if bound-netRevenue <= provenGap*scale {
		return 0
	}
	return (bound - netRevenue) / scale
}
