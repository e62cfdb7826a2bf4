package query

import (
	"slices"
	"time"

	"offpeak/internal/cycle"
)

// For returns the site with the prices that one meter pays: flat ones if it is in the control group.
func (s Site) For(meter string) Site {
	s.payer = meter
	return s
}

// Payer returns the meter that was given to For.
func (s Site) Payer() string { return s.payer }

// InControlGroup reports whether a meter is on the flat tariff and runs at once, by the newest plan.
func (s Site) InControlGroup(meter string) bool {
	schedule, _ := s.Daemon.Schedule(s.ID, meter) // empty if the site has stopped
	return schedule.FlatPrice != nil
}

// plansAround returns the plans that can have priced the days from first to last, oldest first.
func (s Site) plansAround(first, last cycle.Date) ([]cycle.Plan, error) {
	const longestLookAheadDays = 2
	plans, err := s.Store.Plans(s.ID, first.AddDays(-longestLookAheadDays), last.AddDays(1), 0)
	slices.Reverse(plans)
	return plans, err
}

// PricesBetween returns the prices as published, in the slots that the time touches.
func (s Site) PricesBetween(from, to time.Time) (cycle.Curve, error) {
	from, to = s.Floor(from), s.Ceil(to)
	plans, err := s.plansAround(s.Date(from), s.Date(to))
	return s.asPaid(plans, s.Tariff(plans, from, int(to.Sub(from)/s.Slot()))), err
}

// CurrentPrices returns the prices from the current slot on, as far as they are published.
func (s Site) CurrentPrices() (prices cycle.Curve, firmUntil time.Time, err error) {
	published, err := s.Daemon.Prices(s.ID)
	prices.SlotMinutes = s.SlotMinutes
	for i, p := range published.Prices {
		if i == 0 {
			prices.Start = p.Start
		}
		prices.Values = append(prices.Values, p.Value)
	}
	if err != nil || s.payer == "" {
		return prices, published.FirmUntil, err
	}
	plans, err := s.plansAround(s.Date(prices.Start), s.Date(prices.End()))
	return s.asPaid(plans, prices), published.FirmUntil, err
}

func (s Site) asPaid(plans []cycle.Plan, prices cycle.Curve) cycle.Curve {
	if s.payer == "" {
		return prices
	}
	return cycle.PricesOf(plans, s.payer, prices)
}
