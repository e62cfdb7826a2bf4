package cycle_test

import (
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

func drawn(id, when string, kWh float64) cycle.Request {
	return cycle.Request{ID: id, Progress: &cycle.Progress{At: at(when), DrawnKWh: &kWh}}
}

func (n *night) schedule(meter, id string) cycle.Schedule {
	n.Helper()
	e, _ := n.Household(meter).Find(id)
	if e.Schedule == nil {
		n.Fatalf("%s/%s has no schedule", meter, id)
	}
	return *e.Schedule
}

// charging has a car that runs at 7 kW from 18:00 to 21:00.
func charging(t *testing.T, deadline string) *night {
	n := newNight(t, berlin(), "14 18:00")
	n.accept("h1", car("ev", "14 18:00", deadline, 21))
	n.expect("h1", "ev 14 18:00-21:00 21kWh")
	return n
}

func TestWhatWasNotDrawnIsMadeUp(t *testing.T) {
	n := charging(t, "15 07:00").until("14 20:00")
	n.accept("h1", drawn("ev", "14 20:00", 7))
	n.expect("h1", "ev 14 18:00-22:00 28kWh")
	near(t, "the cost", n.schedule("h1", "ev").Cost, 21*0.30)

	n.accept("h1", drawn("ev", "14 20:00", 7))
	n.accept("h1", drawn("ev", "14 19:00", 0))
	n.until("14 21:00").accept("h1", drawn("ev", "14 21:00", 13.9))
	n.expect("h1", "ev 14 18:00-22:00 28kWh")

	n.refuse("h1", drawn("ev", "14 21:00", 13900), "not watt-hours")
	n.refuse("h1", drawn("van", "14 21:00", 1), "no request")
	n.refuse("h1", cycle.Request{ID: "ev", Progress: &cycle.Progress{}}, "progress.drawn_kwh")
	n.refuse("h1", cycle.Request{ID: "ev", EnergyKWh: 3, Progress: &cycle.Progress{Ended: true}}, "id alone")
}

func TestWhatCannotBeMadeUpIsListed(t *testing.T) {
	n := charging(t, "14 21:30")
	for _, step := range []struct{ at, missed string }{{"14 19:00", "3.5 of 21 kWh"}, {"14 20:00", ""}, {"14 21:30", "21 of 21 kWh"}} {
		n.until(step.at).Submit("h1", drawn("ev", step.at, 0), n.now)
		var listed string
		for _, missed := range n.Changes().Missed {
			listed += missed.Reason
		}
		if !strings.HasPrefix(listed, step.missed) || (listed == "") != (step.missed == "") {
			t.Errorf("at %s, %q is listed; want %q", step.at, listed, step.missed)
		}
		n.Commit()
	}
}

func TestEndingEarlyFreesTheRest(t *testing.T) {
	n := charging(t, "15 07:00").until("14 19:00")
	ended := drawn("ev", "14 19:00", 6)
	ended.Progress.Ended = true
	n.accept("h1", ended)
	n.accept("h1", ended)
	n.expect("h1", "")
	load := n.DayLoad("2026-01-14").ScheduledKW
	near(t, "the load after it left", load.Integral(n.now, load.End()), 0)
	near(t, "what it did not draw", n.Household("h1").Past[0].ShortKWh, 1)

	n.until("14 20:00").accept("h1", car("ev", "14 20:00", "15 07:00", 7))
	n.expect("h1", "ev 14 20:00-21:00 7kWh")
}

func TestACarThatIsAheadGetsLess(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	n.plan("2026-01-14")
	n.until("14 00:00").accept("h1", car("ev", "14 00:00", "14 07:00", 7))
	n.until("14 01:00").accept("h1", drawn("ev", "14 01:00", 7))
	n.expect("h1", "")
	n.Advance(at("15 00:00"))
	if missed := n.Changes().Missed; len(missed) > 0 {
		t.Errorf("a full car is listed as %+v", missed)
	}
}

func TestACycleThatDidNotBeginGetsANewStart(t *testing.T) {
	n := newNight(t, berlin(), "14 18:00")
	n.accept("h1", dishes("d", "14 18:00", "14 23:00"))
	n.until("14 18:05").accept("h1", drawn("d", "14 18:05", 0))
	n.expect("h1", "d 14 18:00-20:00 1.75kWh")
	n.until("14 18:20").accept("h1", drawn("d", "14 18:20", 0))
	n.expect("h1", "d 14 18:30-20:30 1.75kWh")
}

func TestReadingsShowAShortfall(t *testing.T) {
	n := charging(t, "15 07:00").until("14 20:00")
	n.Observe("h1", cycle.Reading{Start: at("14 18:00"), End: at("14 19:00"), KWh: 7.3}, n.now)
	n.expect("h1", "ev 14 18:00-21:00 21kWh")
	for range 2 {
		n.Observe("h1", cycle.Reading{Start: at("14 19:00"), End: at("14 20:00")}, n.now)
		n.expect("h1", "ev 14 18:00-22:00 28kWh")
	}

	solar := charging(t, "15 07:00").until("14 20:00")
	solar.Observe("h1", cycle.Reading{Start: at("14 12:00"), End: at("14 13:00"), KWh: -2}, solar.now)
	solar.Observe("h1", cycle.Reading{Start: at("14 18:00"), End: at("14 19:00"), KWh: 3}, solar.now)
	solar.expect("h1", "ev 14 18:00-21:00 21kWh")
}

func TestResendingWhatIsLeftKeepsTheRunningSlot(t *testing.T) {
	n := charging(t, "15 07:00").until("14 19:06")
	for range 2 {
		n.accept("h1", car("ev", "14 19:06", "15 07:00", 13.3))
		run := n.schedule("h1", "ev")
		near(t, "the running slot", run.Power().Integral(at("14 19:00"), at("14 19:15")), 1.75)
		near(t, "what is left", run.Power().Integral(n.now, run.End), 13.3)
		n.accept("h1", car("ev", "14 19:06", "15 08:00", 13.3))
	}
}

func TestChargeNow(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	n.plan("2026-01-14")
	n.until("14 00:07").accept("h1", car("ev", "14 00:07", "14 07:00", 14))
	n.accept("h1", cycle.Request{ID: "ev", ChargeNow: true})
	n.expect("h1", "ev 14 00:07-02:07 14kWh")

	alone := cycle.Request{ID: "ev", Kind: grid.Preemptive, EnergyKWh: 7, MaxKW: 7, ChargeNow: true}
	n.until("14 23:10").accept("h2", alone)
	n.until("14 23:11").accept("h2", alone)
	n.plan("2026-01-15")
	n.expect("h2", "ev 14 23:10-00:10 7kWh")
	n.until("14 23:40").accept("h2", drawn("ev", "14 23:40", 0))
	n.expect("h2", "ev 14 23:10-00:40 10.5kWh")

	alone.Deadline = n.now.Add(30 * time.Minute)
	n.refuse("h3", alone, "deadline: leaves too little time")

	wash := dishes("d", "14 23:00", "15 07:00")
	wash.ChargeNow = true
	n.accept("h3", wash)
	n.expect("h3", "d 14 23:40-01:40 1.75kWh")
}

func TestChargeNowCountsWhatWasDrawn(t *testing.T) {
	n := charging(t, "15 07:00").until("14 19:06")
	n.accept("h1", cycle.Request{ID: "ev", ChargeNow: true})
	n.expect("h1", "ev 14 19:06-21:06 13.3kWh")
	load := n.DayLoad("2026-01-14").ScheduledKW
	near(t, "the day's energy", load.Integral(load.Start, load.End()), 21)
}

func TestChargeNowKeepsAContract(t *testing.T) {
	site := berlin()
	site.ContractedKW = cycle.Daily{"00:00": 9}
	n := newNight(t, site, "14 18:00")
	n.accept("h1", car("van", "14 18:00", "15 07:00", 21))
	n.until("14 18:05").accept("h1", cycle.Request{ID: "ev", Kind: grid.Preemptive, EnergyKWh: 7.5, MaxKW: 7, ChargeNow: true})
	ev, van := n.schedule("h1", "ev"), n.schedule("h1", "van")
	if ev.PowerKW[0] != 2 || ev.PowerKW[1] != 7 {
		t.Errorf("the car draws %v, and should take what the van's running slot leaves and then 7 kW", ev.PowerKW)
	}
	if kWh := van.Power().Integral(at("14 18:30"), at("14 19:15")); kWh > 2*0.75+1e-6 {
		t.Errorf("the van makes no room: %v", van.PowerKW)
	}
}
