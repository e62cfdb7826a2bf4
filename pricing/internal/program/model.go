// Package program states the pricing problem, and the subproblems that heuristics rest on, as
// linear and mixed-integer programs.
//
// The single-level program is the provider's objective under the households' optimality
// conditions. It is put together from parts, and a term that a problem lacks adds nothing:
//
//   - the tariff: a price for each period, and their average
//   - the competitor, and the rise of its price
//   - a [Block] for each device, with the margin
//   - the contracted power of each group of devices that compete for it
//   - the feeder's peak
//
// Every function takes a valid, folded problem, so scenarios are already one other load.
// Expressions are in the problem's units; variables and rows are scaled to be near 1.
package program

import (
	"cmp"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/tariff"
	"offpeak/mip"
)

const (
	// tie is the tolerance for ties between options, in units of price.
	tie = 4 * device.TieTolerance
	// roundoff is the share of a power or a price that is only the solver's rounding.
	roundoff = 1e-8
)

// PriceUnit returns the unit of price in which the solver's tolerance of 1e-6 is about that for ties.
func PriceUnit(p *grid.Problem) float64 {
	if scale := p.PriceScale(); scale > 0 {
		return scale / 4
	}
	return 1
}

// model is a program about a problem, with its scales.
type model struct {
	mip.Model
	problem *grid.Problem
	tariff  tariff.Tariff
	// unit is the price, and unitKW the power, that counts as 1.
	unit, unitKW float64
	// widths has the upper limit of each variable that price made. Their lower limit is zero.
	widths []float64
	// slackWork is what reachSlacks has spent, and mostSlackWork where it gives up.
	slackWork, mostSlackWork float64
	// unproven says that some big-M value is a guess, so that the program's bound proves nothing.
	unproven bool
}

func newModel(p *grid.Problem) *model {
	m := &model{problem: p, tariff: tariff.New(p), unit: PriceUnit(p)}
	for _, h := range p.Households {
		for i := range h.Devices {
			d := &h.Devices[i]
			m.unitKW += device.SizeKWh(d, p.Hours()) / p.Hours() / float64(d.To-d.From)
		}
	}
	m.unitKW /= float64(p.DeviceCount())
	if !(m.unitKW > 0) {
		m.unitKW = 1
	}
	return m
}

// unitMoney is what counts as 1 in the objective, and in rows about money.
func (m *model) unitMoney() float64 { return m.unit * m.unitKW * m.problem.Hours() }

// price returns a new price between two limits: the upper one, less a discount. Every big-M
// value comes from such limits, so the closer they are, the easier the program.
func (m *model) price(low, high float64) mip.Expr {
	if high <= low {
		return constant(low)
	}
	width := (high - low) / m.unit
	discount := m.Continuous(0, width, 0)
	m.widths = append(m.widths, make([]float64, int(discount)+1-len(m.widths))...)
	m.widths[discount] = width
	return constant(high).With(discount.Times(-m.unit))
}

// span returns limits on an expression of prices. They are reached if no variable occurs twice.
func (m *model) span(e mip.Expr) (low, high float64) {
	low, high = e.Const, e.Const
	for _, term := range e.Terms {
		low += min(term.Coef, 0) * m.widths[term.Var]
		high += max(term.Coef, 0) * m.widths[term.Var]
	}
	return low, high
}

// addTariff returns the price of each slot, made by newPrice for each period, and keeps them
// to the average price.
func (m *model) addTariff(newPrice func(grid.Period) mip.Expr) []mip.Expr {
	prices := make([]mip.Expr, m.problem.Slots)
	var mean mip.Expr
	for _, period := range m.tariff.Periods {
		price := newPrice(period)
		mean.Add(period.Weight/m.unit, price)
		for t := period.From; t < period.To; t++ {
			prices[t] = price
		}
	}
	if average := m.problem.AveragePrice; average != nil && len(mean.Terms) > 0 {
		m.Limit(*average/m.unit, mean, *average/m.unit)
	}
	return prices
}

// readPrices returns a solution's price in each slot, free of the solver's tolerance on limits.
func (m *model) readPrices(prices []mip.Expr, values []float64) []float64 {
	byPeriod := make([]float64, len(m.tariff.Periods))
	for i, period := range m.tariff.Periods {
		byPeriod[i] = prices[period.From].Value(values)
	}
	m.tariff.Repair(byPeriod, make([]bool, len(byPeriod)))
	return m.tariff.Slots(byPeriod)
}

// amount returns a new quantity from zero to most, whose variable counts in the given unit.
func (m *model) amount(most, unit float64) mip.Expr {
	return mip.Sum(m.Continuous(0, most/unit, 0).Times(unit))
}

// alias returns a variable that equals e, to keep the rows that use it short.
func (m *model) alias(e mip.Expr, unit float64) mip.Expr {
	v := m.Continuous(-mip.Inf, mip.Inf, 0)
	m.Limit(0, mip.Sum(v.Times(-1)).Plus(1/unit, e), 0)
	return mip.Sum(v.Times(unit))
}

// atMost adds the row a ≤ b, in the given unit.
func (m *model) atMost(a, b mip.Expr, unit float64) {
	m.Limit(-mip.Inf, mip.Expr{}.Plus(1/unit, a).Plus(-1/unit, b), 0)
}

func (m *model) atLeastZero(e mip.Expr) { m.Limit(0, e, mip.Inf) }

// zeroIf has e, which is at most limit anyway, be at most zero when the binary is on.
func (m *model) zeroIf(on mip.Var, e mip.Expr, limit, unit float64) {
	m.atMost(e, constant(limit).With(on.Times(-limit)), unit)
}

// zeroUnless has e, which is at most limit anyway, be at most zero when the binary is off.
func (m *model) zeroUnless(on mip.Var, e mip.Expr, limit, unit float64) {
	m.atMost(e, mip.Sum(on.Times(limit)), unit)
}

func constant(value float64) mip.Expr { return mip.Expr{Const: value} }

func indicator(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// merged returns e with one term for each variable, in their order.
func merged(e mip.Expr) mip.Expr {
	terms := slices.Clone(e.Terms)
	slices.SortStableFunc(terms, func(a, b mip.Term) int { return cmp.Compare(a.Var, b.Var) })
	sum := mip.Expr{Const: e.Const, Terms: terms[:0]}
	for _, term := range terms {
		if last := len(sum.Terms) - 1; last >= 0 && sum.Terms[last].Var == term.Var {
			sum.Terms[last].Coef += term.Coef
		} else {
			sum.Terms = append(sum.Terms, term)
		}
	}
	return sum
}
