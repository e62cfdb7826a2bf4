package program

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
)

// nonPreemptive is the block of a device that runs its profile from one start, with one supplier.
type nonPreemptive struct {
	usage  Usage
	device *grid.Device
	hours  float64
	starts []start
}

// start is one way for the device to run.
type start struct {
	index int
	// away says that it is bought from the competitor.
	away bool
	// cost is per kWh, in units, and has its terms merged. Its constant is the cost at the upper price limits.
	cost mip.Expr
	// take is 1 for the chosen start. It exists if there is more than one.
	take mip.Var
}

func (b *nonPreemptive) Usage() *Usage { return &b.usage }

func (b *nonPreemptive) addFree(m *mip.Model) {
	for i := range device.FormOf(b.device, b.hours).Options {
		b.starts = append(b.starts, start{index: i})
	}
	b.addRuns(m)
}

// addRuns has the device take one of its starts.
func (b *nonPreemptive) addRuns(m *mip.Model) {
	if len(b.starts) == 1 {
		b.draw(b.starts[0], constant(1))
		return
	}
	var taken []mip.Term
	for k := range b.starts {
		s := &b.starts[k]
		s.take = m.Binary(0)
		taken = append(taken, s.take.Times(1))
		b.draw(*s, mip.Sum(s.take.Times(1)))
	}
	m.Equal(1, taken...)
}

func (b *nonPreemptive) draw(s start, taken mip.Expr) {
	for i, kw := range b.device.ProfileKW {
		b.usage.Power[s.index+i].Add(kw, taken)
		b.usage.Inconvenience.Add(kw*b.hours*b.device.DelayCost*b.hours*float64(s.index), taken)
		if s.away {
			b.usage.competitorKW[s.index+i].Add(kw, taken)
		}
	}
}

func (b *nonPreemptive) addCheapest(m *model, c choice) {
	if c.theirs != nil {
		b.usage.competitorKW = make([]mip.Expr, len(b.usage.Power))
	}
	b.listStarts(m, c)
	b.dropDominated(m, c.shared)
	b.addRuns(&m.Model)
	var cost mip.Expr
	switch {
	case len(b.starts) == 1:
		cost = b.starts[0].cost
	case c.shared: // the group's rows say whether the start is the right one
		cost = m.alias(b.chosenCost(m), 1)
	default:
		cost = b.addConditions(m, c.base)
	}
	b.usage.bill.Add(b.device.Energy(b.hours)*m.unit, cost)
	b.usage.bill.Add(-1, b.usage.Inconvenience)
}

// listStarts lists each start that has room, once for each supplier.
func (b *nonPreemptive) listStarts(m *model, c choice) {
	d, form := b.device, device.FormOf(b.device, b.hours)
	for i := range form.Options {
		first := d.From + i
		if c.roomKW != nil && !device.FitsAt(d.ProfileKW, first, c.roomKW) || c.starts != nil && !slices.Contains(c.starts, first) {
			continue
		}
		costAt := func(prices []mip.Expr) mip.Expr {
			cost := constant(m.delay(d, i))
			for k, kw := range d.ProfileKW {
				cost.Add(kw/form.DemandKW/m.unit, prices[first+k])
				cost.Add(kw/form.DemandKW/m.unit, c.tolls[first+k])
			}
			return merged(cost)
		}
		b.starts = append(b.starts, start{index: i, cost: costAt(c.ours)})
		if c.theirs != nil {
			b.starts = append(b.starts, start{index: i, away: true, cost: costAt(c.theirs)})
		}
	}
}

// dropDominated drops the starts that another beats at all prices. Where room is shared, that
// must be the other supplier at the same time.
func (b *nonPreemptive) dropDominated(m *model, shared bool) {
	all := slices.Clone(b.starts)
	b.starts = slices.DeleteFunc(b.starts, func(s start) bool {
		return slices.ContainsFunc(all, func(rival start) bool {
			return (!shared || rival.index == s.index) && m.mostDearer(rival, s) < -m.exclusion()
		})
	})
}

// mostDearer is the most by which start a can cost more than start b.
func (m *model) mostDearer(a, b start) float64 {
	most := a.cost.Const - b.cost.Const
	eachAdvantage(b, a, func(discount mip.Var, rate float64) { most += rate * m.widths[discount] })
	return most
}

// eachAdvantage visits each discount that helps start a more than start b, with the difference.
func eachAdvantage(a, b start, visit func(discount mip.Var, rate float64)) {
	others := b.cost.Terms
	for _, term := range a.cost.Terms {
		for len(others) > 0 && others[0].Var < term.Var {
			others = others[1:]
		}
		rate := -term.Coef
		if len(others) > 0 && others[0].Var == term.Var {
			rate += others[0].Coef
		}
		if rate > 0 {
			visit(term.Var, rate)
		}
	}
}

// addConditions adds the optimality conditions of a choice among starts, and returns the least
// cost u. With c[s] the cost of start s and y[s] its binary:
//
//	u ≤ c[s]                    u is no more than any start costs
//	c[s] − u ≤ M[s]·(1 − y[s])  and the chosen start costs u
//
// M[s] is the most by which s can cost more than another start.
func (b *nonPreemptive) addConditions(m *model, base *grid.Run) mip.Expr {
	favourite := slices.MinFunc(b.starts, func(a, b start) int { return cmp.Compare(a.cost.Const, b.cost.Const) })
	lowest := math.Inf(1)
	for _, s := range b.starts {
		low, _ := m.span(s.cost)
		lowest = min(lowest, low)
	}
	least := m.Continuous(lowest, favourite.cost.Const, 0)
	for k, s := range b.starts {
		excess, bigM := s.cost.With(least.Times(-1)), 0.0
		for _, other := range b.starts {
			bigM = max(bigM, m.mostDearer(s, other))
		}
		m.Limit(-mip.Inf, excess.With(s.take.Times(bigM)), bigM)
		// A later start that is not the base case's must beat this one by the margin.
		for _, later := range b.starts[k+1:] {
			if base != nil && b.device.From+later.index != base.Start {
				excess.Terms = append(excess.Terms, later.take.Times(-m.problem.Margin/m.unit))
			}
		}
		m.atLeastZero(excess)
	}
	b.requireDiscounts(m, favourite)
	return mip.Sum(least.Times(1))
}

// requireDiscounts adds valid inequalities that need no big-M: a start other than the
// favourite at the upper limits wins only if the discounts that help it more than the
// favourite make up the difference in cost. Each row covers one start and those before it,
// of which at most one is chosen.
func (b *nonPreemptive) requireDiscounts(m *model, favourite start) {
	rates := map[mip.Var]float64{}
	var needed []mip.Term
	for _, s := range b.starts {
		eachAdvantage(s, favourite, func(discount mip.Var, rate float64) { rates[discount] = max(rates[discount], rate) })
		gap := s.cost.Const - favourite.cost.Const - tie
		if gap <= 0 {
			continue
		}
		needed = append(needed, s.take.Times(-gap))
		row := slices.Clone(needed)
		for discount, rate := range rates {
			row = append(row, discount.Times(rate))
		}
		m.AtLeast(0, row...)
	}
}

// chosenCost returns the cost of the start that is taken. Each discount is split into a part
// for each start that meets it, all zero but that start's, which is the convex hull.
func (b *nonPreemptive) chosenCost(m *model) mip.Expr {
	var cost mip.Expr
	parts, takers := map[mip.Var]mip.Expr{}, map[mip.Var]mip.Expr{}
	for _, s := range b.starts {
		cost.Terms = append(cost.Terms, s.take.Times(s.cost.Const))
		for _, term := range s.cost.Terms {
			width := m.widths[term.Var]
			part := m.Continuous(0, width, 0)
			m.AtMost(0, part.Times(1), s.take.Times(-width))
			cost.Terms = append(cost.Terms, part.Times(term.Coef))
			parts[term.Var], takers[term.Var] = parts[term.Var].With(part.Times(1)), takers[term.Var].With(s.take.Times(1))
		}
	}
	for _, discount := range slices.Sorted(maps.Keys(parts)) {
		rest := mip.Sum(discount.Times(1)).Plus(-1, parts[discount])
		m.atLeastZero(rest)
		m.Limit(-mip.Inf, rest.Plus(m.widths[discount], takers[discount]), m.widths[discount])
	}
	return cost
}

func (b *nonPreemptive) Run(values []float64) grid.Run {
	chosen := b.starts[0]
	for _, s := range b.starts[1:] {
		if values[s.take] > values[chosen.take] {
			chosen = s
		}
	}
	d := b.device
	run := grid.Run{ID: d.ID, Start: d.From + chosen.index, PowerKW: d.ProfileKW}
	if chosen.away {
		run.CompetitorKW = d.ProfileKW
	}
	return run
}

func (b *nonPreemptive) Hint(hints map[mip.Var]float64, run *grid.Run, _ []float64) {
	if len(b.starts) == 1 {
		return
	}
	for _, s := range b.starts {
		hints[s.take] = indicator(b.device.From+s.index == run.Start && s.away == (len(run.CompetitorKW) > 0))
	}
}
