package search

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

var (
	sampleUnits = int(knob("SU", 400))
	populationSize = int(knob("POP", 12))
	// kinship is the difference in load, in typical units' energy, below which two
	// states compete for one place.
	kinship = knob("KIN", 2)
)

// Population is the best states found so far that differ from each other.
type Population struct {
	model   *Model
	members []member // best first
	// hints are prices that did well on a sample.
	hints [][]float64
	seed    uint64
	born    int
	scouting bool
	// childWork is what one child may cost, and brood how many are made at once.
	childWork int64
	kinshipKWh float64
	brood     int
}

type member struct {
	*State
	loadKW []float64
}

// NewPopulation starts a search that is to last for the given work, from the ceiling.
func NewPopulation(m *Model, seed uint64, work int64) *Population {
	p := &Population{model: m, seed: seed, brood: 8, kinshipKWh: kinship*m.typicalKWh}
	p.childWork = min(max(int64(knob("CW", 1500))*int64(m.slots)*m.Size(), 100_000), work/12+1)
	if !m.walkable() {
		p.childWork = min(int64(knob("CO", 5000))*m.Size(), work/12+1)
	}
	if work/p.childWork < 100 {
		p.brood = 4
	}
	first := m.respond(m.high)
	if m.problem.Margin == 0 {
		first, _ = m.settled(m.high)
	}
	p.Add(first)
	return p
}

// Scout breeds on a sample of a large problem, where outlines are cheap to try, and keeps
// the best as hints for the next brood. It returns the work done.
func (p *Population) Scout(ctx context.Context, work int64) (done int64) {
	if p.model.Units() < 3*sampleUnits || p.model.problem.Margin > 0 {
		return 0
	}
	scouts := NewPopulation(p.model.sample(sampleUnits), p.seed, work)
	scouts.kinshipKWh, scouts.scouting = knob("SK", 0.12)*p.model.meanKW*float64(p.model.slots)*p.model.hours, true
	for done < work && ctx.Err() == nil {
		done += scouts.Breed(ctx)
	}
	for _, scout := range scouts.members[:min(len(scouts.members), p.brood)] {
		p.hints = append(p.hints, scout.prices)
	}
	return done
}

// Best returns the best state.
func (p *Population) Best() *State { return p.members[0].State }

// Breed makes one brood of children, on all cores, and returns the work done. Children
// depend only on their number and on earlier broods, never on who finishes first.
func (p *Population) Breed(ctx context.Context) (work int64) {
	children := make([]*State, p.brood)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range children {
		group.Go(func() error {
			if ctx.Err() == nil {
				children[i] = p.child(ctx, p.born+i)
			}
			return ctx.Err()
		})
	}
	_ = group.Wait() // a brood that was cut off still has its children so far
	for _, child := range children {
		if child != nil {
			p.Add(child)
		}
	}
	p.born += p.brood
	return int64(p.brood) * p.childWork
}

// Add lets a state compete for a place.
func (p *Population) Add(s *State) {
	m := p.model
	child := member{s, make([]float64, m.slots)}
	m.load(child.loadKW, s)
	kin := func(other member) bool {
		apart := 0.0
		for t, kw := range other.loadKW {
			apart += math.Abs(kw - child.loadKW[t])
		}
		return apart*m.hours < p.kinshipKWh
	}
	if slices.ContainsFunc(p.members, func(other member) bool { return other.Value >= s.Value && kin(other) }) {
		return
	}
	p.members = append(slices.DeleteFunc(p.members, kin), child)
	slices.SortStableFunc(p.members, func(a, b member) int { return cmp.Compare(b.Value, a.Value) })
	p.members = p.members[:min(len(p.members), populationSize)]
}
