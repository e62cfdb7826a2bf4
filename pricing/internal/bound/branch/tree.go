package branch

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"offpeak/pricing/internal/flat"
)

const (
	// The first two regions start from nothing. They get the most steps if the work allows, and
	// with fewer than the least they would not beat the plain bound.
	leastFirstSteps, mostFirstSteps = 150, 400
	// maxThresholds and maxOpenBytes keep the subproblems and the open regions to some hundred MiB.
	maxThresholds, maxOpenBytes = 8e6, 256 << 20
	// leastDrop is the share of a region's slack that any split is credited with.
	leastDrop = 0.01
)

// Tree is a search that always splits the region with the highest bound, and bounds its two
// halves side by side. Work counts slots looked at; 1e8 take very roughly a second of one core.
type Tree struct {
	*problem
	workers [2]*relaxation
	// open is in order of rising bound.
	open       []*region
	yields     yields
	firstSteps int
	enough     float64
}

// New returns a tree for an exact flat model, guided by a good plan. It returns nil if the
// model is too large to gain anything from the given work.
func New(m *flat.Model, plan *flat.State, work int64) *Tree {
	thresholds, stepWork := size(m)
	steps := min(work/2/stepWork, mostFirstSteps)
	if m.Units() == 0 || thresholds > maxThresholds || steps < leastFirstSteps {
		return nil
	}
	p := newProblem(m, plan)
	return &Tree{
		problem: p, workers: [2]*relaxation{newRelaxation(p), newRelaxation(p)},
		open: []*region{p.everything()}, yields: newYields(p), firstSteps: int(steps),
	}
}

// size estimates the entries in all subproblems' tables, and the work of one step.
func size(m *flat.Model) (thresholds, stepWork int64) {
	stepWork = feederWork * int64(m.Slots)
	for _, c := range m.NonPreemptive {
		slots := int64(c.Options + len(c.KW) - 1)
		thresholds += slots * int64(c.Options) * knots
		stepWork += slots * (unitWork + int64(c.Options))
	}
	for _, c := range m.Preemptive {
		slots := int64(c.Options)
		thresholds += slots * slots * knots
		stepWork += slots * (unitWork + slots*knots/4)
	}
	return thresholds, stepWork
}

// Grow goes on until the tree has had the given work in all, or ctx ends. It drops regions whose
// bound is down to enough, which must not fall from call to call. It returns an upper limit on
// net revenue, and whether more work could lower it.
func (t *Tree) Grow(ctx context.Context, work int64, enough float64) (bound float64, more bool) {
	t.enough = enough
	for len(t.open) > 0 {
		top := t.open[len(t.open)-1]
		if top.bound <= enough {
			break
		}
		more = len(top.splits) > 0 && len(t.open)*top.bytes() < maxOpenBytes
		if !more || t.workers[0].work+t.workers[1].work >= work || ctx.Err() != nil {
			return top.bound, more
		}
		t.open = t.open[:len(t.open)-1]
		t.divide(ctx, top)
	}
	return enough, false
}

// divide opens the two halves of a region.
func (t *Tree) divide(ctx context.Context, r *region) {
	s, first := t.yields.best(r.splits), math.IsInf(r.bound, 1)
	halves := [2]*region{t.half(r, s, false), t.half(r, s, true)}
	var group sync.WaitGroup
	for i, x := range t.workers {
		group.Go(func() {
			if first {
				x.tighten(ctx, halves[i], schedule{t.firstSteps, firstPace, firstPace / 60}, t.enough)
			} else {
				x.refine(ctx, halves[i], t.enough)
			}
			if halves[i].bound > t.enough {
				halves[i].splits = x.splits()
			}
		})
	}
	group.Wait()
	slack, drops := r.bound-t.enough, 1.0
	for _, h := range halves {
		drops *= min(r.bound-h.bound, slack) + leastDrop*slack
		if h.bound > t.enough {
			at, _ := slices.BinarySearchFunc(t.open, h, func(a, b *region) int { return cmp.Compare(a.bound, b.bound) })
			t.open = slices.Insert(t.open, at, h)
		}
	}
	if !first {
		t.yields.note(s, math.Sqrt(drops))
	}
}
