package market

import (
	"context"
	"math"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
	"offpeak/mip"
	"offpeak/pricing/internal/program"
	"offpeak/scheduler"
)

// model is the single-level program of a market, for prices within a box. Its
// expressions are in the problem's units; its variables and rows are scaled to be near 1.
type model struct {
	mip.Model
	problem *grid.Problem
	tariff  tariff.Tariff
	// unit is a price, and unitKW a power.
	unit, unitKW float64
	// widths has the upper limit of each variable that stands for a price. The lower is zero.
	widths map[mip.Var]float64

	// ours and theirs are the suppliers' prices in each slot, and cheaper the lower of the two.
	ours, theirs, cheaper []mip.Expr
	low, high             []float64 // of ours
	// cycleKW is the cycles' load that the provider sells, and awayKW that which the competitor
	// does. poolKW is all preemptive load, of which the competitor sells shedKW.
	cycleKW, awayKW, poolKW, shedKW []mip.Expr
	// mostPoolKW and mostAwayKW are what those can come to.
	mostPoolKW, mostAwayKW []float64
	// bills is what devices pay both suppliers.
	bills  mip.Expr
	groups []*groupBlock
}

// newModel states the problem for prices from low to high, which are by period. known
// lists plans whose schedules the coupled groups must not be beaten by; if confine is
// set, their cycles take only the starts in those plans.
func newModel(ctx context.Context, p *grid.Problem, state *response.State, low, high []float64, known []*grid.Plan, confine bool) (*model, error) {
	series := func() []mip.Expr { return make([]mip.Expr, p.Slots) }
	m := &model{
		problem: p, tariff: tariff.New(p), unit: program.PriceUnit(p), unitKW: state.TypicalKW(), widths: map[mip.Var]float64{},
		ours: series(), cycleKW: series(), awayKW: series(), poolKW: series(), shedKW: series(),
		mostPoolKW: make([]float64, p.Slots), mostAwayKW: make([]float64, p.Slots),
	}
	m.Maximize = true
	m.addPrices(low, high)
	competitor := m.addCompetitor()
	for i := range state.Groups() {
		household, devices, roomKW := state.Members(i)
		g := &groupBlock{household: household, devices: devices, roomKW: roomKW, seen: map[string]bool{}}
		m.addGroup(g, known, confine)
		if _, _, coefficients := m.Size(); coefficients > maxCoefficients {
			return nil, program.ErrTooLarge
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	m.addObjective(competitor.addSales(m))
	return m, nil
}

// maxCoefficients leaves HiGHS room for its own copies of a model.
const maxCoefficients = 2_000_000

// unitMoney is what counts as 1 in the objective, and in rows about money.
func (m *model) unitMoney() float64 { return m.unit * m.unitKW * m.problem.Hours() }

// price returns a new price between two limits.
func (m *model) price(low, high float64) mip.Expr {
	if high <= low {
		return mip.Expr{Const: low}
	}
	v := m.Continuous(0, (high-low)/m.unit, 0)
	m.widths[v] = (high - low) / m.unit
	return mip.Expr{Const: low}.With(v.Times(m.unit))
}

// power returns a new power from zero to mostKW.
func (m *model) power(mostKW float64) mip.Expr {
	return mip.Sum(m.Continuous(0, mostKW/m.unitKW, 0).Times(m.unitKW))
}

// atMost adds the row a ≤ b, in the given unit.
func (m *model) atMost(a, b mip.Expr, unit float64) {
	m.Limit(-mip.Inf, mip.Expr{}.Plus(1/unit, a).Plus(-1/unit, b), 0)
}

// zeroIf has e, which is at most limit anyway, be at most zero when the binary is on.
func (m *model) zeroIf(on mip.Var, e mip.Expr, limit, unit float64) {
	m.atMost(e, constant(limit).With(on.Times(-limit)), unit)
}

// zeroUnless has e, which is at most limit anyway, be at most zero when the binary is off.
func (m *model) zeroUnless(on mip.Var, e mip.Expr, limit, unit float64) {
	m.atMost(e, mip.Sum(on.Times(limit)), unit)
}

func constant(value float64) mip.Expr { return mip.Expr{Const: value} }

// span returns the least and the most that an expression of prices can be.
func (m *model) span(e mip.Expr) (low, high float64) {
	low, high = e.Const, e.Const
	for _, term := range merged(e).Terms {
		low += min(term.Coef, 0) * m.widths[term.Var]
		high += max(term.Coef, 0) * m.widths[term.Var]
	}
	return low, high
}

// merged returns e with one term for each variable, in order of first use.
func merged(e mip.Expr) mip.Expr {
	sum, at := constant(e.Const), make(map[mip.Var]int, len(e.Terms))
	for _, term := range e.Terms {
		if i, ok := at[term.Var]; ok {
			sum.Terms[i].Coef += term.Coef
		} else {
			at[term.Var], sum.Terms = len(sum.Terms), append(sum.Terms, term)
		}
	}
	return sum
}

func (m *model) addPrices(low, high []float64) {
	var mean mip.Expr
	for i, period := range m.tariff.Periods {
		price := m.price(low[i], high[i])
		mean.Add(period.Weight/m.unit, price)
		for t := period.From; t < period.To; t++ {
			m.ours[t] = price
		}
	}
	m.low, m.high = m.tariff.Slots(low), m.tariff.Slots(high)
	if average := m.problem.AveragePrice; average != nil && len(mean.Terms) > 0 {
		m.Limit(*average/m.unit, mean, *average/m.unit)
	}
}

func (m *model) addObjective(competitorBills mip.Expr) {
	p, hours := m.problem, m.problem.Hours()
	net, peakKW := m.bills.Plus(-1, competitorBills), m.power(math.Inf(1))
	net.Add(-p.PeakCost, peakKW)
	for t := range p.Slots {
		billedKW := constant(p.BaseLoadKW.At(t)).Plus(1, m.cycleKW[t]).Plus(1, m.poolKW[t]).Plus(-1, m.shedKW[t])
		net.Add(hours*p.BaseLoadKW.At(t), m.ours[t])
		net.Add(-hours*p.Spot.At(t), billedKW)
		m.atMost(billedKW.Plus(1, constant(p.OtherLoadKW.At(t))), peakKW, m.unitKW)
	}
	m.AddObjective(1/m.unitMoney(), net)
}

// plan reads a solution. It has yet to be verified.
func (m *model) plan(values []float64) *grid.Plan {
	p, prices := m.problem, make([]float64, len(m.tariff.Periods))
	for i, period := range m.tariff.Periods {
		prices[i] = m.ours[period.From].Value(values)
	}
	m.tariff.Repair(prices, make([]bool, len(prices)))
	plan := scheduler.NewPlan(p, m.tariff.Slots(prices))
	shares := make([]float64, p.Slots)
	for t := range shares {
		if shed := m.shedKW[t].Value(values); shed > dust*m.unitKW {
			shares[t] = min(shed/max(m.poolKW[t].Value(values), shed), 1)
		}
	}
	for _, g := range m.groups {
		runs := plan.Households[g.household].Devices
		for _, c := range g.cycles {
			runs[c.index] = c.run(values)
		}
		for _, tap := range g.taps {
			runs[tap.index] = response.Shed(tap.Run(values), shares)
		}
	}
	scheduler.Score(p, plan)
	return plan
}

// dust is the share of a unit that is only the solver's rounding.
const dust = 1e-9
