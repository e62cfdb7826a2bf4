package verify

import (
	"cmp"
	"math"
	"slices"

	"offpeak/internal/model/device"
)

// maxBeginnings is how many beginnings of a run are followed from one slot to the next. Beyond
// that, the least promising are dropped, and a cheaper run may be missed.
const maxBeginnings = 1000

// leastWithin returns the least that one device can cost within its limits and roomKW, which may
// be nil, per hour of a slot. It returns toBeat if it finds nothing cheaper.
func (l *load) leastWithin(roomKW []float64, toBeat float64) float64 {
	if !l.Divisible {
		for i, cost := range l.costs {
			if roomKW == nil || device.FitsAt(l.ProfileKW, l.From+i, roomKW) {
				toBeat = min(toBeat, cost*l.DemandKW)
			}
		}
		return toBeat
	}
	s := stretches{load: l, leastKW: device.LeastKW(l.Device), capsKW: slices.Repeat([]float64{l.PeakKW}, len(l.costs))}
	for i := 0; roomKW != nil && i < len(s.capsKW); i++ {
		s.capsKW[i] = min(roomKW[l.From+i], l.PeakKW)
		if s.capsKW[i] < s.leastKW {
			s.capsKW[i] = 0
		}
	}
	if l.MaxStarts == 0 || l.MaxStarts > len(l.costs)/2+1 {
		return min(s.fillCheapest(), toBeat)
	}
	return s.search(toBeat)
}

// stretches is a divisible device that may start only so often. Some cheapest run draws nothing,
// its least or its most in every slot but one, the spare slot, which takes the rest of the demand.
// So beginnings of runs that have drawn the same can be merged, slot by slot.
type stretches struct {
	*load
	leastKW float64
	capsKW  []float64
}

// beginning is all that the rest of a run depends on.
type beginning struct {
	starts  int
	running bool
	// drawn is the power so far, but for the spare slot, in parts of the demand.
	drawn int64
	// spare is zero until that slot is chosen.
	spare spare
}

type spare struct{ cost, lowKW, highKW float64 }

// parts of the demand are far finer than any tolerance, and roundingParts is what their sums may miss it by.
const parts, roundingParts = 1 << 50, 1 << 16

type candidate struct {
	beginning
	cost, bound float64
}

// fillCheapest returns the least cost with any number of starts.
func (s *stretches) fillCheapest() (cost float64) {
	order := make([]int, len(s.costs))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(s.costs[a], s.costs[b]) })
	leftKW := s.DemandKW
	for _, i := range order {
		kw := min(leftKW, s.capsKW[i])
		cost, leftKW = cost+kw*s.costs[i], leftKW-kw
	}
	if leftKW > device.FitTolerance*s.DemandKW {
		return math.Inf(1)
	}
	return cost
}

// search follows the beginnings that may yet cost less than toBeat.
func (s *stretches) search(toBeat float64) float64 {
	floors, present := s.floors(), []candidate{{}}
	if floors[0].below(s, 0, &present[0]) >= toBeat {
		return toBeat
	}
	var next []candidate
	index := map[beginning]int{}
	for slot, cost := range s.costs {
		follow := func(c candidate, kw float64, draws, running bool) {
			if draws && !c.running {
				c.starts++
			}
			c.running, c.drawn, c.cost, c.bound = running, c.drawn+int64(kw/s.DemandKW*parts), c.cost+kw*cost, math.Inf(-1)
			if c.starts > s.MaxStarts || s.leftKW(&c) < c.spare.lowKW-s.roundingKW() {
				return
			}
			for i := 0; i < len(floors) && c.bound < toBeat; i++ {
				c.bound = max(c.bound, floors[i].below(s, slot+1, &c))
			}
			if c.bound >= toBeat {
				return
			}
			if i, seen := index[c.beginning]; !seen {
				index[c.beginning], next = len(next), append(next, c)
			} else if c.cost < next[i].cost {
				next[i] = c
			}
		}
		for _, c := range present {
			follow(c, 0, false, false)
			capKW := s.capsKW[slot]
			if capKW == 0 {
				continue
			}
			follow(c, min(capKW, 2*s.DemandKW), true, true)
			follow(c, min(s.leastKW, 2*s.DemandKW), true, true)
			if c.spare == (spare{}) {
				c.spare = spare{cost, s.leastKW, capKW}
				follow(c, 0, true, true)
				c.spare = spare{cost, 0, s.leastKW}
				follow(c, 0, true, !c.running) // a short slot ends a stretch or begins one
			}
		}
		if len(next) > maxBeginnings {
			slices.SortFunc(next, func(a, b candidate) int { return cmp.Compare(a.bound, b.bound) })
		}
		present, next = next[:min(len(next), maxBeginnings)], present[:0]
		clear(index)
	}
	for _, c := range present {
		if leftKW := s.leftKW(&c); leftKW <= c.spare.highKW+s.roundingKW() {
			toBeat = min(toBeat, c.cost+leftKW*c.spare.cost)
		}
	}
	return toBeat
}

func (s *stretches) leftKW(c *candidate) float64 { return float64(parts-c.drawn) / parts * s.DemandKW }

func (s *stretches) roundingKW() float64 { return s.DemandKW * roundingParts / parts }

// floor limits what the rest of a run costs. It lets the run draw any energy, and refunds a
// worth for each kW beyond the demand.
type floor struct {
	worth float64
	// rest is the least sum of (cost − worth)·kW, by slot, starts made, and whether the device is on.
	rest [][2]float64
}

// newFloor reuses rest, which may be nil.
func (s *stretches) newFloor(worth float64, rest [][2]float64) floor {
	perSlot := s.MaxStarts + 1
	rest = append(rest[:0], make([][2]float64, (len(s.costs)+1)*perSlot)...)
	for slot, cost := range slices.Backward(s.costs) {
		on := math.Inf(1)
		if s.capsKW[slot] > 0 {
			on = min((cost-worth)*s.leastKW, (cost-worth)*s.capsKW[slot])
		}
		here, later := rest[slot*perSlot:], rest[(slot+1)*perSlot:]
		for starts := range perSlot {
			here[starts] = [2]float64{later[starts][0], min(later[starts][0], on+later[starts][1])}
			if starts < s.MaxStarts {
				here[starts][0] = min(here[starts][0], on+later[starts+1][1])
			}
		}
	}
	return floor{worth, rest}
}

// below returns a cost that no run with a beginning up to a slot can beat.
func (f *floor) below(s *stretches, slot int, c *candidate) float64 {
	rest, extra := f.rest[slot*(s.MaxStarts+1)+c.starts], c.spare.cost-f.worth
	cost := c.cost + f.worth*s.leftKW(c) + min(extra*c.spare.lowKW, extra*c.spare.highKW)
	if c.running {
		return cost + rest[1]
	}
	return cost + rest[0]
}

// floors returns the floor that is highest for the whole run, and some on either side of it for
// beginnings that have drawn too much or too little.
func (s *stretches) floors() []floor {
	spread := slices.Max(s.costs) - slices.Min(s.costs)
	low, high := slices.Min(s.costs)-spread, slices.Max(s.costs)+spread
	var f floor
	whole := func(worth float64) float64 {
		f = s.newFloor(worth, f.rest)
		return f.below(s, 0, &candidate{})
	}
	for range 12 { // it is concave in the worth
		if middle := (low + high) / 2; whole(middle) < whole(middle+(high-low)/1000) {
			low = middle
		} else {
			high = middle
		}
	}
	floors := []floor{s.newFloor(low, nil)}
	for _, share := range []float64{0.01, 0.05, 0.25, 2} {
		floors = append(floors, s.newFloor(low-share*spread, nil), s.newFloor(low+share*spread, nil))
	}
	return floors
}
