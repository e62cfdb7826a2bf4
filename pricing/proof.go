package pricing

import (
	"context"
	"math"

	"offpeak/grid"
	"offpeak/pricing/internal/bound/branch"
	"offpeak/pricing/internal/program"
)

const (
	// firstRoundWork is the tree's work in the first round of a long proof. Each round doubles it.
	firstRoundWork = 5e8
	// mipShare is HiGHS's work in a round, in its own unit, for each unit of the tree's so far.
	mipShare = 5e-10
)

// branchAndBound tightens the bound on the fast path with the given work, or until the best
// plan is proven or the tree can go no further. The tree finds no plans, so in a long proof
// HiGHS looks for a better one between rounds, and settles the problems that it finds easy.
func (j *job) branchAndBound(ctx context.Context, work int64) error {
	if work == 0 || !j.onFastPath() {
		return nil
	}
	tree := branch.New(j.model, j.model.StateOf(j.best()), work)
	if tree == nil {
		return nil
	}
	for round := int64(firstRoundWork); !j.finished(ctx); round *= 2 {
		bound, more := tree.Grow(ctx, min(round, work), provenUpTo(j.best()))
		j.tighten(bound)
		if !more || round >= work || j.finished(ctx) {
			break
		}
		if j.model.Options <= proofSize {
			if err := program.UnlessTooHard(solveSingleLevel(ctx, j, mipShare*float64(round))); err != nil {
				return err
			}
		}
	}
	return nil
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
