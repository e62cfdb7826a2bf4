package cycle_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/internal/cycle"
)

func TestDrawingFarMoreThanTheScheduleIsNotFollowing(t *testing.T) {
	// 1 kW from 00:00 to 10:00.
	run := cycle.Schedule{Start: at("15 00:00"), SlotMinutes: 60, PowerKW: slices.Repeat([]float64{1}, 10), Earliest: at("15 00:00"), Deadline: at("15 10:00")}
	for name, c := range map[string]struct {
		hours  int
		restKW float64
		moreKW map[int]float64 // by hour
		want   float64
	}{
		"on schedule":                  {24, 0.4, nil, 1},
		"with an oven":                 {24, 0.4, map[int]float64{7: 2.5}, 1},
		"with electric heating":        {24, 6, nil, 1},
		"a sauna outside the window":   {24, 0.4, map[int]float64{19: 9}, 1},
		"an hour at full power":        {24, 0.4, map[int]float64{0: 6}, 0.4},
		"the same in a heated home":    {24, 6, map[int]float64{0: 6}, 0.4},
		"only that hour has been read": {1, 0, map[int]float64{0: 6.4}, 0},
	} {
		var readings []cycle.Reading
		for hour := range c.hours {
			start := run.Start.Add(time.Duration(hour) * time.Hour)
			end := start.Add(time.Hour)
			readings = append(readings, cycle.Reading{Start: start, End: end, KWh: run.Power().Integral(start, end) + c.restKW + c.moreKW[hour]})
		}
		got, _ := berlin().Settler("2026-01-15", nil).Settle(cycle.HouseholdDay{Schedules: []cycle.Schedule{run}}, readings).Followed()
		near(t, name, got, c.want)
	}
}

func TestWhatWasNotDrawnIsInNoBaseCaseAndItsMissIsInDoubt(t *testing.T) {
	n := newNight(t, berlin(), "14 17:00")
	n.accept("h1", car("ev", "14 18:00", "14 21:00", 14))
	n.Observe("h1", reading("14 18:00", "14 19:00", 7), n.until("14 19:00").now)
	n.Observe("h1", reading("14 19:00", "14 20:00", 0), n.until("14 20:00").now) // it is full, or stuck
	load, whole := n.DayLoad("2026-01-14"), func(c cycle.Curve) float64 { return c.Integral(c.Start, c.End()) }
	near(t, "scheduled less undrawn", whole(load.ScheduledKW)-whole(load.UndrawnKW), 14)
	near(t, "base case", whole(load.UnmanagedKW), 14)

	n.Observe("h1", reading("14 20:00", "14 21:00", 0), n.until("14 21:00").now)
	if missed := n.Changes().Missed; len(missed) != 1 || !strings.Contains(missed[0].Reason, "a car that was full early") {
		t.Errorf("got %+v", missed)
	}
}
