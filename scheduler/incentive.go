package scheduler

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/comfort"
)

// uncoordinated returns the first phase of a market with incentives: every household has
// its least bill within its discomfort limit, and is paid nothing.
func uncoordinated(p *grid.Problem, tariff []float64) *grid.Plan {
	plan := &grid.Plan{Prices: slices.Clone(tariff), Households: make([]grid.Schedule, len(p.Households))}
	planner := comfort.NewPlanner(p.Hours())
	planner.SetPrices(tariff)
	for i := range p.Households {
		h := &p.Households[i]
		plan.Households[i] = grid.Schedule{ID: h.ID, Devices: planner.Cheapest(h.Devices, p.DiscomfortLimit(h))}
	}
	Score(p, plan)
	return plan
}

// measureIncentives adds the terms of a market with incentives to the other figures.
// Revenue is fixed in the first phase, so what a moved run adds to a bill is not
// counted as revenue, and the incentive that makes up for it is counted as a cost.
func (f *Figures) measureIncentives(p *grid.Problem, plan *grid.Plan, meanKW float64) {
	for i := range plan.Households {
		for j := range plan.Households[i].Devices {
			f.Incentives += plan.Households[i].Devices[j].Incentive
		}
	}
	for _, kw := range f.LoadKW {
		f.VariabilityCost += p.Incentives.VariabilityCost * p.Hours() * math.Abs(kw-meanKW)
	}
	f.Bill -= f.Incentives
	f.NetRevenue -= 2*f.Incentives + f.VariabilityCost
}

// verifyIncentives checks that every household is served at the tariff within its discomfort
// limit and is paid exactly its extra cost, and that the provider saves at least what it pays.
func verifyIncentives(p *grid.Problem, plan *grid.Plan) error {
	tariff := p.PriceMax.Expand(p.Slots)
	for t, price := range plan.Prices {
		if math.Abs(price-tariff[t]) > TieTolerance*p.PriceScale() {
			return fmt.Errorf("price %g of slot %d is not the tariff's, %g", price, t, tariff[t])
		}
	}
	first := uncoordinated(p, tariff)
	for i := range p.Households {
		h := &p.Households[i]
		if err := verifyCompensated(p, h, plan.Households[i].Devices, first.Households[i].Devices, tariff); err != nil {
			return fmt.Errorf("household %q: %w", h.ID, err)
		}
	}
	f := Measure(p, plan)
	if loss := first.NetRevenue - f.NetRevenue; loss > regretTolerance*(p.PriceScale()*f.EnergyKWh+math.Abs(first.NetRevenue)) {
		return fmt.Errorf("pays %g in incentives, but saves only %g", f.Incentives, f.Incentives-loss)
	}
	return nil
}

func verifyCompensated(p *grid.Problem, h *grid.Household, runs, first []grid.Run, tariff []float64) error {
	hours := p.Hours()
	var extra, paid, energyKWh, mostDiscomfort float64
	for j := range h.Devices {
		d, run := &h.Devices[j], &runs[j]
		err := errors.Join(checkService(d, run, hours), checkSupplier(p, d, run))
		if err == nil && !(run.Incentive >= 0) {
			err = fmt.Errorf("has an incentive of %g", run.Incentive)
		}
		if err != nil {
			return fmt.Errorf("device %q: %w", d.ID, err)
		}
		extra += Bill(run, tariff, hours) - Bill(&first[j], tariff, hours)
		paid += run.Incentive
		energyKWh += d.Energy(hours)
		mostDiscomfort += d.Energy(hours) * d.DelayCost * hours * float64(d.To-d.From)
	}
	if discomfort, limit := comfort.Discomfort(h.Devices, runs, hours), p.DiscomfortLimit(h); discomfort > limit+regretTolerance*mostDiscomfort {
		return fmt.Errorf("has a discomfort of %g, above its discomfort_limit %g", discomfort, limit)
	}
	if math.Abs(paid-max(0, extra)) > regretTolerance*p.PriceScale()*energyKWh {
		return fmt.Errorf("is paid %g for an extra cost of %g", paid, extra)
	}
	return nil
}
