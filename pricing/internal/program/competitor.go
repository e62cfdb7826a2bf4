package program

import (
	"offpeak/internal/model/device"
	"offpeak/mip"
)

// supply is the prices by slot at which devices can buy.
type supply struct {
	// theirs is the competitor's price that households reckon with, or nil without one.
	// cheaper is the lower of the two.
	ours, theirs, cheaper []mip.Expr
}

// competitor is the other supplier's part of a program. Its series are by slot, and empty
// without one.
//
// A device that cannot be divided picks its supplier in its block. Divisible load is pooled, and
// where both suppliers ask the same, the provider sheds as much of the pool as suits it.
type competitor struct {
	// matched is 1 only where our price is at least the competitor's, and beaten is 0 only
	// where it is at most that. Each is a constant if the price limits settle it.
	matched, beaten []mip.Expr
	// rise is how far the households reckon with the competitor's price to rise.
	rise []mip.Expr
	// shedKW is the part of poolKW that the competitor sells, and soldKW all that it sells,
	// which is at most mostSoldKW.
	poolKW, shedKW, soldKW []mip.Expr
	mostSoldKW             []float64
}

// addCompetitor returns the supply beside our prices.
func (m *model) addCompetitor(ours []mip.Expr) (supply, *competitor) {
	p := m.problem
	if len(p.CompetitorPrice) == 0 {
		return supply{ours: ours, cheaper: ours}, &competitor{}
	}
	series := func() []mip.Expr { return make([]mip.Expr, p.Slots) }
	s := supply{ours: ours, theirs: series(), cheaper: series()}
	c := &competitor{
		matched: series(), beaten: series(), rise: series(),
		poolKW: series(), shedKW: series(), soldKW: series(), mostSoldKW: make([]float64, p.Slots),
	}
	for t, price := range ours {
		low, high := m.span(price)
		quote := p.CompetitorPrice.At(t)
		c.rise[t] = m.price(0, min(p.CompetitorRise.At(t), max(high-quote, 0)))
		s.theirs[t], s.cheaper[t] = constant(quote).Plus(1, c.rise[t]), price
		switch {
		case len(p.CompetitorRise) > 0:
			m.atMost(price, s.theirs[t], m.unit)
		case low > quote+roundoff*m.unit:
			s.cheaper[t], c.beaten[t] = s.theirs[t], constant(1)
		case high > quote:
			beaten := m.Binary(0)
			s.cheaper[t], c.beaten[t] = m.price(low, quote), mip.Sum(beaten.Times(1))
			m.atMost(s.cheaper[t], price, m.unit)
			m.zeroUnless(beaten, price.Plus(-1, s.cheaper[t]), high-quote, m.unit)
		}
		lead := s.theirs[t].Plus(-1, s.cheaper[t])
		if least, most := m.span(lead); most <= roundoff*m.unit {
			c.matched[t] = constant(1)
		} else if least <= roundoff*m.unit {
			matched := m.Binary(0)
			c.matched[t] = mip.Sum(matched.Times(1))
			m.zeroIf(matched, lead, most, m.unit)
		}
		m.atMost(c.beaten[t], c.matched[t], 1)
	}
	return s, c
}

// addSales takes what the competitor sells off the feeder's billed load and bills.
func (c *competitor) addSales(f *feeder) {
	if c.soldKW == nil {
		return
	}
	p := f.problem
	mostPoolKW := c.sumDevices(f)
	for t, mostKW := range mostPoolKW {
		c.shedKW[t] = f.amount(mostKW, f.unitKW)
		f.atMost(c.shedKW[t], c.poolKW[t], f.unitKW)
		f.atMost(c.shedKW[t], mip.Expr{}.Plus(mostKW, c.matched[t]), f.unitKW)
		f.atMost(c.poolKW[t].Plus(-1, c.shedKW[t]), constant(mostKW).Plus(-mostKW, c.beaten[t]), f.unitKW)
		c.soldKW[t].Add(1, c.shedKW[t])
		f.billedKW[t].Add(-1, c.soldKW[t])
		f.bill.Add(-p.Hours()*p.CompetitorPrice.At(t), c.soldKW[t])
	}
	if len(p.CompetitorRise) > 0 {
		f.bill.Add(-p.Hours(), c.addWorstRise(f.model))
	}
}

// sumDevices puts each device in the pool or among the sales, and returns the most that the pool can be.
func (c *competitor) sumDevices(f *feeder) (mostPoolKW []float64) {
	mostPoolKW = make([]float64, len(c.poolKW))
	for _, d := range f.members {
		usage, copies := d.Usage(), float64(len(d.places))
		mostKW := copies * device.FormOf(d.device, f.problem.Hours()).PeakKW
		for i, kw := range usage.Power {
			t := d.device.From + i
			c.mostSoldKW[t] += mostKW
			if usage.competitorKW != nil {
				c.soldKW[t].Add(copies, usage.competitorKW[i])
			} else {
				c.poolKW[t].Add(copies, kw)
				mostPoolKW[t] += mostKW
			}
		}
	}
	return mostPoolKW
}

// shares returns the competitor's share of each slot's pool in a solution.
func (c *competitor) shares(m *model, values []float64) []float64 {
	shares := make([]float64, m.problem.Slots)
	for t, shedKW := range c.shedKW {
		if shed := shedKW.Value(values); shed > roundoff/10*m.unitKW {
			shares[t] = shed / max(c.poolKW[t].Value(values), shed)
		}
	}
	return shares
}

// addWorstRise makes the rise that households reckon with the worst for what they buy, and
// returns its cost per hour. With e[t] a slot's exposure (its whole rise times the
// competitor's load) and s[t] the share of that rise, the worst case and its dual are
//
//	max Σ s[t]·e[t]    with Σ s[t] ≤ K, 0 ≤ s[t] ≤ 1
//	min K·y + Σ l[t]   with y + l[t] ≥ e[t], y ≥ 0, l[t] ≥ 0
//
// and binaries keep the two complementary.
func (c *competitor) addWorstRise(m *model) mip.Expr {
	p, unit, count := m.problem, m.unit*m.unitKW, float64(m.problem.CompetitorRiseSlots)
	most := 0.0
	for t := range p.Slots {
		most = max(most, p.CompetitorRise.At(t)*c.mostSoldKW[t])
	}
	threshold := m.amount(most, unit)
	cost, taken := mip.Expr{}.Plus(count, threshold), mip.Expr{}
	for t := range p.Slots {
		rise := p.CompetitorRise.At(t)
		if rise == 0 {
			continue
		}
		share, beyond := mip.Expr{}.Plus(1/rise, c.rise[t]), m.amount(most, unit)
		surplus := threshold.Plus(1, beyond).Plus(-rise, c.soldKW[t])
		rises, risesFully := m.Binary(0), m.Binary(0)
		m.atMost(mip.Expr{}, surplus, unit)
		m.zeroUnless(rises, share, 1, 1)
		m.zeroIf(rises, surplus, most, unit)
		m.zeroIf(risesFully, constant(1).Plus(-1, share), 1, 1)
		m.zeroUnless(risesFully, beyond, most, unit)
		cost.Add(1, beyond)
		taken.Add(1, share)
	}
	allTaken := m.Binary(0)
	m.atMost(taken, constant(count), 1)
	m.zeroIf(allTaken, constant(count).Plus(-1, taken), count, 1)
	m.zeroUnless(allTaken, threshold, most, unit)
	return cost
}
