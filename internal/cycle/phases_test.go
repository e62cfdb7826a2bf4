package cycle_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

// laundry heats, washes and, at most two hours later, dries.
func laundry(earliest time.Time, window time.Duration) cycle.Request {
	return cycle.Request{ID: "wash", Kind: grid.Phased, Earliest: earliest, Deadline: earliest.Add(window), DelayCost: new(0.001), Task: cycle.Task{Phases: []cycle.Phase{
		{PowerKW: 2, DurationMinutes: 20}, {PowerKW: 0.3, DurationMinutes: 35, MaxPauseMinutes: 5}, {PowerKW: 2.5, DurationMinutes: 60, MaxPauseMinutes: 120},
	}}}
}

func phaseStarts(run cycle.Schedule) string {
	var starts []string
	for _, start := range run.PhaseStarts {
		starts = append(starts, start.Format("15:04"))
	}
	return fmt.Sprint(starts)
}

// withDearHours has planned the 14th at 0.10, but for 01:00 to 04:00 and from 05:00 on.
func withDearHours(t *testing.T, first int) *night {
	n := newNight(t, berlin(), "13 22:00")
	in := n.prepare("2026-01-14")
	n.adoptPrices(in, func(slot int) float64 {
		if hour := slot / 4; hour < first || hour == 4 {
			return 0.10
		}
		return math.Inf(1)
	})
	n.Commit()
	return n
}

func TestPhasesPauseNoLongerThanTheyMay(t *testing.T) {
	n := withDearHours(t, 1)
	n.accept("h1", laundry(at("14 00:00"), 8*time.Hour))
	run := n.schedule("h1", "wash")
	// Washing ends 5 minutes before a slot does, so that 7 more slots are the longest pause.
	if got := phaseStarts(run); got != "[01:15 01:35 04:00]" {
		t.Errorf("the phases begin at %s", got)
	}
	near(t, "its energy", run.EnergyKWh, (2*20+0.3*35+2.5*60)/60)

	n.until("14 01:20").refuse("h1", dishes("wash", "14 00:00", "14 08:00"), "cannot be moved or changed")
	n.accept("h1", laundry(at("14 00:00"), 9*time.Hour))
	n.plan("2026-01-14")
	if got := phaseStarts(n.schedule("h1", "wash")); got != "[01:15 01:35 04:00]" {
		t.Errorf("once it has begun, the phases move to %s", got)
	}
}

func TestATaskIsSkippedUntilPricesMakeItWorthRunning(t *testing.T) {
	n := newNight(t, berlin(), "13 12:00")
	n.plan("2026-01-13")
	r := laundry(at("13 20:00"), 12*time.Hour)
	r.SkipCost = new(0.5) // it costs 1.00 at the ceiling
	n.accept("h1", r)
	if run := n.schedule("h1", "wash"); !run.Skipped || run.EnergyKWh != 0 || !run.End.Equal(r.Deadline) || len(n.Changes().Missed) > 0 {
		t.Errorf("at the ceiling it gets %+v", run)
	}
	n.until("13 22:00").plan("2026-01-14")
	if run := n.schedule("h1", "wash"); run.Skipped || phaseStarts(run) != "[02:00 02:20 03:00]" {
		t.Errorf("with a valley it gets %+v", run)
	}
}

func TestPhasedRequestsAreChecked(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	const window = `"id": "x", "earliest": "2026-01-14T00:00:00+01:00", "deadline": "2026-01-14T01:00:00+01:00", `
	for keys, want := range map[string]string{
		`"kind": "phased"`: "phases: must list 1 to 24",
		`"kind": "phased", "phases": [{"power_kw": 2000, "duration_minutes": 5}]`:               "phases[0].power_kw: 2000 kW is above the limit",
		`"kind": "phased", "phases": [{"power_kw": 2, "minutes": 5}]`:                           "phases[0].minutes: is not a known field",
		`"kind": "phased", "phases": [{"power_kw": 2, "duration_minutes": 61}]`:                 "phases: the cycle takes 5 slots",
		`"kind": "phased", "phases": [{"power_kw": 2, "duration_minutes": 5}], "skip_cost": -1`: "skip_cost: must be from 0",
		`"kind": "nonpreemptive", "power_kw": 2, "duration_minutes": 5, "skip_cost": 1`:         `kind: must be "phased"`,
	} {
		if got := n.Receive("h1", []byte(`{`+window+keys+`}`), n.now); !strings.Contains(got.Reason, want) {
			t.Errorf("%s: got %+v, want %s", keys, got, want)
		}
	}
}
