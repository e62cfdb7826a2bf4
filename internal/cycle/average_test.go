package cycle_test

import (
	"testing"

	"offpeak/internal/cycle"
)

func TestAveragePriceHoldsBesideARiseOrAMargin(t *testing.T) {
	const tariff = `slot_minutes: 60, price_min: 0.1, average_price: 0.2, tariff_periods: [["22:00", "07:00"], ["07:00", "22:00"]], `
	for _, terms := range []string{`competitor_price: 0.22, competitor_rise: 0.03, competitor_rise_slots: 6`, `margin: 0.001`} {
		n := newNight(t, market(t, `{`+tariff+terms+`}`), "2026-01-14 22:00")
		for date := cycle.Date("2026-01-15"); date <= "2026-01-17"; date = date.AddDays(1) {
			n.until(string(date.AddDays(-1)) + " 22:00")
			n.accept("m1", car("ev"+string(date), string(date)+" 18:00", string(date.AddDays(1))+" 07:00", 20))
			plan, mean := n.solve(date, "auto"), 0.0
			for _, price := range plan.Prices[:plan.DaySlots()] {
				mean += price / float64(plan.DaySlots())
			}
			near(t, terms+": mean price", mean, 0.2)
		}
	}
}
