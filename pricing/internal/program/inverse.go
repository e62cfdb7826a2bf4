package program

import (
	"cmp"
	"context"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/mip"
	"offpeak/scheduler"
)

const (
	// fewDevices is how many devices can have all their rows looked at in the first round.
	fewDevices = 2000
	// violation is the least by which a row must be broken to be added, in units.
	violation = 2e-7
	// idleWeight lifts to their ceiling the prices that nobody pays.
	idleWeight = 1e-6
	// maxRounds ends a search for rival schedules that does not settle.
	maxRounds = 200
)

// Inverse returns a verified plan with the given plan's runs, and the prices that earn
// most among those at which every run is a cheapest one. The given prices only say where
// to look first. The result is nil if there are no such prices, or if ctx ends.
//
// The linear program has one variable per period, and a row for each option that a device
// takes against each that it leaves. Of the rows for one pair of options only the tightest is
// added, and further ones when a solution breaks them. Under contracted power or beside a
// competitor, rows also say that no group's response to an earlier solution is cheaper.
// Preemptive devices under free prices need no solver: see highestPrices.
func Inverse(ctx context.Context, p *grid.Problem, plan *grid.Plan) (*grid.Plan, error) {
	// Delay costs with few decimals can leave a ring of ties open by a hair.
	for _, slack := range []float64{0, 0.9 * tie} {
		prices, err := newInverse(p, plan, slack).solve(ctx)
		if err != nil || ctx.Err() != nil {
			return nil, unlessEnded(ctx, err)
		}
		if prices == nil {
			continue
		}
		priced := &grid.Plan{Prices: prices, Households: plan.Households}
		scheduler.Score(p, priced)
		if scheduler.Verify(p, priced) == nil {
			return priced, nil
		}
	}
	return nil, nil
}

// choosesAlone reports whether each device's run depends on the provider's prices and nothing else.
func choosesAlone(p *grid.Problem) bool {
	return len(p.CompetitorPrice) == 0 && !slices.Contains(p.MarketTerms(), "contracted_kw")
}

type inverse struct {
	*model
	plan  *grid.Plan
	base  func(place) *grid.Run
	slack float64
	// ours and quotes are both suppliers' prices, by slot. Each of ours is one variable times the unit.
	ours, quotes []mip.Expr
	// state finds rival schedules. It is nil if none are needed.
	state *response.State
	// confined has the devices that contracted power may keep from their cheapest options.
	confined map[place]bool
	// wantsHighest says that a higher price never earns less, and that only the devices' own rows limit it.
	wantsHighest bool
}

func newInverse(p *grid.Problem, plan *grid.Plan, slack float64) *inverse {
	v := &inverse{model: newModel(p), plan: plan, base: baseRuns(p), slack: slack}
	v.Maximize = true
	v.ours = v.addTariff(func(period grid.Period) mip.Expr {
		return mip.Sum(v.Continuous(period.Low/v.unit, period.High/v.unit, 0).Times(v.unit))
	})
	billed, top := scheduler.Measure(p, plan).DeviceKW, math.SmallestNonzeroFloat32
	for t := range billed {
		billed[t] += p.BaseLoadKW.At(t)
		top = max(top, math.Abs(billed[t]))
	}
	for t, kw := range billed {
		v.AddCost(v.variable(t), 1000*cmp.Or(kw/top, idleWeight))
	}
	if !choosesAlone(p) {
		v.addQuotes()
		v.findGroups()
	}
	v.wantsHighest = v.state == nil && !v.tariff.Regulated() && slices.Min(billed) >= 0
	return v
}

func (v *inverse) variable(slot int) mip.Var { return v.ours[slot].Terms[0].Var }

// addQuotes sets the competitor's prices, and keeps ours within all that those may rise to.
func (v *inverse) addQuotes() {
	p := v.problem
	var taken mip.Expr
	for t, price := range v.ours {
		v.quotes = append(v.quotes, constant(p.CompetitorPrice.At(t)))
		if rise := p.CompetitorRise.At(t); rise > 0 {
			share := v.amount(1, 1)
			v.atMost(price, v.quotes[t].Plus(rise, share), v.unit)
			taken.Add(1, share)
		}
	}
	v.atMost(taken, constant(float64(p.CompetitorRiseSlots)), 1)
}

func (v *inverse) findGroups() {
	v.state, v.confined = response.New(v.problem), map[place]bool{}
	for i := range v.state.Groups() {
		household, indexes, roomKW := v.state.Members(i)
		for _, index := range indexes {
			v.confined[place{household, index}] = roomKW != nil
		}
	}
}

// solve returns the prices, or nil if there are none.
func (v *inverse) solve(ctx context.Context) ([]float64, error) {
	if v.wantsHighest {
		if prices, settled := v.highestPrices(ctx); settled {
			return prices, nil
		}
	}
	p := v.problem
	inUnits, threshold := make([]float64, p.Slots), -1e-3
	for t, price := range v.plan.Prices {
		inUnits[t] = price / v.unit
	}
	if p.DeviceCount() <= fewDevices {
		threshold = math.Inf(-1)
	}
	v.addPreferences(ctx, inUnits, threshold)
	var values []float64
	for round := 0; v.state == nil || round < maxRounds; round++ {
		solved, err := mip.Solve(ctx, &v.Model, mip.Options{})
		if err != nil || solved.Status != mip.Optimal {
			return nil, err
		}
		stalled := slices.Equal(values, solved.Values)
		values = solved.Values
		for t := range inUnits {
			inUnits[t] = values[v.variable(t)]
		}
		if stalled || !v.addPreferences(ctx, inUnits, violation) && !v.addRivals(values) {
			return v.readPrices(v.ours, values), nil
		}
	}
	return nil, nil
}

// addRivals has each group that a solution would lead to another schedule pay no more than that
// costs. It reports whether there is any.
func (v *inverse) addRivals(values []float64) (added bool) {
	if v.state == nil || v.state.Earliest(v.readPrices(v.ours, values)) != nil {
		return false
	}
	p, rival := v.problem, v.state.Plan(false)
	for i := range v.state.Groups() {
		household, indexes, _ := v.state.Members(i)
		var regret mip.Expr
		unitMoney := 0.0 // a unit of price on each of the group's kWh
		for _, index := range indexes {
			d, at := &p.Households[household].Devices[index], place{household, index}
			regret.Add(1, v.runCost(d, at.in(v.plan), v.ours, v.quotes))
			regret.Add(-1, v.runCost(d, at.in(rival), v.ours, v.quotes))
			unitMoney += v.unit * d.Energy(p.Hours())
		}
		if regret.Value(values) > (v.slack+violation)*unitMoney {
			v.atMost(regret, constant(v.slack*unitMoney), unitMoney)
			added = true
		}
	}
	return added
}
