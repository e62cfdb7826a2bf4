package pricing

import (
	"context"
	"errors"
	"math"

	"offpeak/grid"
	"offpeak/pricing/internal/bound/branch"
	"offpeak/pricing/internal/program"
)

const (
	// firstRoundWork is the tree's work in the first round of a long proof. Each round doubles it.
	firstRoundWork = 5e8
	// mipPerWork is the work of HiGHS that takes as long as one unit of the tree's on two cores.
	mipPerWork = 5e-9
	// leastProgress is the share of the gap that a round must close for the tree to go on.
	leastProgress = 0.02
)

// branchAndBound tightens the bound on the fast path with the given work, or until the best
// plan is proven. The tree finds no plans and can stall just short of a proof, so in a long run
// HiGHS has a little work between rounds, and all that is left once the tree stalls.
func (j *job) branchAndBound(ctx context.Context, work int64) error {
	if work == 0 || !j.onFastPath() {
		return nil
	}
	tree := branch.New(j.model, j.model.StateOf(j.best()), work)
	if tree == nil {
		return nil
	}
	last := math.Inf(1)
	for round := int64(firstRoundWork); ; round *= 2 {
		enough := provenUpTo(j.best())
		bound, more := tree.Grow(ctx, min(round, work), enough)
		j.tighten(bound)
		if round >= work || j.finished(ctx) {
			return nil
		}
		if stalled := last-bound < leastProgress*(bound-enough); stalled || !more {
			return j.proveByMIP(ctx, mipPerWork*float64(work-round))
		}
		if err := j.proveByMIP(ctx, mipPerWork*float64(round)/10); err != nil {
			return err
		}
		last = bound
	}
}

// proveByMIP gives HiGHS some work on the whole program, if a proof is in its reach.
func (j *job) proveByMIP(ctx context.Context, work float64) error {
	if j.model.Options > proofSize {
		return nil
	}
	result, err := program.Solve(ctx, j.problem, j.best(), program.Options{Work: work, Prove: true, Seed: j.options.Seed})
	j.tighten(result.Bound)
	return errors.Join(program.UnlessTooHard(err), j.offer(result.Plan))
}

// provenUpTo returns a bound that is just low enough to prove a plan optimal.
func provenUpTo(plan *grid.Plan) float64 {
	return plan.NetRevenue + 0.99*provenGap*math.Abs(plan.NetRevenue)
}

// searchAndBranch is how exact begins on the fast path: auto finds a plan to beat, and the tree
// has all the work that it can use.
func searchAndBranch(ctx context.Context, j *job) error {
	if err := auto(ctx, j); err != nil || j.finished(ctx) || j.problem.Margin > 0 { // the tree does not see a margin
		return err
	}
	return j.branchAndBound(ctx, math.MaxInt64/4)
}
