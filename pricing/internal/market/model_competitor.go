package market

import (
	"offpeak/mip"
)

// competitorBlock is the competitor's part of a model, by slot.
type competitorBlock struct {
	// matched is 1 only where our price is at least the competitor's, and beaten is 0 only
	// where it is at most that. Each is a constant if the box settles it.
	matched, beaten []mip.Expr
	// rise is how far the households reckon with the competitor's price to rise.
	rise []mip.Expr
}

// addCompetitor sets the model's other prices.
func (m *model) addCompetitor() competitorBlock {
	p, n := m.problem, m.problem.Slots
	if m.cheaper = m.ours; len(p.CompetitorPrice) == 0 {
		return competitorBlock{}
	}
	c := competitorBlock{make([]mip.Expr, n), make([]mip.Expr, n), make([]mip.Expr, n)}
	m.theirs, m.cheaper = make([]mip.Expr, n), make([]mip.Expr, n)
	for t := range n {
		quote := p.CompetitorPrice.At(t)
		c.rise[t] = m.price(0, min(p.CompetitorRise.At(t), max(m.high[t]-quote, 0)))
		m.theirs[t], m.cheaper[t] = constant(quote).Plus(1, c.rise[t]), m.ours[t]
		switch {
		case len(p.CompetitorRise) > 0:
			m.atMost(m.ours[t], m.theirs[t], m.unit)
		case m.low[t] > quote:
			m.cheaper[t], c.beaten[t] = m.theirs[t], constant(1)
		case m.high[t] > quote:
			beaten := m.Binary(0)
			m.cheaper[t], c.beaten[t] = m.price(m.low[t], quote), mip.Sum(beaten.Times(1))
			m.atMost(m.cheaper[t], m.ours[t], m.unit)
			m.zeroUnless(beaten, m.ours[t].Plus(-1, m.cheaper[t]), m.high[t]-quote, m.unit)
		}
		lead := m.theirs[t].Plus(-1, m.cheaper[t])
		if least, most := m.span(lead); most <= dust*m.unit {
			c.matched[t] = constant(1)
		} else if least <= dust*m.unit {
			matched := m.Binary(0)
			c.matched[t] = mip.Sum(matched.Times(1))
			m.zeroIf(matched, lead, most, m.unit)
		}
		m.atMost(c.beaten[t], c.matched[t], 1)
	}
	return c
}

// addSales shares each slot's pool between the suppliers, and returns the competitor's bills.
func (c competitorBlock) addSales(m *model) mip.Expr {
	p := m.problem
	var bills mip.Expr
	for t := range c.matched {
		mostKW := m.mostPoolKW[t]
		m.shedKW[t] = m.power(mostKW)
		m.atMost(m.shedKW[t], m.poolKW[t], m.unitKW)
		m.atMost(m.shedKW[t], mip.Expr{}.Plus(mostKW, c.matched[t]), m.unitKW)
		m.atMost(m.poolKW[t].Plus(-1, m.shedKW[t]), constant(mostKW).Plus(-mostKW, c.beaten[t]), m.unitKW)
		bills.Add(p.Hours()*p.CompetitorPrice.At(t), m.shedKW[t].Plus(1, m.awayKW[t]))
	}
	if len(p.CompetitorRise) > 0 {
		bills.Add(p.Hours(), c.addWorstRise(m))
	}
	return bills
}

// addWorstRise makes the rise that households reckon with the worst for what they buy, and
// returns its cost per hour. With e[t] a slot's exposure (its whole rise times the
// competitor's load) and s[t] the share of that rise, the worst case and its dual are
//
//	max Σ s[t]·e[t]    with Σ s[t] ≤ K, 0 ≤ s[t] ≤ 1
//	min K·y + Σ l[t]   with y + l[t] ≥ e[t], y ≥ 0, l[t] ≥ 0
//
// and binaries keep the two complementary.
func (c competitorBlock) addWorstRise(m *model) mip.Expr {
	p, unit, count := m.problem, m.unit*m.unitKW, float64(m.problem.CompetitorRiseSlots)
	most := 0.0
	for t := range p.Slots {
		most = max(most, p.CompetitorRise.At(t)*(m.mostPoolKW[t]+m.mostAwayKW[t]))
	}
	amount := func() mip.Expr { return mip.Sum(m.Continuous(0, most/unit, 0).Times(unit)) }
	threshold := amount()
	cost, taken := mip.Expr{}.Plus(count, threshold), mip.Expr{}
	for t := range p.Slots {
		rise := p.CompetitorRise.At(t)
		if rise == 0 {
			continue
		}
		share, beyond := mip.Expr{}.Plus(1/rise, c.rise[t]), amount()
		surplus := threshold.Plus(1, beyond).Plus(-rise, m.shedKW[t]).Plus(-rise, m.awayKW[t])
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
