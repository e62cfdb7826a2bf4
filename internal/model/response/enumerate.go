package response

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"offpeak/internal/model/device"
)

var (
	// ErrNoRoom is returned when no schedule keeps within a contracted power.
	ErrNoRoom = errors.New("do not fit under contracted_kw together")
	// ErrTooMany is returned when the work limit is reached before the best schedule is proven.
	ErrTooMany = errors.New("compete for contracted_kw in too many ways to be scheduled exactly")
)

// option is a start, with its cost and that of the room it takes.
type option struct {
	start int
	cost  float64
}

// cycle is an indivisible job during the enumeration.
type cycle struct {
	*job
	rank  int // among the jobs; identical cycles start in this order
	twin  int // the rank of the first identical cycle
	trial int // the start being tried
	// options holds the starts still in question, for each depth.
	options [][]option
}

// enumerator finds the cheapest way to run jobs that share a power limit. It enumerates the
// starts of the cycles. What room they leave goes to the divisible jobs as a minimum-cost
// flow, whose duals price that room and so rule out most starts unseen. The problem is
// NP-hard, so the enumeration has a limit. The zero value is ready.
type enumerator struct {
	// work counts the options and slots looked at, over all calls.
	work int

	cycles    []cycle
	flow      flow
	roomKW    []float64
	best      float64
	precision float64
	workLimit int
}

// solve gives the jobs their cheapest choices that keep within roomKW, which is by slot,
// if those cost less than toBeat. Otherwise it leaves them as they are.
func (s *enumerator) solve(jobs []*job, roomKW []float64, toBeat float64, work int) error {
	s.roomKW = append(s.roomKW[:0], roomKW...)
	s.workLimit, s.best = s.work+work, toBeat
	dearest, demandKW := 0.0, 0.0
	for _, j := range jobs {
		dearest = max(dearest, slices.Max(j.costs), -slices.Min(j.costs))
		demandKW += j.DemandKW
	}
	s.precision = 1e-12 * dearest * demandKW
	s.flow.reset(jobs, len(roomKW), dearest)
	s.resetCycles(jobs)
	s.search(0, 0)
	switch {
	case s.work > s.workLimit:
		return ErrTooMany
	case math.IsInf(s.best, 1):
		return ErrNoRoom
	}
	return nil
}

func (s *enumerator) resetCycles(jobs []*job) {
	s.cycles = s.cycles[:0]
	for rank, j := range jobs {
		if j.Divisible {
			continue
		}
		twin := slices.IndexFunc(jobs, func(k *job) bool {
			return k.From == j.From && slices.Equal(k.ProfileKW, j.ProfileKW) && slices.Equal(k.costs, j.costs)
		})
		s.cycles = slices.Grow(s.cycles, 1)[:len(s.cycles)+1]
		c := &s.cycles[len(s.cycles)-1]
		c.job, c.rank, c.twin = j, rank, twin
		for len(c.options) <= len(jobs) {
			c.options = append(c.options, nil)
		}
		c.options[0] = c.options[0][:0]
		for i := range j.costs {
			c.options[0] = append(c.options[0], option{start: j.From + i})
		}
	}
}

// search tries the starts of the cycles from depth on; those before it cost spent.
func (s *enumerator) search(depth int, spent float64) {
	poured, ok := s.flow.solve(s.roomKW, &s.work)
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
			c.start = c.trial
		}
		return
	}
	s.chooseNext(depth, s.best-bound)
	c := &s.cycles[depth]
	options := c.options[depth+1]
	slices.SortStableFunc(options, func(a, b option) int { return cmp.Compare(a.cost, b.cost) })
	for _, o := range options {
		if bound+o.cost >= s.best-s.precision || s.work > s.workLimit {
			return
		}
		c.trial = o.start
		addPower(s.roomKW, c.trial, c.ProfileKW, -1)
		s.search(depth+1, spent+c.DemandKW*c.costs[o.start-c.From])
		addPower(s.roomKW, c.trial, c.ProfileKW, 1)
	}
}

// narrow keeps the cycle's options that still fit. It returns the least of their costs,
// and leaves each with what it costs beyond that.
func (s *enumerator) narrow(c *cycle, depth int) float64 {
	first, last := c.From, c.To
	if depth > 0 {
		if placed := &s.cycles[depth-1]; placed.twin == c.twin && placed.rank < c.rank {
			first = placed.trial
		} else if placed.twin == c.twin {
			last = placed.trial
		}
	}
	kept, least := c.options[depth+1][:0], math.Inf(1)
	for _, o := range c.options[depth] {
		if o.start < first || o.start > last || !device.FitsAt(c.ProfileKW, o.start, s.roomKW) {
			continue
		}
		o.cost = c.DemandKW*c.costs[o.start-c.From] + s.flow.displaced(o.start, c.ProfileKW)
		kept, least = append(kept, o), min(least, o.cost)
	}
	for i := range kept {
		kept[i].cost -= least
	}
	s.work += len(c.options[depth]) * (1 + len(c.ProfileKW))
	c.options[depth+1] = kept
	return least
}

// chooseNext drops options that cost more than spare, and brings to the front the cycle
// with the fewest left for its size.
func (s *enumerator) chooseNext(depth int, spare float64) {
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
