package device

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
)

const (
	// limitRounding is the share of a discomfort limit that is rounding error.
	limitRounding = 1e-10
	// mostWeights and mostTradeoffs end a search that does not settle, and leave the rest to the solver.
	mostWeights, mostTradeoffs = 60, 4000
	// weightGrowth is the factor by which a weight grows until its runs keep the limit.
	weightGrowth = 8
)

// Continuous reports whether a device's power is a matter of degree, unlike a cycle's or a task's.
func Continuous(d *grid.Device) bool { return Divisible(d) || d.Store != nil }

// Blend returns the run of a continuous device that lies a share of the way from one run to another.
// It serves the device too, unless that is a battery that the two send in opposite directions.
func Blend(d *grid.Device, from, towards *grid.Run, share float64) grid.Run {
	powerKW := WindowKW(d, from)
	for i := range powerKW {
		powerKW[i] += share * (PowerAt(towards, d.From+i) - powerKW[i])
	}
	return d.Run(powerKW)
}

// touch is the continuous devices' answer to one weight on their discomfort.
type touch struct {
	Outcome
	weight float64
	runs   []grid.Run
}

// compromise finds devices' least bill within a discomfort limit.
//
// The least bill of the continuous ones is convex in their discomfort. Each touch is a point of that
// curve, with a tangent below it, and a blend of two neighbours lies above it. The cycles and tasks have
// a front of tradeoffs. The search touches the curve wherever the best of those would use it.
type compromise struct {
	devices      []grid.Device
	hours, limit float64
	terms        Terms
	// continuous and whole are indexes of devices. unavoidable is the inconvenience of the first.
	continuous, whole []int
	unavoidable       float64
	// touches is in order of weight, and so of falling discomfort.
	touches []touch
}

// choose sets the runs of all but the suppliers, and returns a limit on their bill. If it reports true,
// the runs come within gap of that.
func (c *compromise) choose(suppliers []int, runs []grid.Run, gap float64) (least float64, chosen bool) {
	devices, hours, limit, terms := c.devices, c.hours, c.limit, c.terms
	front, fronts := []Tradeoff{{}}, [][]Tradeoff{}
	for j := range devices {
		d := &devices[j]
		if slices.Contains(suppliers, j) {
			continue
		}
		if Continuous(d) {
			c.continuous, c.unavoidable = append(c.continuous, j), c.unavoidable+Unavoidable(d, hours)
			continue
		}
		if General(d) && d.Task == nil { // only its Program is known
			return math.Inf(-1), false
		}
		own := Tradeoffs(d, hours, terms, limit)
		var sums []Tradeoff
		for pick := range own {
			sums = extend(sums, front, pick, own[pick].Outcome, limit)
		}
		c.whole, fronts, front = append(c.whole, j), append(fronts, own), unbeaten(sums, terms.Tie/16*d.Energy(hours))
		if len(front) > mostTradeoffs {
			return math.Inf(-1), false
		}
	}
	best, least, chosen := c.search(front, gap)
	if !chosen {
		return least, false
	}
	for k, pick := range best.picks() {
		runs[c.whole[k]] = fronts[k][pick].run(&devices[c.whole[k]])
	}
	beyond, within, share := c.around(limit - best.Discomfort)
	for k, j := range c.continuous {
		runs[j] = Blend(&devices[j], &within.runs[k], &beyond.runs[k], share)
		chosen = chosen && (!Exports(devices[j:j+1]) || Check(&devices[j], &runs[j], hours) == nil)
	}
	return least, chosen
}

func (c *compromise) weights() (weights []float64) {
	for _, t := range c.touches {
		weights = append(weights, t.weight)
	}
	return weights
}

// search returns the best of the front, a limit on the bill, and whether the touches come within gap of it.
func (c *compromise) search(front []Tradeoff, gap float64) (best *Tradeoff, least float64, settled bool) {
	least = math.Inf(-1)
	for weight := 0.0; len(c.touches) < mostWeights && c.touch(weight); {
		least = math.Inf(1)
		for i := range front {
			if bill := front[i].Bill + c.below(c.limit-front[i].Discomfort); bill < least {
				best, least = &front[i], bill
			}
		}
		beyond, within, share := c.around(c.limit - best.Discomfort)
		switch {
		case within == nil:
			weight = max(weightGrowth*beyond.weight, 1.0/weightGrowth)
		case within == beyond || best.Bill+within.Bill+share*(beyond.Bill-within.Bill) <= least+gap:
			return best, least, true
		default:
			weight = (within.Bill - beyond.Bill) / (beyond.Discomfort - within.Discomfort)
		}
	}
	return best, least, false
}

// touch adds the answer to a weight, and reports whether there is one.
func (c *compromise) touch(weight float64) bool {
	t, terms := touch{Outcome: Outcome{Discomfort: -c.unavoidable}, weight: max(weight, 0)}, c.terms
	terms.Weight = t.weight
	for _, j := range c.continuous {
		d := &c.devices[j]
		run, err := Alone(d, c.hours, terms)
		if err != nil {
			return false
		}
		t.runs = append(t.runs, run)
		t.Bill, t.Discomfort = t.Bill+Bill(&run, terms.Prices, c.hours), t.Discomfort+Inconvenience(d, &run, c.hours)
	}
	at, _ := slices.BinarySearchFunc(c.touches, t, func(a, b touch) int { return cmp.Compare(a.weight, b.weight) })
	c.touches = slices.Insert(c.touches, at, t)
	return true
}

// below returns a limit on the continuous devices' bill with so much discomfort.
func (c *compromise) below(discomfort float64) float64 {
	bill := math.Inf(-1)
	for _, t := range c.touches {
		bill = max(bill, t.Bill+t.weight*(t.Discomfort-max(discomfort, 0)))
	}
	return bill
}

// around returns the touches on either side of a discomfort, and the share of the way from within to
// beyond that has it. They are the same if the cheapest runs keep it, and within is nil if none does.
func (c *compromise) around(discomfort float64) (beyond, within *touch, share float64) {
	beyond = &c.touches[0]
	rounding := limitRounding * (c.limit + c.unavoidable + beyond.Discomfort)
	for i := range c.touches {
		t := &c.touches[i]
		if t.Discomfort > discomfort+rounding {
			beyond = t
			continue
		}
		if t != beyond {
			share = max(discomfort-t.Discomfort, 0) / (beyond.Discomfort - t.Discomfort)
		}
		return beyond, t, share
	}
	return beyond, nil, 0
}
