package grid

import (
	"errors"
	"fmt"
	"slices"
)

func (p *Problem) checkMarket() error {
	for _, check := range []func() error{p.checkClashes, p.checkIncentives, p.checkAverageSlots, p.checkPeriods, p.checkAverage, p.checkCompetitor, p.checkScenarios} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// clash is two keys that have no meaning together, and why.
type clash struct{ key, other, reason string }

var clashes = []clash{
	{"incentives", "tariff_periods", "price_max is then a fixed tariff, so there are no prices to regulate"},
	{"incentives", "average_price", "price_max is then a fixed tariff, so there are no prices to regulate"},
	{"incentives", "competitor_price", "an incentive is what a run adds to the bill at the one fixed tariff"},
	{"incentives", "contracted_kw", "a least bill cannot be found exactly under both a limit on power and one on discomfort"},
	{"margin", "incentives", "households are then paid to move, and not led by prices"},
	{"margin", "contracted_kw", "devices that share a limit move together, so no one of them has a lead of its own"},
	{"margin", "competitor_price", "the provider sheds load where the suppliers tie, and a margin leaves no ties to it"},
}

func (p *Problem) checkClashes() error {
	keys := p.MarketTerms()
	if p.Margin > 0 {
		keys = append(keys, "margin")
	}
	for _, c := range clashes {
		if slices.Contains(keys, c.key) && slices.Contains(keys, c.other) {
			return fmt.Errorf("%s: is not supported together with %s: %s", c.key, c.other, c.reason)
		}
	}
	return nil
}

func (p *Problem) checkContract(h *Household) error {
	if err := errors.Join(p.checkSeries("contracted_kw", h.ContractedKW), p.checkSeries("base_load_kw", h.BaseLoadKW)); err != nil {
		return err
	}
	if len(h.ContractedKW) == 0 {
		return nil
	}
	for t := range p.Slots {
		limit, base := h.ContractedKW.At(t), h.BaseLoadKW.At(t)
		if err := checkAmount("contracted_kw", limit); err != nil {
			return err
		}
		if base > limit*(1+fitTolerance) {
			return fmt.Errorf("contracted_kw: %g is below its base_load_kw %g in slot %d", limit, base, t)
		}
	}
	return nil
}

func (p *Problem) checkSpan(key string, s Span) error {
	if s.From < 0 || s.To <= s.From || s.To > p.Slots {
		return fmt.Errorf("%s: must have 0 ≤ from < to ≤ slots (%d), got [%d, %d]", key, p.Slots, s.From, s.To)
	}
	return nil
}

func (p *Problem) checkPeriods() error {
	if len(p.TariffPeriods) == 0 {
		return nil
	}
	covered := make([]bool, p.Slots)
	for i, span := range p.TariffPeriods {
		if err := p.checkSpan(fmt.Sprintf("tariff_periods[%d]", i), span); err != nil {
			return err
		}
		for t := span.From; t < span.To; t++ {
			if covered[t] {
				return fmt.Errorf("tariff_periods: slot %d is in two periods", t)
			}
			covered[t] = true
		}
	}
	if t := slices.Index(covered, false); t >= 0 {
		return fmt.Errorf("tariff_periods: slot %d is in no period", t)
	}
	for _, period := range p.Periods() {
		if period.Low > period.High {
			return fmt.Errorf("tariff_periods: [%d, %d] has no price, since price_min reaches %g in it and price_max falls to %g",
				period.From, period.To, period.Low, period.High)
		}
	}
	return nil
}

func (p *Problem) checkAverageSlots() error {
	switch {
	case p.AverageSlots == nil:
		return nil
	case p.AveragePrice == nil:
		return errors.New("average_slots: needs average_price")
	}
	return p.checkSpan("average_slots", *p.AverageSlots)
}

func (p *Problem) checkAverage() error {
	if p.AveragePrice == nil {
		return nil
	}
	low, high := 0.0, 0.0
	for _, period := range p.Periods() {
		low += period.Weight * period.Low
		high += period.Weight * period.High
	}
	if slack := fitTolerance * p.PriceScale(); !(*p.AveragePrice >= low-slack && *p.AveragePrice <= high+slack) {
		return fmt.Errorf("average_price: price_min and price_max allow %.10g to %.10g, got %g", low, high, *p.AveragePrice)
	}
	return nil
}

func (p *Problem) checkCompetitor() error {
	if err := errors.Join(p.checkSeries("competitor_price", p.CompetitorPrice), p.checkSeries("competitor_rise", p.CompetitorRise)); err != nil {
		return err
	}
	switch {
	case len(p.CompetitorRise) == 0 && p.CompetitorRiseSlots == 0:
		return nil
	case len(p.CompetitorRise) == 0:
		return errors.New("competitor_rise_slots: needs competitor_rise")
	case len(p.CompetitorPrice) == 0:
		return errors.New("competitor_rise: needs competitor_price")
	case p.CompetitorRiseSlots < 1 || p.CompetitorRiseSlots > p.Slots:
		return fmt.Errorf("competitor_rise_slots: must be 1 to slots (%d), got %d", p.Slots, p.CompetitorRiseSlots)
	}
	if err := checkAmount("competitor_rise", slices.Min(p.CompetitorRise)); err != nil {
		return err
	}
	floor, meanAtQuote := make([]float64, p.Slots), 0.0
	for _, period := range p.Periods() {
		atQuote := period.High
		for t := period.From; t < period.To; t++ {
			floor[t], atQuote = period.Low, min(atQuote, p.CompetitorPrice.At(t))
		}
		meanAtQuote += period.Weight * max(atQuote, period.Low)
	}
	if p.AveragePrice != nil && *p.AveragePrice > meanAtQuote+fitTolerance*p.PriceScale() {
		return fmt.Errorf("average_price: must be at most %.10g under competitor_rise, since the base case keeps to competitor_price, got %g",
			meanAtQuote, *p.AveragePrice)
	}
	if err := p.CheckRise(floor); err != nil {
		return fmt.Errorf("price_min: %w", err)
	}
	return nil
}

// RiseTaken returns the share of CompetitorRise that a price takes up in slot t.
func (p *Problem) RiseTaken(t int, price float64) float64 {
	if rise := p.CompetitorRise.At(t); rise > 0 {
		return min(max(price-p.CompetitorPrice.At(t), 0)/rise, 1)
	}
	return 0
}

// CheckRise returns an error if the prices exceed all that the competitor's may rise to.
// Several part rises count as one whole.
func (p *Problem) CheckRise(prices []float64) error {
	if len(p.CompetitorRise) == 0 {
		return nil
	}
	slack, taken := fitTolerance*p.PriceScale(), 0.0
	for t, price := range prices {
		if top := p.CompetitorPrice.At(t) + p.CompetitorRise.At(t); price > top+slack {
			return fmt.Errorf("%g in slot %d is above competitor_price with competitor_rise, %g", price, t, top)
		}
		taken += p.RiseTaken(t, price-slack)
	}
	if taken > float64(p.CompetitorRiseSlots) {
		return fmt.Errorf("takes up competitor_rise %.6g times, but competitor_rise_slots is %d", taken, p.CompetitorRiseSlots)
	}
	return nil
}

func (p *Problem) checkScenarios() error {
	taken := map[string]bool{}
	for i, scenario := range p.Scenarios {
		err := errors.Join(claimID(taken, scenario.ID), p.checkSeries("other_load_kw", scenario.OtherLoadKW))
		if err == nil && len(scenario.OtherLoadKW) == 0 {
			err = errors.New("other_load_kw: is required")
		}
		if err != nil {
			return fmt.Errorf("scenarios[%d]: %w", i, err)
		}
	}
	return nil
}
