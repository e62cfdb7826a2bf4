package cycle

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/tariff"
	"offpeak/scheduler"
)

// Market holds a site's terms beyond a free price per slot. Each is optional.
type Market struct {
	// Contract is that of every meter that Households does not list.
	Contract   `yaml:",inline"`
	Households []MeterContract `json:"households,omitempty" yaml:"households,omitempty"`

	// TariffPeriods are pairs of times of day, or of slots of an ordinary day.
	TariffPeriods [][2]string `json:"tariff_periods,omitempty" yaml:"tariff_periods,omitempty"`
	// AveragePrice is the mean of each day's prices.
	AveragePrice *float64 `json:"average_price,omitempty" yaml:"average_price,omitempty"`

	CompetitorPrice     Daily `json:"competitor_price,omitempty" yaml:"competitor_price,omitempty"`
	CompetitorRise      Daily `json:"competitor_rise,omitempty" yaml:"competitor_rise,omitempty"`
	CompetitorRiseSlots int   `json:"competitor_rise_slots,omitempty" yaml:"competitor_rise_slots,omitempty"`

	Scenarios []Scenario `json:"scenarios,omitempty" yaml:"scenarios,omitempty"`

	Incentives *Incentives `json:"incentives,omitempty" yaml:"incentives,omitempty"`
}

// Scenario is a way in which other load may differ from its forecast.
type Scenario struct {
	ID string `json:"id" yaml:"id"`
	// ExtraLoadKW is added to the forecast.
	ExtraLoadKW Daily `json:"extra_load_kw,omitempty" yaml:"extra_load_kw,omitempty"`
	// SolarShare is how much of the forecast's negative load is left. Nil means all.
	SolarShare *float64 `json:"solar_share,omitempty" yaml:"solar_share,omitempty"`
}

// FlatPrice returns the flat tariff that savings are set against.
func (s Site) FlatPrice() float64 {
	if s.AveragePrice != nil {
		return *s.AveragePrice
	}
	return s.PriceMax
}

// Terms returns an ordinary day's problem without devices, to ask a method whether it
// supports the site's market.
func (s Site) Terms() *grid.Problem {
	in := &Inputs{Site: s, Horizon: s.Horizon(ordinaryDay)}
	p := &grid.Problem{
		Slots: in.Slots(), SlotMinutes: s.SlotMinutes, Margin: s.Margin,
		PriceMin: grid.Series{s.PriceMin}.Expand(in.Slots()), PriceMax: grid.Series{s.PriceMax}.Expand(in.Slots()),
	}
	if len(s.ContractedKW) > 0 || len(s.Households) > 0 {
		p.Households = []grid.Household{{ID: "any", ContractedKW: grid.Series{0}}}
	}
	s.applyTariff(p, in)
	s.quote(p, in.Start)
	s.applyIncentives(p, in)
	return p
}

// validate checks the terms against the rest of a valid site.
func (m Market) validate(s Site) error {
	err := errors.Join(
		m.validateContracts(s), m.validatePeriods(s), m.validateScenarios(s), m.Incentives.validate(s),
		m.CompetitorPrice.validate("competitor_price", s, math.Inf(-1)), m.CompetitorRise.validate("competitor_rise", s, 0),
	)
	if average := m.AveragePrice; average != nil && !(s.PriceMin <= *average && *average <= s.PriceMax) {
		err = errors.Join(err, refuse("average_price", "must be from price_min (%g) to price_max (%g), got %g", s.PriceMin, s.PriceMax, *average))
	}
	if err != nil {
		return err
	}
	return s.Terms().Validate() // its messages name the same keys
}

// periodClock reads one end of a tariff period.
func (s Site) periodClock(text string) (time.Duration, bool) {
	clock, ok := parseClock(text)
	if slot, err := strconv.ParseUint(text, 10, 16); err == nil {
		clock, ok = time.Duration(slot)*s.Slot(), true
	}
	return clock, ok && clock <= day && clock%s.Slot() == 0
}

func (m Market) validatePeriods(s Site) error {
	if len(m.TariffPeriods) == 0 {
		return nil
	}
	covered := make([]bool, day/s.Slot())
	for i, pair := range m.TariffPeriods {
		from, fromOK := s.periodClock(pair[0])
		to, toOK := s.periodClock(pair[1])
		if !fromOK || !toOK || from == to {
			return refuse(fmt.Sprintf("tariff_periods[%d]", i), `must be two different times of day at which slots start, such as ["07:00", "11:00"], got [%s, %s]`,
				quote(pair[0]), quote(pair[1]))
		}
		if to < from {
			to += day
		}
		for clock := from; clock < to; clock += s.Slot() {
			if covered[clock%day/s.Slot()] {
				return refuse("tariff_periods", "%s is in two periods", formatClock(clock%day))
			}
			covered[clock%day/s.Slot()] = true
		}
	}
	if t := slices.Index(covered, false); t >= 0 {
		return refuse("tariff_periods", "%s is in no period", formatClock(time.Duration(t)*s.Slot()))
	}
	return nil
}

func (m Market) validateScenarios(s Site) error {
	for i, scenario := range m.Scenarios {
		field := fmt.Sprintf("scenarios[%d]", i)
		switch share := scenario.SolarShare; {
		case !ValidID(scenario.ID):
			return refuse(field+".id", "%s, got %s", idRule, quote(scenario.ID))
		case slices.ContainsFunc(m.Scenarios[:i], func(other Scenario) bool { return other.ID == scenario.ID }):
			return refuse(field+".id", "%s is used twice", quote(scenario.ID))
		case share == nil && len(scenario.ExtraLoadKW) == 0:
			return refuse(field, "needs extra_load_kw or solar_share")
		case share != nil && !(*share >= 0 && *share <= 1):
			return refuse(field+".solar_share", "must be from 0 to 1, got %g", *share)
		}
		if err := scenario.ExtraLoadKW.validate(field+".extra_load_kw", s, math.Inf(-1)); err != nil {
			return err
		}
	}
	return nil
}

// applyMarket adds the site's terms to the problem that was built from in.
func (s Site) applyMarket(p *grid.Problem, in *Inputs) {
	s.applyTariff(p, in)
	s.quote(p, in.Start)
	s.applyIncentives(p, in)
	for t := 0; t < in.Open && len(p.CompetitorRise) > 0; t++ { // the past holds no surprise
		p.CompetitorPrice[t], p.CompetitorRise[t] = p.PriceMin[t], 0
	}
	if len(p.CompetitorRise) > 0 && tariff.New(p).Check(scheduler.BasePrices(p)) != nil { // prices that were made firm under other terms
		p.CompetitorRise, p.CompetitorRiseSlots = nil, 0
	}
	for _, scenario := range s.Scenarios {
		loadKW := grid.Series(scenario.ExtraLoadKW.over(s, in.Start, p.Slots)).Expand(p.Slots)
		for t, kw := range in.OtherLoadKW {
			if kw < 0 && scenario.SolarShare != nil {
				kw *= *scenario.SolarShare
			}
			loadKW[t] += kw
		}
		p.Scenarios = append(p.Scenarios, grid.Scenario{ID: scenario.ID, OtherLoadKW: loadKW})
	}
}

// quote sets the competitor's terms of a problem whose first slot is at start.
func (s Site) quote(p *grid.Problem, start time.Time) {
	p.CompetitorPrice, p.CompetitorRise = s.CompetitorPrice.over(s, start, p.Slots), s.CompetitorRise.over(s, start, p.Slots)
	p.CompetitorRiseSlots = s.CompetitorRiseSlots
}

// competitorPrices returns what households reckon to pay the competitor beside published
// prices: its quote, and as much of its rise as those prices take up.
func (s Site) competitorPrices(start time.Time, prices []float64) []float64 {
	quotes := s.CompetitorPrice.over(s, start, len(prices))
	for t, rise := range s.CompetitorRise.over(s, start, len(quotes)) {
		quotes[t] = min(max(prices[t], quotes[t]), quotes[t]+rise)
	}
	return quotes
}

// applyTariff sets the periods and the average price. The problem has limits for each slot.
func (s Site) applyTariff(p *grid.Problem, in *Inputs) {
	if s.AveragePrice != nil {
		// Look-ahead prices are tomorrow's ceilings, so they must leave room for its average.
		for t := in.DaySlots(); t < p.Slots; t++ {
			p.PriceMin[t] = max(p.PriceMin[t], min(*s.AveragePrice, p.PriceMax[t]))
		}
	}
	p.TariffPeriods = s.periods(p, in)
	if s.AveragePrice == nil || in.Published != nil || in.Open >= in.DaySlots() {
		return
	}
	// If what is past or promised rules the average out, the rest of the day comes as near as it can.
	for _, from := range []int{0, in.Open} {
		p.AverageSlots = &grid.Span{From: from, To: in.DaySlots()}
		low, high := 0.0, 0.0
		for _, period := range p.Periods() {
			low, high = low+period.Weight*period.Low, high+period.Weight*period.High
		}
		p.AveragePrice = new(min(max(*s.AveragePrice, low), high))
		if math.Abs(*p.AveragePrice-*s.AveragePrice) <= tolerance*s.PriceMax {
			p.AveragePrice = s.AveragePrice
			return
		}
	}
}

// periods cuts the horizon where a tariff period or a day begins, and wherever prices that
// are already firm leave a period no one price.
func (s Site) periods(p *grid.Problem, in *Inputs) []grid.Span {
	if len(s.TariffPeriods) == 0 {
		return nil
	}
	numbers := Daily{}
	for i, pair := range s.TariffPeriods {
		from, _ := s.periodClock(pair[0])
		numbers[formatClock(from%day)] = float64(i)
	}
	var spans []grid.Span
	var low, high float64
	number := numbers.over(s, in.Start, p.Slots)
	for t := range p.Slots {
		low, high = max(low, p.PriceMin[t]), min(high, p.PriceMax[t])
		if t == 0 || number[t] != number[t-1] || s.Date(in.Time(t)) != s.Date(in.Time(t-1)) || low > high || t == in.Open && in.Published == nil {
			spans, low, high = append(spans, grid.Span{From: t}), p.PriceMin[t], p.PriceMax[t]
		}
		spans[len(spans)-1].To = t + 1
	}
	return spans
}
