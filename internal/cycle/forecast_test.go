package cycle_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"offpeak/internal/cycle"
)

func series(start string, slotMinutes, n int, value func(i int) float64) []cycle.Interval {
	c := cycle.Curve{Start: at(start), SlotMinutes: slotMinutes}
	for i := range n {
		c.Values = append(c.Values, value(i))
	}
	return c.Intervals()
}

func index(i int) float64 { return float64(i) }

func (n *night) spot(date cycle.Date, spot []cycle.Interval) *cycle.Inputs {
	n.Helper()
	in, err := n.Prepare(date, cycle.Forecast{Spot: spot}, n.now)
	if err != nil {
		n.Fatal(err)
	}
	return in
}

func TestSpotOfAnyResolution(t *testing.T) {
	in := newNight(t, berlin(), "14 22:00").spot("2026-01-15", series("15 00:00", 60, 24, index))
	if !slices.Equal(in.Spot[3:9], []float64{0, 1, 1, 1, 1, 2}) || in.Spot[100] != 1 || in.SpotStandIn || in.Notes != nil {
		t.Errorf("hourly prices on quarter-hours: %v, %q", in.Spot, in.Notes)
	}
	hourly := berlin()
	hourly.SlotMinutes = 60
	in = newNight(t, hourly, "14 22:00").spot("2026-01-15", series("15 00:00", 15, 96, index))
	if !slices.Equal(in.Spot[:2], []float64{1.5, 5.5}) || in.SpotStandIn {
		t.Errorf("quarter-hourly prices on hours: %v", in.Spot)
	}
}

func TestZeroAndNegativePricesAreValues(t *testing.T) {
	site := berlin()
	site.PriceMin = -0.10
	n := newNight(t, site, "14 22:00")
	n.accept("h1", car("ev", "15 00:00", "15 07:00", 7))
	in := n.spot("2026-01-15", series("15 00:00", 60, 24, func(i int) float64 { return -0.40 * float64(i%2) }))
	plan := n.adoptPrices(in, func(int) float64 { return math.Inf(-1) })
	if plan.SpotStandIn || plan.Spot[0] != 0 || plan.Spot[4] != -0.40 {
		t.Errorf("%+v", plan)
	}
	near(t, "cost", n.Household("h1").Schedules(n.now)[0].Cost, -0.70)
}

func TestLateSpotPricesGetAStatedStandIn(t *testing.T) {
	const missing = "spot prices missing for 96 of the day's 96 slots; stand-in: "
	expect := func(plan cycle.Plan, atNoon float64, note string) {
		t.Helper()
		if !plan.SpotStandIn || plan.Spot[48] != atNoon || !slices.Equal(plan.Notes, []string{note}) {
			t.Errorf("got %g at noon and %q, want %g and %q", plan.Spot[48], plan.Notes, atNoon, note)
		}
	}
	n := newNight(t, berlin(), "14 22:00")
	expect(n.adopt(n.spot("2026-01-15", []cycle.Interval{})), 0, missing+"zero, since no earlier values are known")
	expect(n.adopt(n.spot("2026-01-15", series("15 00:00", 60, 3, index))), 1,
		"spot prices missing for 84 of the day's 96 slots; stand-in: the mean of the known values")
	expect(n.adopt(n.spot("2026-01-15", series("13 00:00", 60, 24, index))), 12, missing+"the same times of 2026-01-13")
	n.until("15 22:00") // now the source is down, and the last plan stands in
	expect(n.adopt(n.spot("2026-01-16", []cycle.Interval{})), 12, missing+"the same times of 2026-01-15")
}

func TestStandInKeepsTheTimeOfDayAcrossAClockChange(t *testing.T) {
	in := newNight(t, berlin(), "2026-03-28 22:00").spot("2026-03-29", series("2026-03-28 00:00", 60, 24, index))
	near(t, "spot at 18:00", in.Spot[in.SlotAt(at("2026-03-29 18:00"))], 18)
}

func TestBaseLoadIsReadingsLessSchedules(t *testing.T) {
	site := berlin()
	site.SlotMinutes = 60
	day := func(date cycle.Date, kw float64, silentAtNoon int) cycle.ReadingTotals {
		totals, start := site.NewReadingTotals(date), date.Start(site.Location())
		for meter := range 4 {
			for hour := range 24 {
				if from := start.Add(time.Duration(hour) * time.Hour); hour != 12 || meter >= silentAtNoon {
					totals.Add(cycle.Reading{Start: from, End: from.Add(time.Hour), KWh: kw}, 1)
				}
			}
		}
		return totals
	}
	totals := []cycle.ReadingTotals{day("2026-01-11", 5, 0), day("2026-01-13", 1, 1), day("2026-01-14", 2, 3)}
	loads := []cycle.DayLoad{{Date: "2026-01-14", ScheduledKW: cycle.Curve{Start: at("14 03:00"), SlotMinutes: 60, Values: []float64{4}}}}
	friday := site.ForecastBaseLoad("2026-01-16", totals, loads)
	near(t, "at 00:00", friday[0].Value, 6)
	near(t, "at 03:00, less a device", friday[3].Value, 4)
	near(t, "at noon, with silent meters", friday[12].Value, 4)
	near(t, "on Saturday", friday[24].Value, 20)
	if got := site.ForecastBaseLoad("2026-01-16", nil, nil); got != nil {
		t.Errorf("without readings: %v", got)
	}
}

func TestADayThatEndsWithItsMarketIsComplete(t *testing.T) {
	for _, c := range []struct {
		zone     string
		quarters int
		complete bool
	}{
		{"Europe/London", 92, true}, {"Europe/London", 88, false}, {"Europe/London", 95, false},
		{"UTC", 88, true}, {"UTC", 84, false}, // in summer, the market's midnight is 22:00 there
	} {
		site := berlin()
		site.TimeZone = c.zone
		spot := cycle.Curve{Start: site.Horizon("2026-07-15").Start, SlotMinutes: 15, Values: make([]float64, c.quarters)}.Intervals()
		if in := newNight(t, site, "2026-07-14 22:00").spot("2026-07-15", spot); in.SpotStandIn == c.complete || (in.Notes == nil) != c.complete {
			t.Errorf("%+v: %q", c, in.Notes)
		}
		if site.HasSpot(cycle.Curve{Start: spot[4].Start, SlotMinutes: 15, Values: make([]float64, 92)}.Intervals(), "2026-07-15") {
			t.Errorf("%s: a day without its first hour is complete", c.zone)
		}
	}
}
