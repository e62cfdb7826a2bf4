package program

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/mip"
)

// slotCosts are the costs per kWh, in units, of some of a preemptive device's slots.
type slotCosts struct {
	cost      []mip.Expr
	low, high []float64
}

func (t *Tariff) slotCosts(d *grid.Device, indexes []int) slotCosts {
	var c slotCosts
	for _, i := range indexes {
		delay := t.delay(d, i)
		c.cost = append(c.cost, mip.Expr{Const: delay}.Plus(1/t.Unit, t.Prices[d.From+i]))
		c.low = append(c.low, delay+t.Low[d.From+i]/t.Unit)
		c.high = append(c.high, delay+t.High[d.From+i]/t.Unit)
	}
	return c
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
func (t *Tariff) sortSlots(d *grid.Device) (settled, open []int) {
	low, high := make([]float64, d.To-d.From), make([]float64, d.To-d.From)
	for i := range low {
		low[i], high[i] = t.delay(d, i)+t.Low[d.From+i]/t.Unit, t.delay(d, i)+t.High[d.From+i]/t.Unit
	}
	needed := optionsNeeded(d, t.Hours)
	cheapestFree, dearestUsed := nth(low, int(needed)+1), nth(high, int(math.Ceil(needed)))
	for i := range low {
		if high[i] < cheapestFree-t.exclusion() {
			settled = append(settled, i)
		} else if low[i] <= dearestUsed+t.exclusion() {
			open = append(open, i)
		}
	}
	return settled, open
}

// addPreemptive adds the optimality conditions of filling the cheapest slots. With c[t]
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
func (t *Tariff) addPreemptive(m *mip.Model, d *grid.Device, base *grid.Run) *Block {
	settled, open := t.sortSlots(d)
	b := addRuns(m, d, t.Hours, settled, open)
	if b.Fixed() {
		return t.billFixed(b)
	}
	b.priced = true
	c, slots := t.slotCosts(d, open), int(math.Ceil(b.openShare()))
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
		atLeastZero(m, loss)
		m.Limit(-mip.Inf, loss.With(o.usable.Times(mostLoss)), mostLoss)
		m.AtMost(0, gain.Times(1), o.full.Times(-mostGain))
		m.AtMost(0, o.full.Times(1), o.take.Times(-1))
		m.AtMost(0, o.take.Times(1), o.usable.Times(-1))
		usable, full = append(usable, o.usable.Times(1)), append(full, o.full.Times(1))
		least.Terms = append(least.Terms, gain.Times(-1))
	}
	m.AtLeast(float64(slots), usable...)
	m.AtMost(float64(slots-1), full...)
	t.tightenPreemptive(m, b, c, least)
	if t.Margin > 0 {
		t.requireMargin(m, b, c, base)
	}
	for _, cost := range t.slotCosts(d, settled).cost {
		least.Add(1, cost)
	}
	b.Bill.Add(b.topKW()*t.Hours*t.Unit, least)
	b.Bill.Add(-1, b.Inconvenience)
	return b
}

// maxPairRows keeps the rows for pairs of slots from swamping a device with a long window.
const maxPairRows = 100

// tightenPreemptive adds valid inequalities that need no big-M. They rank the slots by
// their cost at the upper price limits, and say what it takes to depart from that order.
func (t *Tariff) tightenPreemptive(m *mip.Model, b *Block, c slotCosts, least mip.Expr) {
	order := make([]int, len(b.open))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(c.high[i], c.high[j]) })
	last := int(math.Ceil(b.openShare())) - 1 // the rank of the marginal slot
	highest := c.high[order[last]]

	// A slot is usable only once discounted to the marginal cost, or to any slot that is not full.
	for rank, k := range order {
		o, discount := b.open[k], t.discount(b.device.From+b.open[k].index)
		if gap := c.high[k] - highest - tie; gap > 0 {
			atLeastZero(m, discount.With(o.usable.Times(-gap)))
		}
		if last*len(order) > maxPairRows {
			continue
		}
		for _, j := range order[:min(rank, last)] {
			if gap := c.high[k] - c.high[j] - tie; gap > 0 {
				atLeastZero(m, discount.With(o.usable.Times(-gap), b.open[j].full.Times(gap/(c.high[k]-c.high[j])*(min(c.high[k], highest)-c.high[j]))))
			}
		}
	}

	// The marginal cost climbs a rank only when all slots up to there are full, and each
	// such step is paid for the energy that is still to come.
	row := least.Plus(-b.openShare(), mip.Expr{Const: c.high[order[0]]})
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
	atMostZero(m, row)
}

// requireMargin has each usable slot beat every earlier slot with room left by the
// margin, unless the run is the base case's. A running minimum stands for those slots.
func (t *Tariff) requireMargin(m *mip.Model, b *Block, c slotCosts, base *grid.Run) {
	margin, floor := t.Margin/t.Unit, slices.Min(c.low)
	ceiling := slices.Max(c.high) + margin
	wholeSlots := b.openShare() == math.Ceil(b.openShare())
	b.base, b.keepsBase = base, m.Binary(0)
	baseShare := 0.0
	var earlier mip.Var
	for k, o := range b.open {
		share := min(1, powerAt(base, b.device.From+o.index)/b.topKW())
		m.AtLeast(0, o.take.Times(1), b.keepsBase.Times(-share))
		baseShare += share

		cheapestFree := m.Continuous(floor, ceiling, 0)
		filled := o.full
		if wholeSlots { // then the marginal slot has no room either
			filled = o.usable
			m.Equal(0, o.take.Times(1), o.usable.Times(-1))
		}
		atLeastZero(m, c.cost[k].With(cheapestFree.Times(-1), filled.Times(ceiling-c.low[k])))
		if k > 0 {
			m.AtMost(0, cheapestFree.Times(1), earlier.Times(-1))
			bigM := c.high[k] + margin - floor
			m.Limit(-mip.Inf, c.cost[k].With(earlier.Times(-1), o.usable.Times(bigM), b.keepsBase.Times(-bigM)), bigM-margin)
		}
		earlier = cheapestFree
	}
	// The limits on the prices may have ruled the base case's run out.
	possible := math.Abs(baseShare-b.openShare()) < 100*dust
	for _, i := range b.settled {
		possible = possible && powerAt(base, b.device.From+i) > (1-dust)*b.topKW()
	}
	m.SetLimits(b.keepsBase, 0, indicator(possible))
}
