package cycle

import (
	"slices"

	"offpeak/grid"
)

// Incentives are a site's terms for paying households to move under a fixed tariff.
// The numbers are those of [grid.Incentives]; the discomfort limit holds for each plan.
type Incentives struct {
	// Tariff is the price by time of day. Without one, it is the site's price_max.
	Tariff          Daily    `json:"tariff,omitempty" yaml:"tariff,omitempty"`
	VariabilityCost float64  `json:"variability_cost" yaml:"variability_cost"`
	DiscomfortLimit *float64 `json:"discomfort_limit,omitempty" yaml:"discomfort_limit,omitempty"`
	ClusterSize     int      `json:"cluster_size,omitempty" yaml:"cluster_size,omitempty"`
}

func (terms *Incentives) validate(s Site) error {
	if terms == nil {
		return nil
	}
	for _, price := range terms.Tariff {
		if price > s.PriceMax {
			return refuse("incentives.tariff", "must be at most price_max (%g), got %g", s.PriceMax, price)
		}
	}
	return terms.Tariff.validate("incentives.tariff", s, s.PriceMin)
}

// applyIncentives fixes the prices that are not firm yet at the tariff, or at a lower one that was promised.
func (s Site) applyIncentives(p *grid.Problem, in *Inputs) {
	terms := s.Incentives
	if terms == nil {
		return
	}
	p.Incentives = &grid.Incentives{VariabilityCost: terms.VariabilityCost, DiscomfortLimit: terms.DiscomfortLimit, ClusterSize: terms.ClusterSize}
	for t, price := range terms.Tariff.over(s, in.Start, p.Slots) {
		p.PriceMax[t] = max(p.PriceMin[t], min(p.PriceMax[t], price))
	}
	p.PriceMin = slices.Clone(p.PriceMax)
}

// keepIncentives protects the runs that had begun when h was planned again. Their past was paid
// for in the expectation of the rest, so each is paid what keeps its cost after incentives as in before.
func keepIncentives(h *Household, before Household, f frame) {
	for i, e := range h.Requests {
		old, _ := before.Find(e.ID)
		if old.Schedule == nil || e.Schedule == nil || !e.Schedule.Coordinated || !old.Schedule.Start.Before(f.open) {
			continue
		}
		kept := *e.Schedule
		kept.Incentive = kept.Cost - (old.Schedule.Cost - old.Schedule.Incentive)
		if kept.Incentive < tolerance {
			kept.Incentive = 0
		}
		h.Requests[i].Schedule = &kept
	}
}

// earned returns the part of a schedule's incentive that its energy before the frame opens stands for.
func (s Site) earned(old *Schedule, f frame) float64 {
	if past := s.before(old, f.open); past != nil {
		return past.Incentive
	}
	return 0
}

// settleIncentives pays the incentives of the energy that was scheduled during a reading, as
// far as the reading bears the schedules out.
func (total *Settlement) settleIncentives(r Reading, schedules []Schedule, followed float64) {
	for _, run := range schedules {
		if run.Incentive > 0 {
			share := max(0, earlier(r.End, run.End).Sub(later(r.Start, run.Start)).Hours()) / run.End.Sub(run.Start).Hours() // of a run that is paid for not running
			if movedKWh := run.movedKWh(run.Start, run.End); movedKWh > 0 {
				share = run.movedKWh(r.Start, r.End) / movedKWh
			}
			paid := followed * run.Incentive * share
			total.Incentive += paid
			total.Bill -= paid
		}
	}
}
