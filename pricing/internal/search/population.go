package search

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"offpeak/internal/model/tariff"
	"offpeak/pricing/internal/flat"
	"offpeak/scheduler"
)

const (
	populationSize = 12
	leastChildWork = 300_000
	// A child gets walkWork for each option and slot of a walkable model, and else outlineWork.
	walkWork, outlineWork = 1500, 160
	// The work must last for leastChildren, or for fewer if a pair of outlines would get less than pairWork.
	leastChildren, pairWork = 6, 6e8
	// With stores a pair needs so much for each option, since every step of the gradient solves them all.
	storesPairWork = 25_000
	// A search of fewer than manyChildren counts as short.
	manyChildren = 100
	// distinctShare is the share of the load in which two outlines must differ.
	distinctShare = 0.08
)

// Population is the best states found so far that differ from each other.
type Population struct {
	model   *flat.Model
	sketch  flat.Sketch // of a model that is not walkable
	members []member    // best first
	seed    uint64
	// distinctKWh is the difference in load below which two states compete for one place.
	distinctKWh float64
	// A batch of children is made at once, each with childWork. children counts those made.
	batch, children   int
	childWork, budget int64
}

type member struct {
	*flat.State
	loadKW []float64
}

// CanBreed reports whether a Population has anything to search on the model: some unit has a
// choice, and some price can change. Under a regulated tariff only the walk for a margin can move.
func CanBreed(m *flat.Model) bool {
	return m.Units() > 0 && len(m.Movable) > 0 && (m.Problem.Margin > 0 || !tariff.New(m.Problem).Regulated())
}

// walkable reports whether a tieWalk can cross the whole range of prices in a child's time.
// It does not see how stores respond.
func walkable(m *flat.Model) bool { return m.Options*int64(m.Slots) <= 60_000 && len(m.Stores) == 0 }

// NewPopulation starts a search that is to last for the given work. CanBreed must hold.
func NewPopulation(m *flat.Model, seed uint64, work int64) *Population {
	p := &Population{model: m, seed: seed, batch: 8, budget: work, distinctKWh: 2 * m.TypicalKWh, childWork: walkWork * int64(m.Slots) * m.Options}
	children := int64(leastChildren)
	if !walkable(m) {
		children = min(children, 2*max(1, work/pairWork))
		if len(m.Stores) > 0 {
			children = min(children, 2*max(1, work/(storesPairWork*m.Options)))
			work += children // or rounding would leave work for one more batch
		}
		p.sketch = m.Sketch()
		p.childWork = outlineWork * int64(m.Slots) * m.Options
		p.distinctKWh = distinctShare * m.MeanKW * float64(m.Slots) * m.Hours
	}
	p.childWork = max(min(p.childWork, work/children), leastChildWork)
	if p.short() {
		p.batch = 2 * int(min(1+work/p.childWork/12, 2))
	}
	first := m.Respond(scheduler.BasePrices(m.Problem))
	if m.Problem.Margin == 0 {
		first, _ = settled(m, m.High)
	}
	p.Add(first)
	return p
}

func (p *Population) short() bool { return p.budget/p.childWork < manyChildren }

func (p *Population) progress() float64 { return float64(p.Work()) / float64(p.budget) }

// Best returns the best state.
func (p *Population) Best() *flat.State { return p.members[0].State }

// Work returns the work done so far.
func (p *Population) Work() int64 { return int64(p.children) * p.childWork }

// Breed makes one batch of children, on all cores. Children depend only on their number
// and on earlier batches, never on who finishes first.
func (p *Population) Breed(ctx context.Context) {
	children := make([]*flat.State, p.batch)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range children {
		group.Go(func() error {
			if ctx.Err() == nil {
				children[i] = p.child(ctx, p.children+i)
			}
			return nil
		})
	}
	_ = group.Wait() // no child fails
	for _, child := range children {
		if child != nil {
			p.Add(child)
		}
	}
	p.children += p.batch
}

// Add lets a state compete for a place.
func (p *Population) Add(s *flat.State) {
	child := member{s, make([]float64, p.model.Slots)}
	p.model.Load(child.loadKW, s)
	similar := func(other member) bool {
		apartKW := 0.0
		for t, kw := range other.loadKW {
			apartKW += math.Abs(kw - child.loadKW[t])
		}
		return apartKW*p.model.Hours < p.distinctKWh
	}
	if slices.ContainsFunc(p.members, func(other member) bool { return other.Value >= s.Value && similar(other) }) {
		return
	}
	p.members = append(slices.DeleteFunc(p.members, similar), child)
	slices.SortStableFunc(p.members, func(a, b member) int { return cmp.Compare(b.Value, a.Value) })
	p.members = p.members[:min(len(p.members), populationSize)]
}
