// Package contracted finds the cheapest way to run devices that share a power limit.
//
// It enumerates the starts of the non-preemptive devices, called cycles here. What room
// they leave goes to the preemptive devices as a minimum-cost flow, whose duals price
// that room and so rule out most starts unseen. The problem is NP-hard, so the
// enumeration has a limit.
package contracted

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"offpeak/grid"
)

var (
	// ErrNoRoom is returned when no schedule keeps within the limit.
	ErrNoRoom = errors.New("do not fit under contracted_kw together")
	// ErrTooMany is returned when the work limit is reached before the best schedule is proven.
	ErrTooMany = errors.New("compete for contracted_kw in too many ways to be scheduled exactly")
)

// Slack is the relative rounding error forgiven when a load exactly fills its room.
const Slack = 1e-9

// Job is a device with the costs of its options, and the choice among them.
type Job struct {
	*grid.Device
	// DemandKW is the device's power summed over slots.
	DemandKW float64
	// Costs has, from slot From on, what a kW costs: in that slot if the device is
	// preemptive, else on average over the cycle that starts there.
	Costs []float64
	// Start is the choice for a cycle; WindowKW, from slot From on, that for a preemptive device.
	Start    int
	WindowKW []float64
}

// Cost returns the cost of the present choice.
func (j *Job) Cost() float64 {
	if j.WindowKW == nil {
		return j.DemandKW * j.Costs[j.Start-j.From]
	}
	cost := 0.0
	for i, kw := range j.WindowKW {
		cost += kw * j.Costs[i]
	}
	return cost
}

// Fits reports whether a cycle has room at a start.
func (j *Job) Fits(start int, roomKW []float64) bool {
	for i, kw := range j.ProfileKW {
		if kw > 0 && kw*(1-Slack) > roomKW[start+i] {
			return false
		}
	}
	return true
}

// AddTo adds factor times the present choice's power to a series by slot.
func (j *Job) AddTo(seriesKW []float64, factor float64) {
	first, power := j.Start, j.ProfileKW
	if j.WindowKW != nil {
		first, power = j.From, j.WindowKW
	}
	for i, kw := range power {
		seriesKW[first+i] += factor * kw
	}
}

// option is a start, with its cost and that of the room it takes.
type option struct {
	start int
	cost  float64
}

// cycle is a non-preemptive job during the enumeration.
type cycle struct {
	*Job
	rank  int // among the jobs; identical cycles start in this order
	twin  int // the rank of the first identical cycle
	start int
	// options holds the starts still in question, for each depth.
	options [][]option
}

// Solver keeps buffers between calls. The zero value is ready.
type Solver struct {
	// Work counts the options and slots looked at, over all calls.
	Work int

	cycles    []cycle
	flow      flow
	roomKW    []float64
	best      float64
	precision float64
	workLimit int
}

// Solve gives the jobs their cheapest choices that keep within roomKW, which is by slot.
// If known is set, their present choices do keep within it, and stay unless beaten.
func (s *Solver) Solve(jobs []*Job, roomKW []float64, known bool, work int) error {
	s.roomKW = append(s.roomKW[:0], roomKW...)
	s.workLimit, s.best = s.Work+work, 0
	dearest, demandKW := 0.0, 0.0
	for _, j := range jobs {
		dearest = max(dearest, slices.Max(j.Costs), -slices.Min(j.Costs))
		demandKW += j.DemandKW
		s.best += j.Cost()
	}
	if !known {
		s.best = math.Inf(1)
	}
	s.precision = 1e-12 * dearest * demandKW
	s.flow.reset(jobs, len(roomKW), dearest)
	s.resetCycles(jobs)
	s.search(0, 0)
	switch {
	case s.Work > s.workLimit:
		return ErrTooMany
	case math.IsInf(s.best, 1):
		return ErrNoRoom
	}
	return nil
}

func (s *Solver) resetCycles(jobs []*Job) {
	s.cycles = s.cycles[:0]
	for rank, j := range jobs {
		if j.WindowKW != nil {
			continue
		}
		twin := slices.IndexFunc(jobs, func(k *Job) bool {
			return k.From == j.From && slices.Equal(k.ProfileKW, j.ProfileKW) && slices.Equal(k.Costs, j.Costs)
		})
		s.cycles = slices.Grow(s.cycles, 1)[:len(s.cycles)+1]
		c := &s.cycles[len(s.cycles)-1]
		c.Job, c.rank, c.twin = j, rank, twin
		for len(c.options) <= len(jobs) {
			c.options = append(c.options, nil)
		}
		c.options[0] = c.options[0][:0]
		for i := range j.Costs {
			c.options[0] = append(c.options[0], option{start: j.From + i})
		}
	}
}

// search tries the starts of the cycles from depth on; those before it cost spent.
func (s *Solver) search(depth int, spent float64) {
	poured, ok := s.flow.solve(s.roomKW, &s.Work)
	if !ok {
		return
	}
	bound := spent + poured
	for i := depth; i < len(s.cycles) && !math.IsInf(bound, 1); i++ {
		bound += s.narrow(&s.cycles[i], depth)
	}
	if bound >= s.best-s.precision {
		return
	}
	if depth == len(s.cycles) {
		s.best = bound
		s.flow.keep()
		for _, c := range s.cycles {
			c.Start = c.start
		}
		return
	}
	s.chooseNext(depth, s.best-bound)
	c := &s.cycles[depth]
	options := c.options[depth+1]
	slices.SortStableFunc(options, func(a, b option) int { return cmp.Compare(a.cost, b.cost) })
	for _, o := range options {
		if bound+o.cost >= s.best-s.precision || s.Work > s.workLimit {
			return
		}
		c.start = o.start
		s.occupy(c, -1)
		s.search(depth+1, spent+c.DemandKW*c.Costs[o.start-c.From])
		s.occupy(c, 1)
	}
}

func (s *Solver) occupy(c *cycle, factor float64) {
	for i, kw := range c.ProfileKW {
		s.roomKW[c.start+i] += factor * kw
	}
}

// narrow keeps the cycle's options that still fit. It returns the least of their costs,
// and leaves each with what it costs beyond that.
func (s *Solver) narrow(c *cycle, depth int) float64 {
	first, last := c.From, c.To
	if depth > 0 {
		if placed := &s.cycles[depth-1]; placed.twin == c.twin && placed.rank < c.rank {
			first = placed.start
		} else if placed.twin == c.twin {
			last = placed.start
		}
	}
	kept, least := c.options[depth+1][:0], math.Inf(1)
	for _, o := range c.options[depth] {
		if o.start < first || o.start > last || !c.Fits(o.start, s.roomKW) {
			continue
		}
		o.cost = c.DemandKW*c.Costs[o.start-c.From] + s.flow.displaced(o.start, c.ProfileKW)
		kept, least = append(kept, o), min(least, o.cost)
	}
	for i := range kept {
		kept[i].cost -= least
	}
	s.Work += len(c.options[depth]) * (1 + len(c.ProfileKW))
	c.options[depth+1] = kept
	return least
}

// chooseNext drops options that cost more than spare, and brings to the front the cycle
// with the fewest left for its size.
func (s *Solver) chooseNext(depth int, spare float64) {
	next, fewest := depth, math.Inf(1)
	for i := depth; i < len(s.cycles); i++ {
		c := &s.cycles[i]
		c.options[depth+1] = slices.DeleteFunc(c.options[depth+1], func(o option) bool { return o.cost >= spare })
		if count := float64(len(c.options[depth+1])-1) / c.DemandKW; count < fewest {
			next, fewest = i, count
		}
	}
	s.cycles[depth], s.cycles[next] = s.cycles[next], s.cycles[depth]
}
