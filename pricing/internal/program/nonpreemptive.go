package program

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/mip"
)

// addNonPreemptive adds the optimality conditions of a choice among starts. With
// c[s] the cost per kWh of start s, y[s] its binary and u the least cost:
//
//	u ≤ c[s]                    u is no more than any start costs
//	c[s] − u ≤ M[s]·(1 − y[s])  and the chosen start costs u
//	bill = energy·u − inconvenience
//
// M[s] is the most by which s can cost more than another start.
func (t *Tariff) addNonPreemptive(m *mip.Model, d *grid.Device, base *grid.Run) *Block {
	s := newStarts(t, d)
	open := s.undominated()
	b := addRuns(m, d, t.Hours, nil, open)
	if b.Fixed() {
		return t.billFixed(b)
	}
	lowest, highest, favourite := math.Inf(1), math.Inf(1), 0
	for _, i := range open {
		lowest = min(lowest, s.costAt(i, t.Low))
		if cost := s.costAt(i, t.High); cost < highest {
			highest, favourite = cost, i
		}
	}
	least := m.Continuous(lowest, highest, 0)
	for k, o := range b.open {
		excess, bigM := s.cost(o.index).With(least.Times(-1)), 0.0
		for _, other := range open {
			bigM = max(bigM, s.mostDearer(o.index, other))
		}
		m.Limit(-mip.Inf, excess.With(o.take.Times(bigM)), bigM)
		// A later start that is not the base case's must beat this one by the margin.
		for _, later := range b.open[k+1:] {
			if t.Margin > 0 && d.From+later.index != base.Start {
				excess.Terms = append(excess.Terms, later.take.Times(-t.Margin/t.Unit))
			}
		}
		atLeastZero(m, excess)
	}
	s.requireDiscounts(m, b, favourite)
	b.Bill = mip.Sum(least.Times(d.Energy(t.Hours)*t.Unit)).Plus(-1, b.Inconvenience)
	return b
}

// starts prices the starts of a non-preemptive device, per kWh and in units.
type starts struct {
	*Tariff
	device *grid.Device
	shares []float64 // of the energy, in each slot of the profile
}

func newStarts(t *Tariff, d *grid.Device) starts {
	return starts{t, d, profileShares(d)}
}

func profileShares(d *grid.Device) []float64 {
	if d.Kind == grid.Preemptive {
		return []float64{1}
	}
	shares, total := slices.Clone(d.ProfileKW), d.Energy(1)
	for i := range shares {
		shares[i] /= total
	}
	return shares
}

// shareAt is the share of the energy that a start draws in a slot of the window.
func (s starts) shareAt(start, slot int) float64 {
	if i := slot - start; i >= 0 && i < len(s.shares) {
		return s.shares[i]
	}
	return 0
}

func (s starts) cost(start int) mip.Expr {
	cost := mip.Expr{Const: s.delay(s.device, start)}
	for i, share := range s.shares {
		cost.Add(share/s.Unit, s.Prices[s.device.From+start+i])
	}
	return cost
}

func (s starts) costAt(start int, prices []float64) float64 {
	cost := s.delay(s.device, start)
	for i, share := range s.shares {
		cost += share / s.Unit * prices[s.device.From+start+i]
	}
	return cost
}

// mostDearer is the most by which start a can cost more than start b.
func (s starts) mostDearer(a, b int) float64 {
	most := s.costAt(a, s.High) - s.costAt(b, s.High)
	for i, share := range s.shares {
		slot := s.device.From + b + i
		most += max(0, share-s.shareAt(a, b+i)) * (s.High[slot] - s.Low[slot]) / s.Unit
	}
	return most
}

// undominated lists the starts that no other beats at all prices.
func (s starts) undominated() []int {
	var open []int
	count := optionCount(s.device)
next:
	for start := range count {
		for rival := range count {
			if s.mostDearer(rival, start) < -s.exclusion() {
				continue next
			}
		}
		open = append(open, start)
	}
	return open
}

// requireDiscounts adds valid inequalities that need no big-M: a start other than the
// favourite at the upper limits wins only if the slots where it draws more than the
// favourite are discounted by the difference in cost. Each row covers one start and
// those before it, of which at most one is chosen.
func (s starts) requireDiscounts(m *mip.Model, b *Block, favourite int) {
	extra := make([]float64, len(b.Power))
	var needed []mip.Term
	for _, o := range b.open {
		if o.index == favourite {
			continue
		}
		for i, share := range s.shares {
			extra[o.index+i] = max(extra[o.index+i], share-s.shareAt(favourite, o.index+i))
		}
		gap := s.costAt(o.index, s.High) - s.costAt(favourite, s.High) - tie
		if gap <= 0 {
			continue
		}
		needed = append(needed, o.take.Times(-gap))
		row := mip.Sum(slices.Clone(needed)...)
		for i, share := range extra {
			if share > 0 {
				row.Add(share, s.discount(s.device.From+i))
			}
		}
		atLeastZero(m, row)
	}
}
