package cycle_test

import (
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

func nightly(kWh float64, earliest, deadline string, days ...string) cycle.Request {
	return cycle.Request{ID: "ev", Kind: grid.Preemptive, EnergyKWh: kWh, MaxKW: 7, DelayCost: new(0.001),
		Repeat: &cycle.Repeat{Days: days, Earliest: earliest, Deadline: deadline}}
}

// windows plans the days from first on, and lists the windows that were served, in UTC.
func (n *night) windows(first cycle.Date, days int, kWh float64) []string {
	var windows []string
	for i := range days {
		n.now, _ = n.Site().PlanTime(first.AddDays(i))
		n.plan(first.AddDays(i))
		for _, s := range n.Household("h1").Schedules(n.now) {
			near(n.T, s.ID, s.EnergyKWh, kWh)
			windows = append(windows, s.ID+" "+s.Earliest.UTC().Format("15:04")+"-"+s.Deadline.UTC().Format("15:04"))
		}
	}
	slices.Sort(windows)
	return slices.Compact(windows)
}

func TestStandingRequestFollowsTheWallClock(t *testing.T) {
	for _, c := range []struct {
		first    cycle.Date
		request  cycle.Request
		expected []string
	}{
		{"2026-03-27", nightly(12, "18:00", "07:00", "weekdays"), []string{"ev_2026-03-27 17:00-06:00", "ev_2026-03-30 16:00-05:00"}},
		{"2026-03-27", nightly(12, "18:00", "07:00", "Sat", "sunday"), []string{"ev_2026-03-28 17:00-05:00", "ev_2026-03-29 16:00-05:00"}},
		{"2026-10-23", nightly(12, "18:00", "07:00", "weekends"), []string{"ev_2026-10-24 16:00-06:00", "ev_2026-10-25 17:00-06:00"}},
		{"2026-03-27", nightly(12, "02:30", "24:00", "sun"), []string{"ev_2026-03-29 01:00-22:00"}},
		{"2026-10-23", nightly(12, "02:30", "24:00", "sun"), []string{"ev_2026-10-25 00:30-23:00"}},
	} {
		n := newNight(t, berlin(), string(c.first.AddDays(-1))+" 22:00")
		c.request.Repeat.Until = c.first.AddDays(3)
		n.accept("h1", c.request)
		got := slices.DeleteFunc(n.windows(c.first, 6, 12), func(w string) bool { return w < "ev_"+string(c.first) })
		if !slices.Equal(got, c.expected) {
			t.Errorf("%+v: got %q, want %q", c.request.Repeat, got, c.expected)
		}
	}
}

func TestStandingRequestThatTheShortNightCannotHold(t *testing.T) {
	n := newNight(t, berlin(), "2026-03-28 22:00")
	n.accept("h1", nightly(21, "01:00", "04:00", "sun"))
	n.adopt(n.prepare("2026-03-29"))
	n.expect("h1", "ev_2026-03-29 29 01:00-04:00 14kWh")
	if missed := n.Changes().Missed; len(missed) != 1 {
		t.Errorf("%+v", missed)
	}
}

func TestStandingRequestCanBeSkippedChangedAndCancelled(t *testing.T) {
	n := newNight(t, berlin(), "14 19:00")
	n.accept("h1", nightly(14, "18:00", "07:00"))
	n.expect("h1", "ev_2026-01-14 14 19:00-21:00 14kWh")
	n.accept("h1", cycle.Request{ID: "ev_2026-01-16", Cancel: true})
	n.plan("2026-01-15")
	n.until("14 19:30").accept("h1", nightly(7, "18:00", "07:00"))
	n.expect("h1", "ev_2026-01-14 14 19:00-21:00 14kWh; ev_2026-01-15 15 18:00-19:00 7kWh")
	n.accept("h1", car("ev_2026-01-15", "15 20:00", "16 07:00", 21))
	n.until("15 22:00").plan("2026-01-16")
	n.expect("h1", "ev_2026-01-15 15 20:00-23:00 21kWh")
	n.until("16 22:00").plan("2026-01-17")
	n.expect("h1", "ev_2026-01-17 17 18:00-19:00 7kWh")
	n.accept("h1", cycle.Request{ID: "ev", Cancel: true})
	n.until("17 12:00").plan("2026-01-18")
	n.expect("h1", "")
}

func TestAChangeTooLateForTonightLeavesTonightsRun(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	n.accept("h1", nightly(14, "00:00", "07:00", "wed"))
	n.adoptPrices(n.prepare("2026-01-14"), func(slot int) float64 { return 0.3 - 0.2*float64(min(slot/16, 1)) })
	n.until("14 03:30").accept("h1", nightly(42, "00:00", "07:00", "wed"))
	n.expect("h1", "ev_2026-01-14 14 04:00-06:00 14kWh")
}

func TestCancellingAStandingRequestEndsAChangedNight(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.accept("h1", nightly(14, "18:00", "07:00"))
	n.accept("h1", car("ev_2026-01-14", "14 20:00", "15 07:00", 21))
	n.accept("h1", cycle.Request{ID: "ev", Cancel: true})
	n.expect("h1", "")
}

func TestAClockThatRanAheadLeavesNoOccurrence(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.accept("h1", nightly(14, "18:00", "07:00"))
	n.until("2036-01-05 12:00").Advance(at("2036-01-05 12:00"))
	n.until("15 12:00").Advance(at("15 12:00"))
	n.expect("h1", "ev_2026-01-15 15 18:00-20:00 14kWh")
}
