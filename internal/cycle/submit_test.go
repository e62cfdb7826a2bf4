package cycle_test

import (
	"fmt"
	"reflect"
	"testing"

	"offpeak/internal/cycle"
)

func TestRequestBeforeAnyPlanRunsAtTheFlatPrice(t *testing.T) {
	n := newNight(t, berlin(), "14 15:00")
	n.accept("h1", car("ev", "14 18:00", "15 07:00", 14))
	n.expect("h1", "ev 14 18:00-20:00 14kWh")
	near(t, "cost", n.Household("h1").Schedules(n.now)[0].Cost, 14*0.30)
}

func TestLateRequestGetsItsCheapestScheduleAtOnce(t *testing.T) {
	n := newNight(t, berlin(), "14 22:00")
	n.plan("2026-01-15")
	n.until("14 22:31").accept("h1", car("ev", "14 22:00", "15 06:00", 28))
	n.expect("h1", "ev 14 22:45-05:00 28kWh")
	s := n.Household("h1").Schedules(n.now)[0]
	near(t, "cost", s.Cost, 21*0.10+7*0.30)
	near(t, "flat cost", s.FlatCost, 28*0.30)
	near(t, "delay", s.DelayHours(), 0.75*2.25)
}

func TestLateRequestsBreakTiesAwayFromThePeak(t *testing.T) {
	n := newNight(t, berlin(), "14 22:00")
	n.plan("2026-01-15")
	for i, want := range []string{"02:00-03:00", "03:00-04:00", "04:00-05:00"} {
		r, meter := dishes("dish", "15 00:00", "15 07:00"), fmt.Sprint("h", i)
		r.ProfileKW, r.DelayCost = []float64{2, 2}, new(0.0)
		n.accept(meter, r)
		n.expect(meter, "dish 15 "+want+" 2kWh")
	}
}

func TestRepeatChangesNothingEvenAfterTheDeadline(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	r := car("ev", "14 18:00", "14 20:00", 14)
	n.accept("h1", r)
	n.restart(berlin())
	r.Earliest = r.Earliest.UTC()
	for _, now := range []string{"14 12:01", "14 19:00", "14 21:00"} {
		if receipt := n.Submit("h1", r, at(now)); receipt.Status != cycle.Accepted || !n.Changes().Empty() {
			t.Errorf("at %s: %+v with changes %+v", now, receipt, n.Changes())
		}
	}
}

func TestRevisionsOrderChangesAndCancellations(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	revision := func(number int64, kWh float64) cycle.Request {
		r := car("ev", "14 18:00", "14 22:00", kWh)
		r.Revision = number
		return r
	}
	n.accept("h1", revision(2, 14))
	n.refuse("h1", revision(1, 7), "revision: 1 is outdated")
	n.refuse("h1", cycle.Request{ID: "ev", Cancel: true, Revision: 1}, "outdated")
	n.refuse("h1", revision(3, 99), "at most 28 kWh")
	n.expect("h1", "ev 14 18:00-20:00 14kWh")
	n.accept("h1", cycle.Request{ID: "ev", Cancel: true})
	n.refuse("h1", revision(2, 14), "outdated")
	n.expect("h1", "")
	n.accept("h1", revision(3, 7))
	n.expect("h1", "ev 14 18:00-19:00 7kWh")

	n.accept("h2", cycle.Request{ID: "ev", Cancel: true, Revision: 5}) // it overtook its request
	n.refuse("h2", revision(4, 7), "outdated")

	next := car("ev", "15 18:00", "15 22:00", 7)
	next.Revision = 1
	n.until("15 09:00").accept("h1", next)
	n.expect("h1", "ev 15 18:00-19:00 7kWh")
}

func TestCancelRemovesTheScheduleAndKeepsWhatRan(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.accept("h1", car("ev", "14 18:00", "14 22:00", 21))
	cancel := cycle.Request{ID: "ev", Cancel: true}
	if receipt := n.Submit("h1", cancel, at("14 18:50")); receipt.Status != cycle.Cancelled {
		t.Fatalf("%+v", receipt)
	}
	n.until("14 18:50").expect("h1", "")
	day := n.Changes().Days[0]
	near(t, "kWh kept for settlement", day.Schedules[0].EnergyKWh, 7)
	near(t, "their cost", day.Schedules[0].Cost, 2.1)
	n.Commit()
	if receipt := n.Submit("h9", cancel, n.now); receipt.Status != cycle.Cancelled || !n.Changes().Empty() {
		t.Errorf("cancelling an unknown id: %+v, %+v", receipt, n.Changes())
	}
}

func TestChangeToARunningCarCountsWhatItHasTaken(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.accept("h1", car("ev", "14 18:00", "14 22:00", 14))
	n.until("14 18:50").accept("h1", car("ev", "14 18:00", "14 22:00", 28))
	n.expect("h1", "ev 14 18:00-22:00 28kWh")
	n.refuse("h1", car("ev", "14 17:00", "14 23:00", 36), "29 kWh are needed, but at most 28")
	n.accept("h1", car("ev", "14 18:00", "14 22:00", 1))
	n.expect("h1", "ev 14 18:00-19:00 7kWh")
	n.accept("h1", car("ev", "14 20:00", "14 22:00", 7)) // a new window starts from nothing
	n.expect("h1", "ev 14 20:00-21:00 7kWh")
	load := n.DayLoad("2026-01-14").ScheduledKW
	near(t, "the day's kWh", load.Integral(load.Start, load.End()), 14)
}

func TestRunningCycleCannotBeChanged(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.accept("h1", dishes("dish", "14 18:00", "14 22:00"))
	n.until("14 18:10").refuse("h1", dishes("dish", "14 19:00", "14 23:00"), "started at 2026-01-14T18:00:00+01:00")
	n.accept("h1", dishes("dish", "14 18:00", "14 23:00"))
	n.expect("h1", "dish 14 18:00-20:00 1.75kWh")
	n.until("14 20:30").accept("h1", dishes("dish", "14 20:30", "14 23:00")) // a second load
	n.expect("h1", "dish 14 20:30-22:30 1.75kWh")
}

func TestRequestsPerMeterAreLimited(t *testing.T) {
	site := berlin()
	site.Limits.RequestsPerMeter = 2
	n := newNight(t, site, "14 12:00")
	n.accept("h1", car("a", "14 18:00", "14 22:00", 7))
	n.accept("h1", car("b", "15 18:00", "15 22:00", 7))
	n.refuse("h1", car("c", "15 18:00", "15 22:00", 7), "2 open requests")
	n.accept("h1", car("b", "15 18:00", "15 22:00", 8))
	n.until("14 19:00").accept("h1", car("c", "15 18:00", "15 22:00", 7))
	for i := range 50 {
		n.accept("h2", cycle.Request{ID: fmt.Sprint("r", i), Cancel: true, Revision: 1})
	}
	if kept := len(n.Household("h2").Requests); kept != 2 {
		t.Errorf("%d cancellations are remembered", kept)
	}
}

func TestRollbackUndoesRequestsAndPlans(t *testing.T) {
	n := newNight(t, berlin(), "14 22:00")
	n.accept("h1", car("ev", "14 23:00", "15 07:00", 14))
	households, prices, load := n.Households(), n.Prices(n.now), n.DayLoad("2026-01-15")
	n.Submit("h2", car("ev", "14 23:00", "15 07:00", 20), n.now)
	n.adopt(n.prepare("2026-01-15"))
	n.Submit("h1", cycle.Request{ID: "ev", Cancel: true}, n.now)
	n.Rollback()
	if !reflect.DeepEqual(n.Households(), households) || !reflect.DeepEqual(n.Prices(n.now), prices) ||
		!reflect.DeepEqual(n.DayLoad("2026-01-15"), load) || !n.Changes().Empty() {
		t.Error("the state differs after a rollback")
	}
}

func TestOldRequestsAreForgotten(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.accept("h1", car("ev", "14 18:00", "14 22:00", 7))
	n.Advance(at("16 12:00"))
	changes := n.Changes()
	if len(n.Households()) != 0 || !changes.Households[0].Empty() || len(changes.Days)+len(changes.Loads) != 0 {
		t.Errorf("want the household gone and its history untouched, got %+v", changes)
	}
}

func TestRejectionHarmsNoOtherRequest(t *testing.T) {
	n := newNight(t, berlin(), "14 22:00")
	long := dishes("dish", "15 02:00", "15 03:00")
	long.ProfileKW, long.StepMinutes = []float64{1, 1, 1, 1, 1}, 15
	n.accept("h1", car("ev", "15 00:00", "15 07:00", 7))
	n.refuse("h1", long, "the cycle takes 5 slots of 15 minutes, but the window has only 4")
	n.plan("2026-01-15")
	n.expect("h1", "ev 15 02:00-03:00 7kWh")
}

func TestAnUnreadableRequestsReceiptNamesItsRevision(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	if r := n.Receive("h1", []byte(`{"id": "ev", "revision": 3, "max_kw": "7"}`), n.now); r.Status != cycle.Rejected || r.Revision != 3 {
		t.Errorf("%+v", r)
	}
}
