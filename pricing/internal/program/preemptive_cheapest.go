package program

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
)

// slotCosts are the costs per kWh, in units, of some of a preemptive device's slots.
type slotCosts struct {
	cost      []mip.Expr
	low, high []float64
}

// slotCosts returns those of the whole window. The device answers the cheaper supplier's
// price plus the toll on its group's room.
func (b *preemptive) slotCosts(m *model, c choice) slotCosts {
	var costs slotCosts
	for i := range b.usage.Power {
		t := b.device.From + i
		cost := constant(m.delay(b.device, i)).Plus(1/m.unit, c.cheaper[t]).Plus(1/m.unit, c.tolls[t])
		low, high := m.span(cost)
		costs.add(cost, low, high)
	}
	return costs
}

func (c *slotCosts) add(cost mip.Expr, low, high float64) {
	c.cost, c.low, c.high = append(c.cost, cost), append(c.low, low), append(c.high, high)
}

// only returns the costs of some of the slots.
func (c *slotCosts) only(indexes []int) (some slotCosts) {
	for _, i := range indexes {
		some.add(c.cost[i], c.low[i], c.high[i])
	}
	return some
}

// nth returns the nth smallest of the values, counting from 1, or infinity if there are fewer.
func nth(values []float64, n int) float64 {
	if n > len(values) {
		return math.Inf(1)
	}
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted[n-1]
}

// sortSlots finds the slots that are full at all prices, and those that depend on the prices.
func (b *preemptive) sortSlots(m *model, c slotCosts) (settled, open []int) {
	low, high, needed := c.low, c.high, b.slotsNeeded()
	cheapestFree, dearestUsed := nth(low, int(needed)+1), nth(high, int(math.Ceil(needed)))
	for i := range low {
		if high[i] < cheapestFree-m.exclusion() {
			settled = append(settled, i)
		} else if low[i] <= dearestUsed+m.exclusion() {
			open = append(open, i)
		}
	}
	return settled, open
}

// addCheapest adds the optimality conditions of filling the cheapest slots. With c[t]
// the cost per kWh of a slot, x[t] the share of full power drawn, n the sum of the shares,
// v the marginal cost and w[t] the dual of x[t] ≤ 1:
//
//	0 ≤ c[t] − v + w[t] ≤ M·(1 − usable[t])
//	0 ≤ w[t] ≤ M'·full[t]
//	full[t] ≤ x[t] ≤ usable[t]
//	bill = energy of a full slot·(n·v − Σ w[t]) − inconvenience
//
// v can be taken as the ⌈n⌉th smallest cost. That limits it, and with it M and M', and
// makes at least ⌈n⌉ slots usable and fewer than ⌈n⌉ full.
func (b *preemptive) addCheapest(m *model, by choice) {
	all := b.slotCosts(m, by)
	settled, open := b.sortSlots(m, all)
	b.addRuns(&m.Model, settled, open)
	var least mip.Expr // in units, for slots drawn from at topKW
	if !b.fixed() {
		least = b.addConditions(m, all.only(open), by.base)
	} else if len(open) == 1 {
		least.Add(b.openShare(), all.cost[open[0]])
	}
	for _, i := range settled {
		least.Add(1, all.cost[i])
	}
	b.usage.bill.Add(b.topKW()*b.hours*m.unit, least)
	b.usage.bill.Add(-1, b.usage.Inconvenience)
}

// addConditions adds those of the open slots, and returns their least cost.
func (b *preemptive) addConditions(m *model, c slotCosts, base *grid.Run) mip.Expr {
	b.priced = true
	slots := int(math.Ceil(b.openShare()))
	lowest, highest := nth(c.low, slots), nth(c.high, slots)
	marginal := m.Continuous(lowest, highest, 0)
	least := mip.Sum(marginal.Times(b.openShare()))
	var usable, full []mip.Term
	for k := range b.open {
		o := &b.open[k]
		mostGain, mostLoss := max(0, highest-c.low[k]), max(0, c.high[k]-lowest)
		o.usable, o.full = m.Binary(0), m.Binary(0)
		gain := m.Continuous(0, mostGain, 0)
		loss := c.cost[k].With(marginal.Times(-1), gain.Times(1))
		m.atLeastZero(loss)
		m.Limit(-mip.Inf, loss.With(o.usable.Times(mostLoss)), mostLoss)
		m.AtMost(0, gain.Times(1), o.full.Times(-mostGain))
		m.AtMost(0, o.full.Times(1), o.take.Times(-1))
		m.AtMost(0, o.take.Times(1), o.usable.Times(-1))
		usable, full = append(usable, o.usable.Times(1)), append(full, o.full.Times(1))
		least.Terms = append(least.Terms, gain.Times(-1))
	}
	m.AtLeast(float64(slots), usable...)
	m.AtMost(float64(slots-1), full...)
	b.tighten(m, c, least)
	if base != nil {
		b.requireMargin(m, c, base)
	}
	return least
}

// maxPairRows keeps the rows for pairs of slots from swamping a device with a long window.
const maxPairRows = 100

// tighten adds valid inequalities that need no big-M. They rank the slots by
// their cost at the upper price limits, and say what it takes to depart from that order.
func (b *preemptive) tighten(m *model, c slotCosts, least mip.Expr) {
	order := make([]int, len(b.open))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(c.high[i], c.high[j]) })
	last := int(math.Ceil(b.openShare())) - 1 // the rank of the marginal slot
	highest := c.high[order[last]]

	// A slot is usable only once discounted to the marginal cost, or to any slot that is not full.
	for rank, k := range order {
		o, discount := b.open[k], constant(c.high[k]).Plus(-1, c.cost[k])
		if gap := c.high[k] - highest - tie; gap > 0 {
			m.atLeastZero(discount.With(o.usable.Times(-gap)))
		}
		if last*len(order) > maxPairRows {
			continue
		}
		for _, j := range order[:min(rank, last)] {
			if gap := c.high[k] - c.high[j] - tie; gap > 0 {
				m.atLeastZero(discount.With(o.usable.Times(-gap), b.open[j].full.Times(gap/(c.high[k]-c.high[j])*(min(c.high[k], highest)-c.high[j]))))
			}
		}
	}

	// The marginal cost climbs a rank only when all slots up to there are full, and each
	// such step is paid for the energy that is still to come.
	row := least.Plus(-b.openShare(), constant(c.high[order[0]]))
	var previous mip.Var
	for rank, k := range order[:last] {
		allFull := m.Continuous(0, 1, 0)
		m.AtMost(0, allFull.Times(1), b.open[k].full.Times(-1))
		if rank > 0 {
			m.AtMost(0, allFull.Times(1), previous.Times(-1))
		}
		step := c.high[order[rank+1]] - c.high[k]
		row.Terms = append(row.Terms, allFull.Times(-step*(b.openShare()-float64(rank+1))))
		previous = allFull
	}
	m.Limit(-mip.Inf, row, 0)
}

// requireMargin has each usable slot beat every earlier slot with room left by the
// margin, unless the run is the base case's. A running minimum stands for those slots.
func (b *preemptive) requireMargin(m *model, c slotCosts, base *grid.Run) {
	margin, floor := m.problem.Margin/m.unit, slices.Min(c.low)
	ceiling := slices.Max(c.high) + margin
	wholeSlots := b.openShare() == math.Ceil(b.openShare())
	b.base, b.keepsBase = base, m.Binary(0)
	baseShare := 0.0
	var earlier mip.Var
	for k, o := range b.open {
		share := min(1, device.PowerAt(base, b.device.From+o.index)/b.topKW())
		m.AtLeast(0, o.take.Times(1), b.keepsBase.Times(-share))
		baseShare += share

		cheapestFree := m.Continuous(floor, ceiling, 0)
		filled := o.full
		if wholeSlots { // then the marginal slot has no room either
			filled = o.usable
			m.Equal(0, o.take.Times(1), o.usable.Times(-1))
		}
		m.atLeastZero(c.cost[k].With(cheapestFree.Times(-1), filled.Times(ceiling-c.low[k])))
		if k > 0 {
			m.AtMost(0, cheapestFree.Times(1), earlier.Times(-1))
			bigM := c.high[k] + margin - floor
			m.Limit(-mip.Inf, c.cost[k].With(earlier.Times(-1), o.usable.Times(bigM), b.keepsBase.Times(-bigM)), bigM-margin)
		}
		earlier = cheapestFree
	}
	// The limits on the prices may have ruled the base case's run out.
	possible := math.Abs(baseShare-b.openShare()) < 100*roundoff
	for _, i := range b.settled {
		possible = possible && device.PowerAt(base, b.device.From+i) > (1-roundoff)*b.topKW()
	}
	m.SetLimits(b.keepsBase, 0, indicator(possible))
}
