package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
)

// marketRegretTolerance adds, to the ties of regretTolerance, those between suppliers
// and between a household's joint schedules.
const marketRegretTolerance = 8e-7

// marketSweepWork bounds the breaking of ties, at about half a second.
const marketSweepWork = 200_000_000

// jointResponse reports whether households choose more than each device's slots.
func jointResponse(p *grid.Problem) bool {
	return len(p.CompetitorPrice) > 0 || slices.Contains(p.MarketTerms(), "contracted_kw")
}

// BasePrices returns the prices of the base case: the ceiling, as far as the tariff allows.
func BasePrices(p *grid.Problem) []float64 {
	f := tariff.New(p)
	return f.Slots(f.Base())
}

// Fits returns an error that names the devices, if a household's cannot all keep within
// its contracted power. Validate does not look at that, since it takes a search.
func Fits(p *grid.Problem) error {
	if !jointResponse(p) {
		return nil
	}
	return response.New(p).Earliest(BasePrices(p))
}

// marketResponse is Unguided or Respond. If a household does not fit, it returns the
// plan that ignores every limit, which does not pass Verify.
func marketResponse(p *grid.Problem, prices []float64, breakTies bool) *grid.Plan {
	s := response.New(p)
	if s.Earliest(prices) != nil {
		return earliestRuns(p, prices)
	}
	plan := s.Plan(false)
	if breakTies {
		plan, _ = s.BreakTies(marketSweepWork) // even after an error, it is a best response
	}
	Score(p, plan)
	return plan
}

func breakMarketTies(p *grid.Problem, plan *grid.Plan) {
	Score(p, plan)
	s := response.New(p)
	if s.Adopt(plan) != nil {
		return
	}
	better, _ := s.BreakTies(marketSweepWork)
	if Score(p, better); better.NetRevenue > plan.NetRevenue {
		plan.Households, plan.NetRevenue, plan.PeakKW = better.Households, better.NetRevenue, better.PeakKW
	}
}

// reckonedQuotes returns the competitor's prices with the rise that ours take up.
func reckonedQuotes(p *grid.Problem, prices []float64) []float64 {
	quotes := p.CompetitorPrice.Expand(p.Slots)
	for t := 0; t < p.Slots && len(p.CompetitorRise) > 0; t++ {
		quotes[t] = max(quotes[t], prices[t])
	}
	return quotes
}

// runCost returns a run's bills from both suppliers, plus its inconvenience.
func runCost(d *grid.Device, run *grid.Run, prices, quotes []float64, hours float64) float64 {
	cost := Bill(run, prices, hours) + Inconvenience(d, run, hours)
	for i, kw := range run.CompetitorKW {
		cost += hours * kw * quotes[run.Start+i]
	}
	return cost
}

// verifyJointly checks the runs of households that have a limit or a competitor.
func verifyJointly(p *grid.Problem, plan *grid.Plan) error {
	s, quotes := response.New(p), reckonedQuotes(p, plan.Prices)
	if err := s.Earliest(plan.Prices); err != nil {
		return err
	}
	hours, slack, totalKWh := p.Hours(), marketRegretTolerance*p.PriceScale(), 0.0
	for i, least := range s.HouseholdCosts() {
		h, runs := &p.Households[i], plan.Households[i].Devices
		cost, energyKWh := 0.0, 0.0
		for j := range h.Devices {
			d, run := &h.Devices[j], &runs[j]
			if err := cmp.Or(checkService(d, run, hours), checkSupplier(p, d, run)); err != nil {
				return fmt.Errorf("household %q, device %q: %w", h.ID, d.ID, err)
			}
			cost += runCost(d, run, plan.Prices, quotes, hours)
			energyKWh += d.Energy(hours)
		}
		if err := checkContract(h, runs, p.Slots); err != nil {
			return fmt.Errorf("household %q: %w", h.ID, err)
		}
		if cost-least > slack*energyKWh+1e-12*math.Abs(least) {
			return fmt.Errorf("household %q: would save %g by ignoring its schedule", h.ID, cost-least)
		}
		totalKWh += energyKWh
	}
	if loss := unguardedLoss(p, plan); loss > slack*totalKWh {
		return fmt.Errorf("households would lose up to %g more by the competitor's rise than the prices make up for", loss)
	}
	return nil
}

func checkSupplier(p *grid.Problem, d *grid.Device, run *grid.Run) error {
	switch {
	case len(run.CompetitorKW) == 0:
		return nil
	case len(p.CompetitorPrice) == 0:
		return errors.New("buys from a competitor, but there is none")
	case len(run.CompetitorKW) != len(run.PowerKW):
		return errors.New("competitor_kw and power_kw differ in length")
	case d.Kind != grid.Preemptive && !slices.Equal(run.CompetitorKW, run.PowerKW):
		return errors.New("splits a cycle between suppliers")
	}
	for i, kw := range run.CompetitorKW {
		if !(kw >= 0 && kw <= run.PowerKW[i]) {
			return fmt.Errorf("buys %g of its %g kW from the competitor", kw, run.PowerKW[i])
		}
	}
	return nil
}

func checkContract(h *grid.Household, runs []grid.Run, slots int) error {
	for t := 0; t < slots && len(h.ContractedKW) > 0; t++ {
		kw := h.BaseLoadKW.At(t)
		for j := range runs {
			kw += powerAt(&runs[j], t)
		}
		if limit := h.ContractedKW.At(t); kw > limit*(1+powerTolerance) {
			return fmt.Errorf("draws %g kW in slot %d, above contracted_kw %g", kw, t, limit)
		}
	}
	return nil
}

// unguardedLoss returns what the worst rise would cost the households beyond the rise
// that the prices take up. Their runs are cheapest at the latter, so when this is zero
// the two form a saddle point, and no runs do better against their own worst rise.
func unguardedLoss(p *grid.Problem, plan *grid.Plan) float64 {
	if len(p.CompetitorRise) == 0 {
		return 0
	}
	loss, exposures := 0.0, Measure(p, plan).CompetitorKW
	for t := range exposures {
		exposures[t] *= p.Hours() * p.CompetitorRise.At(t)
		loss -= exposures[t] * p.RiseTaken(t, plan.Prices[t])
	}
	slices.Sort(exposures)
	for _, exposure := range exposures[p.Slots-p.CompetitorRiseSlots:] {
		loss += exposure
	}
	return loss
}
