package response

import (
	"offpeak/grid"
	"offpeak/internal/model/device"
)

// State is prices and a best response to them, for searches that move a few prices at a
// time: only the groups that can feel a move respond again, and ties go to the provider.
// It ignores devices' limits, and knows no incentives. It is not safe for concurrent use.
//
// A group is the devices that must be scheduled together because they compete for one
// household's contracted power; most are a single device.
type State struct {
	// GroupWork limits the enumeration for one group at one set of prices.
	GroupWork int

	problem *grid.Problem
	hours   float64
	tie     float64
	groups  []*group
	feeder  feeder
	solver  enumerator
	work    int

	// What Undo restores.
	undoGroups []*group
	undoFeeder feeder

	// Buffers.
	changed, tied    []int
	roomKW, limitsKW []float64
	nudges, probe    []float64
}

// New returns the state of a valid problem, with no prices yet: call Earliest or Adopt.
func New(p *grid.Problem) *State {
	s := &State{}
	s.reset(p)
	return s
}

// reset is New for a state whose buffers are to be reused.
func (s *State) reset(p *grid.Problem) {
	*s = State{
		GroupWork: DefaultGroupWork, problem: p, hours: p.Hours(), tie: device.TieTolerance * p.PriceScale(),
		changed: append(s.changed[:0], make([]int, p.Slots+1)...), nudges: zeros(s.nudges, p.Slots),
		feeder: s.feeder, solver: s.solver, tied: s.tied, roomKW: s.roomKW, limitsKW: s.limitsKW,
	}
	s.solver.work = 0
	s.feeder.reset(p)
	for i := range p.Households {
		s.groups = append(s.groups, groupsOf(p, i)...)
	}
}

// Work returns the options and slots looked at so far. It takes some nanoseconds each.
func (s *State) Work() int { return s.work + s.solver.work + s.feeder.work }

// Spend counts work that the caller did.
func (s *State) Spend(work int) { s.work += work }

// Earliest sets the prices by slot, and gives every group its earliest cheapest
// schedule, bought from the provider unless that is dearer.
func (s *State) Earliest(prices []float64) error {
	s.feeder.setPrices(prices)
	for _, g := range s.groups {
		if err := s.respond(g, earliest); err != nil {
			return err
		}
	}
	s.feeder.guard = 0
	return nil
}

// Adopt takes over a plan's prices, and those of its runs that are a best response. The
// runs must serve their devices, but may break contracted power.
func (s *State) Adopt(plan *grid.Plan) error {
	s.feeder.setPrices(plan.Prices)
	for _, g := range s.groups {
		s.feeder.addGroup(g, -1)
		for _, d := range g.devices {
			d.adopt(&plan.Households[g.household].Devices[d.index])
		}
		g.placed = true
		s.feeder.addGroup(g, 1)
	}
	s.feeder.fit()
	for _, g := range s.groups {
		g.save()
		valid := s.fits(g) && g.keepsFloor() && s.feeder.allows(g)
		g.fitting = valid
		adopted := s.costAt(g, s.feeder.prices)
		if err := s.respond(g, profitable); err != nil {
			return err
		}
		if valid && adopted <= s.costAt(g, s.feeder.prices)+s.tie*g.demandKW {
			s.feeder.addGroup(g, -1)
			g.restore()
			s.feeder.addGroup(g, 1)
		}
	}
	return nil
}

// Begin marks the state to which Undo returns.
func (s *State) Begin() {
	s.forget()
	s.undoFeeder.copyFrom(&s.feeder)
}

// Undo returns to the state at the last Begin.
func (s *State) Undo() {
	for _, g := range s.undoGroups {
		g.restore()
	}
	s.forget()
	s.feeder.copyFrom(&s.undoFeeder)
}

func (s *State) forget() {
	for _, g := range s.undoGroups {
		g.logged = false
	}
	s.undoGroups = s.undoGroups[:0]
}

func (s *State) revise(g *group, prefer preference) error {
	if !g.logged {
		g.save()
		g.logged, s.undoGroups = true, append(s.undoGroups, g)
	}
	return s.respond(g, prefer)
}

// Move sets the prices by slot, and has the groups respond that can feel it, starting
// with group number first. After an error, only Undo is of use.
func (s *State) Move(prices []float64, first int) error {
	for t, price := range prices {
		s.changed[t+1] = s.changed[t]
		if price != s.feeder.prices[t] {
			s.changed[t+1]++
		}
	}
	s.probe = append(s.probe[:0], s.feeder.prices...)
	s.feeder.setPrices(prices)
	s.work += len(s.groups)
	for i := range s.groups {
		g := s.groups[(first+i)%len(s.groups)]
		if s.changed[g.to] > s.changed[g.from] && s.feels(g, s.probe, prices) {
			if err := s.revise(g, profitable); err != nil {
				return err
			}
		}
	}
	return nil
}

// feels is false if the only changes are rises in slots that the group does not use. A general
// device may export in those.
func (s *State) feels(g *group, before, after []float64) bool {
	s.work += g.to - g.from
	for t := g.from; t < g.to; t++ {
		if after[t] < before[t] || after[t] > before[t] && (g.general || g.uses(t)) {
			return true
		}
	}
	return false
}

// Settle lets the groups that have responded since Begin, and that have a choice, make it
// again now that the others have made theirs.
func (s *State) Settle() {
	every := 1 + len(s.undoGroups)/8
	for i, g := range s.undoGroups {
		if i%every == 0 {
			s.feeder.fit()
		}
		s.settle(g)
	}
}

// settle breaks a group's ties again device by device, which takes no enumeration.
func (s *State) settle(g *group) {
	if !g.tied {
		return
	}
	s.feeder.addGroup(g, -1)
	switch {
	case g.general:
		_ = s.scheduleGenerally(g, profitable) // it keeps its schedule if that fails
	case len(g.devices) == 1:
		s.choose(g, g.devices[0], g.roomKW, profitable)
	default:
		s.shuffle(g, profitable)
	}
	s.feeder.addGroup(g, 1)
}

// Shake gives a group the cheapest schedule that a seed picks, and lets the groups that
// it meets and that have a choice make it again. It reports whether the group had one.
func (s *State) Shake(group int, seed uint64) (bool, error) {
	shaken := s.groups[group]
	if !shaken.tied {
		return false, nil
	}
	s.scatter(shaken, seed)
	if err := s.revise(shaken, nudged); err != nil {
		return true, err
	}
	for i, others := 1, 0; i < len(s.groups) && others < shakeReach; i++ {
		g := s.groups[(group+i)%len(s.groups)]
		if g.tied && g.from < shaken.to && shaken.from < g.to {
			others++
			if err := s.revise(g, profitable); err != nil {
				return true, err
			}
		}
	}
	return true, nil
}

// shakeReach is how many other groups may answer a shake.
const shakeReach = 12

// Groups returns the number of groups.
func (s *State) Groups() int { return len(s.groups) }

// Window returns the slots in which a group may run.
func (s *State) Window(group int) grid.Span {
	return grid.Span{From: s.groups[group].from, To: s.groups[group].to}
}

// Members returns the index of a group's household, those of its devices there, and the
// room that they share, which is nil if they cannot exceed it.
func (s *State) Members(group int) (household int, devices []int, roomKW []float64) {
	g := s.groups[group]
	for _, d := range g.devices {
		devices = append(devices, d.index)
	}
	return g.household, devices, g.roomKW
}

// Cost returns the households' bills for their devices, plus their inconvenience.
func (s *State) Cost() float64 {
	cost := 0.0
	for _, g := range s.groups {
		cost += s.costAt(g, s.feeder.prices)
	}
	return cost * s.hours
}

// BilledKW returns the provider's load in each slot, with base load and before any is shed.
func (s *State) BilledKW() []float64 {
	billed := make([]float64, s.problem.Slots)
	for t := range billed {
		billed[t] = s.feeder.keptKW(t) - s.feeder.otherKW[t]
	}
	return billed
}

// Plan returns the prices and runs, without figures. If shed is set, the competitor gets
// the tied load that the provider is better off without.
func (s *State) Plan(shed bool) *grid.Plan {
	plan := NewPlan(s.problem, s.feeder.prices)
	shares := s.feeder.competitorShares(shed)
	for _, g := range s.groups {
		s.work += 4 * (g.to - g.from)
		for _, d := range g.devices {
			plan.Households[g.household].Devices[d.index] = d.bought(shares)
		}
	}
	return plan
}
