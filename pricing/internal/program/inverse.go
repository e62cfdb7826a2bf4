package program

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/mip"
	"offpeak/scheduler"
)

const (
	// rowsPerSlot limits the rows that one round adds.
	rowsPerSlot = 60
	// fewDevices is how many devices can have all their rows looked at in the first round.
	fewDevices = 2000
	// violation is the least by which a row must be broken to be added, in units.
	violation = 2e-7
	// idleWeight lifts to their ceiling the prices that nobody pays.
	idleWeight = 1e-6
)

// Inverse returns a verified plan with the given plan's runs, and the prices that earn
// most among those at which every run is a cheapest one. The given prices only say where
// to look first. The result is nil if there are no such prices, or if ctx ends.
//
// The linear program has one variable per slot, and a row for each option that a device
// takes against each that it leaves. Of the rows for one pair of options only the
// tightest is added, and further ones when a solution breaks them.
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

type inverse struct {
	mip.Model // variable t is the price of slot t, in units
	problem   *grid.Problem
	plan      *grid.Plan
	base      func(i, j int) *grid.Run
	unit      float64
	slack     float64
}

// pair names the slots where two options of the same length begin.
type pair struct{ taken, left, length int }

// preference is a row: the taken option's mean price exceeds the other's by at most limit.
type preference struct {
	pair
	device        *grid.Device
	limit, excess float64
}

func newInverse(p *grid.Problem, plan *grid.Plan, slack float64) *inverse {
	v := &inverse{problem: p, plan: plan, base: baseRuns(p), unit: PriceUnit(p), slack: slack}
	v.Maximize = true
	billed, top := scheduler.Measure(p, plan).DeviceKW, math.SmallestNonzeroFloat32
	for t := range billed {
		billed[t] += p.BaseLoadKW.At(t)
		top = max(top, math.Abs(billed[t]))
	}
	for t, kw := range billed {
		v.Continuous(p.PriceMin.At(t)/v.unit, p.PriceMax.At(t)/v.unit, 1000*cmp.Or(kw/top, idleWeight))
	}
	return v
}

func (v *inverse) solve(ctx context.Context) ([]float64, error) {
	p := v.problem
	prices, threshold := make([]float64, p.Slots), -1e-3
	for t, price := range v.plan.Prices {
		prices[t] = price / v.unit
	}
	if p.DeviceCount() <= fewDevices {
		threshold = math.Inf(-1)
	}
	for rows := v.broken(ctx, prices, threshold); ; {
		for _, row := range rows {
			var terms []mip.Term
			for i, share := range profileShares(row.device) {
				terms = append(terms, mip.Var(row.taken+i).Times(share), mip.Var(row.left+i).Times(-share))
			}
			v.AtMost(row.limit, terms...)
		}
		solved, err := mip.Solve(ctx, &v.Model, mip.Options{})
		if err != nil || solved.Status != mip.Optimal {
			return nil, err
		}
		stalled := slices.Equal(prices, solved.Values) && threshold == violation
		prices, threshold = solved.Values, violation
		if rows = v.broken(ctx, prices, threshold); len(rows) == 0 || stalled {
			break
		}
	}
	for t := range prices {
		prices[t] = min(max(prices[t]*v.unit, p.PriceMin.At(t)), p.PriceMax.At(t))
	}
	return prices, nil
}

// broken returns the rows that the prices break by more than the threshold, worst first.
func (v *inverse) broken(ctx context.Context, prices []float64, threshold float64) []preference {
	p, worst := v.problem, map[pair]preference{}
	var taken, left []int
	var means []float64
	for i := 0; i < len(p.Households) && ctx.Err() == nil; i++ {
		for j := range p.Households[i].Devices {
			d, run := &p.Households[i].Devices[j], &v.plan.Households[i].Devices[j]
			margin := 0.0
			if base := v.base(i, j); base != nil && !sameRun(d, run, base) {
				margin = p.Margin / v.unit
			}
			taken, left = splitOptions(taken[:0], left[:0], d, run, p.Hours())
			means = meanPrices(means[:0], d, prices)
			for _, a := range taken {
				for _, b := range left {
					limit := d.DelayCost*p.Hours()*float64(b-a)/v.unit - margin*indicator(b < a) + v.slack
					excess := means[a] - means[b] - limit
					if a == b || excess <= threshold {
						continue
					}
					key := pair{d.From + a, d.From + b, max(1, len(d.ProfileKW))}
					if known, ok := worst[key]; !ok || excess > known.excess {
						worst[key] = preference{key, d, limit, excess}
					}
				}
			}
		}
	}
	rows := slices.SortedFunc(maps.Values(worst), func(a, b preference) int {
		return cmp.Or(cmp.Compare(b.excess, a.excess), a.taken-b.taken, a.left-b.left, a.length-b.length)
	})
	return rows[:min(len(rows), rowsPerSlot*p.Slots)]
}

// splitOptions appends the options that a run draws from, and those that have room left.
func splitOptions(taken, left []int, d *grid.Device, run *grid.Run, hours float64) (_, _ []int) {
	for i := range optionCount(d) {
		share := indicator(d.From+i == run.Start)
		if d.Kind == grid.Preemptive {
			share = powerAt(run, d.From+i) / min(d.MaxKW, d.EnergyKWh/hours)
		}
		if share > 10*dust {
			taken = append(taken, i)
		}
		if share < 1-10*dust {
			left = append(left, i)
		}
	}
	return taken, left
}

// meanPrices appends the price per kWh of each option.
func meanPrices(means []float64, d *grid.Device, prices []float64) []float64 {
	if d.Kind == grid.Preemptive {
		return append(means, prices[d.From:d.To]...)
	}
	total := d.Energy(1)
	for start := range optionCount(d) {
		sum := 0.0
		for i, kw := range d.ProfileKW {
			sum += kw * prices[d.From+start+i]
		}
		means = append(means, sum/total)
	}
	return means
}
