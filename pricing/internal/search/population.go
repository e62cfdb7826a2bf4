package search

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

const (
	populationSize = 12
	leastChildWork = 300_000
	// A child's work is walkWork for each option and slot of a walkable model, else
	// outlineWork for each option.
	walkWork, outlineWork = 1500, 4000
	// leastChildren caps a child's work, and with fewer than manyChildren the search is short.
	leastChildren, manyChildren = 4, 100
	// Scouts search a sample of sampleUnits with scoutShare of the work.
	sampleUnits, scoutShare = 400, 0.3
	// outlineKinship is the share of the load in which two outlines must differ.
	outlineKinship = 0.08
)

// Population is the best states found so far that differ from each other.
type Population struct {
	model   *Model
	members []member // best first
	seed    uint64
	// kinshipKWh is the difference in load below which two states compete for one place.
	kinshipKWh float64
	// brood children are made at once, each with childWork.
	brood, born       int
	childWork, budget int64

	// scouts, on a sample of a large problem, try outlines cheaply before the search begins.
	scouts  *Population
	isScout bool
}

type member struct {
	*State
	loadKW []float64
}

// NewPopulation starts a search of a searchable model that is to last for the given work.
func NewPopulation(m *Model, seed uint64, work int64) *Population {
	p := newPopulation(m, seed, work)
	if m.Units() >= 3*sampleUnits && m.problem.Margin == 0 {
		p.scouts = newPopulation(m.sample(sampleUnits, 0.5), seed, int64(scoutShare*float64(work)))
		p.scouts.isScout = true
	}
	return p
}

func newPopulation(m *Model, seed uint64, work int64) *Population {
	p := &Population{model: m, seed: seed, brood: 8, budget: work, kinshipKWh: 2 * m.typicalKWh, childWork: walkWork * int64(m.slots) * m.options}
	if !m.walkable() {
		p.childWork = outlineWork * (m.options + min(m.options, sketchUnits*int64(m.slots)/2))
		p.kinshipKWh = outlineKinship * m.meanKW * float64(m.slots) * m.hours
	}
	p.childWork = max(min(p.childWork, work/leastChildren), leastChildWork)
	if p.short() {
		p.brood = 2 * int(min(1+work/p.childWork/12, 2))
	}
	first := m.respond(m.high)
	if m.problem.Margin == 0 {
		first, _ = m.settled(m.high)
	}
	p.Add(first)
	return p
}

func (p *Population) short() bool { return p.budget/p.childWork < manyChildren }

func (p *Population) progress() float64 { return float64(p.Work()) / float64(p.budget) }

// closing reports whether it is time to refine the best outline rather than seek others.
func (p *Population) closing() bool { return !p.isScout && p.born > 0 && p.progress() > 0.7 }

// Best returns the best state.
func (p *Population) Best() *State { return p.members[0].State }

// Work returns the work done so far.
func (p *Population) Work() int64 {
	work := int64(p.born) * p.childWork
	if p.scouts != nil {
		work += p.scouts.Work()
	}
	return work
}

// Breed makes one brood of children, on all cores. Children depend only on their number
// and on earlier broods, never on who finishes first.
func (p *Population) Breed(ctx context.Context) {
	if p.scouts != nil && p.scouts.Work() < p.scouts.budget {
		p.scouts.Breed(ctx)
		first, _ := p.model.settled(p.scouts.Best().prices) // in case the search is cut off
		p.Add(first)
		return
	}
	children := make([]*State, p.brood)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range children {
		group.Go(func() error {
			if ctx.Err() == nil {
				children[i] = p.child(ctx, p.born+i)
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
	p.born += p.brood
}

// Add lets a state compete for a place.
func (p *Population) Add(s *State) {
	child := member{s, make([]float64, p.model.slots)}
	p.model.load(child.loadKW, s)
	kin := func(other member) bool {
		apartKW := 0.0
		for t, kw := range other.loadKW {
			apartKW += math.Abs(kw - child.loadKW[t])
		}
		return apartKW*p.model.hours < p.kinshipKWh
	}
	if slices.ContainsFunc(p.members, func(other member) bool { return other.Value >= s.Value && kin(other) }) {
		return
	}
	p.members = append(slices.DeleteFunc(p.members, kin), child)
	slices.SortStableFunc(p.members, func(a, b member) int { return cmp.Compare(b.Value, a.Value) })
	p.members = p.members[:min(len(p.members), populationSize)]
}
