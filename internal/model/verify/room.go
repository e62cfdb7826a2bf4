package verify

import (
	"cmp"
	"math"
	"slices"

	"offpeak/internal/model/device"
)

const (
	// roomWork is several times what finding the runs may take.
	roomWork = 4_000_000_000
	// limitedWork is for showing only that runs marked limited are dearer than others.
	limitedWork = 1_000_000
)

// leastCost returns the least that devices cost within the room, their limits aside, per hour
// of a slot. It returns toBeat if they cannot cost less, and reports whether that is proven.
func leastCost(loads []*load, roomKW []float64, toBeat float64, limited bool) (least float64, proven bool) {
	alone := 0.0
	for _, l := range loads {
		alone += l.leastAlone()
	}
	if roomKW == nil || alone >= toBeat {
		return min(alone, toBeat), true
	}
	s := roomSearch{best: toBeat, workLeft: roomWork}
	if limited {
		s.workLeft = limitedWork
	}
	var cycles []cycle
	dearest := math.SmallestNonzeroFloat32
	for _, l := range loads {
		dearest = max(dearest, slices.Max(l.costs), -slices.Min(l.costs))
		if l.Divisible {
			s.divisible = append(s.divisible, l)
			continue
		}
		c := cycle{load: l}
		for i := range l.costs {
			c.starts = append(c.starts, start{slot: l.From + i})
		}
		cycles = append(cycles, c)
	}
	s.visit(s.overfill(roomKW, dearest), cycles, 0)
	return s.best, s.workLeft >= 0
}

// roomSearch places one cycle after another. The divisible devices begin in their cheapest
// slots, whatever the room, and are pushed out of each overfull slot by the cheapest way.
// What that way costs is the slot's toll, and no cycle can take the slot's room for less.
type roomSearch struct {
	divisible []*load
	// steps has the divisible devices' costs by slot, in whole units so that they add up exactly.
	steps         [][]float64
	unit, slackKW float64
	from, to      int
	best          float64
	workLeft      int
	tolls         []float64 // by slot, in units
	mover         []int     // by slot: the device that gives way there
	values        []float64 // by device: what placing a kW elsewhere costs, in units
	refuge        []int     // by device: the slot where it does
}

// filling is the divisible devices' power, by device and slot, and the room that is left.
type filling struct {
	powerKW [][]float64
	leftKW  []float64
}

type cycle struct {
	*load
	starts []start
}

type start struct {
	slot int
	cost float64
}

func (s *roomSearch) overfill(roomKW []float64, dearest float64) filling {
	slots, f := len(roomKW), filling{leftKW: slices.Clone(roomKW)}
	s.unit, s.slackKW, s.from = dearest/(1<<44), device.FitTolerance*slices.Max(roomKW), slots
	s.tolls, s.mover = make([]float64, slots), make([]int, slots)
	s.values, s.refuge = make([]float64, len(s.divisible)), make([]int, len(s.divisible))
	for _, l := range s.divisible {
		s.from, s.to, s.slackKW = min(s.from, l.From), max(s.to, l.To), min(s.slackKW, device.FitTolerance*l.PeakKW)
		steps, powerKW, order := make([]float64, slots), make([]float64, slots), make([]int, len(l.costs))
		for i, cost := range l.costs {
			steps[l.From+i], order[i] = math.Round(cost/s.unit), l.From+i
		}
		slices.SortFunc(order, func(t, u int) int { return cmp.Compare(steps[t], steps[u]) })
		for k, t := range order {
			powerKW[t] = min(max(l.DemandKW-float64(k)*l.PeakKW, 0), l.PeakKW)
			f.leftKW[t] -= powerKW[t]
		}
		s.steps, f.powerKW = append(s.steps, steps), append(f.powerKW, powerKW)
	}
	return f
}

// route sets the tolls, by Bellman and Ford's method.
func (s *roomSearch) route(f filling) {
	for t := s.from; t < s.to; t++ {
		s.tolls[t] = math.Inf(1)
		if f.leftKW[t] > s.slackKW {
			s.tolls[t] = 0
		}
	}
	for j := range s.values {
		s.values[j] = math.Inf(1)
	}
	for round, changed := 0, true; changed && round < len(s.divisible); round++ {
		changed = false
		for j, l := range s.divisible {
			steps, powerKW, before := s.steps[j], f.powerKW[j], s.values[j]
			s.workLeft -= 2 * (l.To - l.From)
			for t := l.From; t < l.To; t++ {
				if value := steps[t] + s.tolls[t]; value < s.values[j] && powerKW[t] < l.PeakKW-s.slackKW {
					s.values[j], s.refuge[j] = value, t
				}
			}
			for t := l.From; t < l.To && s.values[j] < before; t++ {
				if toll := s.values[j] - steps[t]; toll < s.tolls[t] && powerKW[t] > s.slackKW && f.leftKW[t] <= s.slackKW {
					s.tolls[t], s.mover[t], changed = toll, j, true
				}
			}
		}
	}
}

// relieve pushes power out of every overfull slot, and reports whether that can be done.
// It leaves the tolls up to date.
func (s *roomSearch) relieve(f filling) bool {
	s.route(f)
	for t := s.from; t < s.to; t++ {
		for f.leftKW[t] < -4*s.slackKW {
			if math.IsInf(s.tolls[t], 1) || s.workLeft < 0 {
				return false
			}
			kw, end := -f.leftKW[t], t
			for ; f.leftKW[end] <= s.slackKW && s.workLeft >= 0; s.workLeft-- {
				j := s.mover[end]
				kw = min(kw, f.powerKW[j][end], s.divisible[j].PeakKW-f.powerKW[j][s.refuge[j]])
				end = s.refuge[j]
			}
			kw = min(kw, f.leftKW[end])
			for at := t; at != end; at = s.refuge[s.mover[at]] {
				j := s.mover[at]
				f.powerKW[j][at] -= kw
				f.powerKW[j][s.refuge[j]] += kw
			}
			f.leftKW[t] += kw
			f.leftKW[end] -= kw
			s.route(f)
		}
	}
	return true
}

// visit tries the starts of the cycles that are left, after others that cost spent.
func (s *roomSearch) visit(f filling, cycles []cycle, spent float64) {
	if !s.relieve(f) {
		return
	}
	bound, freeKW := spent, slices.Clone(f.leftKW)
	for j, l := range s.divisible {
		for i, cost := range l.costs {
			bound += cost * f.powerKW[j][l.From+i]
			freeKW[l.From+i] += f.powerKW[j][l.From+i]
		}
	}
	cycles = slices.Clone(cycles)
	for i := 0; i < len(cycles) && !math.IsInf(bound, 1); i++ {
		bound += s.price(&cycles[i], freeKW)
	}
	if bound >= s.best {
		return
	}
	if len(cycles) == 0 {
		s.best = bound
		return
	}
	for i := range cycles {
		cycles[i].starts = slices.DeleteFunc(cycles[i].starts, func(o start) bool { return bound+o.cost >= s.best })
	}
	slices.SortStableFunc(cycles, func(a, b cycle) int {
		return cmp.Compare(float64(len(a.starts)-1)/a.DemandKW, float64(len(b.starts)-1)/b.DemandKW)
	})
	c, rest := cycles[0], cycles[1:]
	slices.SortStableFunc(c.starts, func(a, b start) int { return cmp.Compare(a.cost, b.cost) })
	for _, o := range c.starts {
		if bound+o.cost >= s.best || s.workLeft < 0 {
			return
		}
		s.visit(f.with(c.ProfileKW, o.slot), rest, spent+c.DemandKW*c.costs[o.slot-c.From])
		// Every schedule with this cycle here is now seen, and so is every one with its twin here.
		for i := range rest {
			if twin := &rest[i]; twin.From == c.From && slices.Equal(twin.ProfileKW, c.ProfileKW) && slices.Equal(twin.costs, c.costs) {
				twin.starts = slices.DeleteFunc(twin.starts, func(other start) bool { return other.slot == o.slot })
			}
		}
	}
}

// price keeps the cycle's starts that fit in freeKW. It returns the least of their costs,
// tolls included, and leaves each with what it costs beyond that.
func (s *roomSearch) price(c *cycle, freeKW []float64) float64 {
	kept, least := make([]start, 0, len(c.starts)), math.Inf(1)
	s.workLeft -= len(c.starts) * (1 + len(c.ProfileKW))
	for _, o := range c.starts {
		if !device.FitsAt(c.ProfileKW, o.slot, freeKW) {
			continue
		}
		o.cost = c.DemandKW * c.costs[o.slot-c.From]
		for i, kw := range c.ProfileKW {
			if kw > 0 {
				o.cost += kw * s.unit * s.tolls[o.slot+i]
			}
		}
		kept, least = append(kept, o), min(least, o.cost)
	}
	for i := range kept {
		kept[i].cost -= least
	}
	c.starts = kept
	return least
}

// with returns a copy in which a cycle takes its room.
func (f filling) with(profileKW []float64, slot int) filling {
	next := filling{leftKW: slices.Clone(f.leftKW)}
	for _, powerKW := range f.powerKW {
		next.powerKW = append(next.powerKW, slices.Clone(powerKW))
	}
	for i, kw := range profileKW {
		next.leftKW[slot+i] -= kw
	}
	return next
}
