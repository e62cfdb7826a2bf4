package cycle_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/model/device"
)

// onRamp has planned the 14th with prices that fall at a car's delay cost from 18:00 to 07:00.
func onRamp(t *testing.T) *night {
	n := newNight(t, berlin(), "13 22:00")
	in := n.prepare("2026-01-14")
	n.adoptPrices(in, func(slot int) float64 {
		if hours := in.Time(slot).Sub(at("14 18:00")).Hours(); 0 <= hours && hours < 13 {
			return 0.30 - 0.001*hours
		}
		return math.Inf(1)
	})
	n.Commit()
	return n.until("14 18:00")
}

func (n *night) peakKW() float64 {
	return slices.Max(slices.Concat(n.DayLoad("2026-01-14").ScheduledKW.Values, n.DayLoad("2026-01-15").ScheduledKW.Values))
}

// steer returns the meters whose schedules change.
func (n *night) steer() (meters []string) {
	n.Steer(n.now)
	for _, h := range n.Changes().Households {
		meters = append(meters, h.Meter)
	}
	n.Commit()
	return meters
}

func TestPatientCarsMakeRoomForOneInAHurry(t *testing.T) {
	n := onRamp(t)
	for i := range 6 {
		n.accept(fmt.Sprint("h", i), car("ev", "14 18:00", "15 07:00", 26))
	}
	n.steer()
	if kw := n.peakKW(); kw > 12.7 {
		t.Fatalf("156 kWh in 13 hours peak at %.1f kW", kw)
	}
	n.until("14 20:00").accept("late", cycle.Request{ID: "ev", Kind: "preemptive", EnergyKWh: 7, MaxKW: 7, ChargeNow: true})
	n.steer()
	n.expect("late", "ev 14 20:00-21:00 7kWh")
	if kw := n.peakKW(); kw > 13.5 {
		t.Errorf("with 7 kWh more, the peak is %.1f kW", kw)
	}
	for i := range 6 {
		run := n.schedule(fmt.Sprint("h", i), "ev")
		near(t, "a car's energy", run.EnergyKWh, 26)
		if starts := device.Starts(run.PowerKW, run.MinKW); starts > 3 || slices.ContainsFunc(run.PowerKW, func(kw float64) bool { return device.Short(kw, 1.38) }) {
			t.Errorf("car %d has %d starts in %v", i, starts, run.PowerKW)
		}
	}
	rounds := 0
	for n.now.Before(at("15 07:00")) {
		n.now = n.now.Add(15 * time.Minute)
		rounds += min(1, len(n.steer()))
	}
	if rounds > 8 {
		t.Errorf("with nothing new, schedules change in %d of 44 slots", rounds)
	}
}

func TestSteeringFollowsTheSpotPriceWhereThePeakIsFree(t *testing.T) {
	site := berlin()
	site.PeakCost = 0
	n := newNight(t, site, "13 22:00")
	spot := []cycle.Interval{{Start: at("14 00:00"), End: at("14 03:00"), Value: 0.2}, {Start: at("14 03:00"), End: at("14 05:00"), Value: 0.05}, {Start: at("14 05:00"), End: at("15 00:00"), Value: 0.2}}
	in, err := n.Prepare("2026-01-14", cycle.Forecast{Spot: spot}, n.now)
	if err != nil {
		t.Fatal(err)
	}
	n.adoptPrices(in, func(int) float64 { return math.Inf(1) })
	indifferent := car("ev", "14 00:00", "14 07:00", 14)
	indifferent.DelayCost = new(0.0)
	n.until("14 00:00").accept("h1", indifferent)
	n.accept("h2", car("ev", "14 00:00", "14 07:00", 14))
	n.steer()
	n.expect("h1", "ev 14 03:00-05:00 14kWh")
	n.expect("h2", "ev 14 00:00-02:00 14kWh")
}

func TestASiteWithAMarginIsNotSteered(t *testing.T) {
	site := berlin()
	site.Margin = 0.001
	n := newNight(t, site, "14 18:00")
	n.accept("h1", car("ev", "14 18:00", "15 07:00", 26))
	if n.BeginRound(n.now) != nil {
		t.Error("a round is due")
	}
}

func TestAMoveThatIsOutdatedIsDropped(t *testing.T) {
	n := onRamp(t)
	n.accept("h1", car("ev", "14 18:00", "15 07:00", 26))
	n.accept("h2", car("ev", "14 18:00", "14 22:00", 26))
	moves := n.BeginRound(n.now).Moves()
	if len(moves) == 0 {
		t.Fatal("the patient car makes no room")
	}
	n.accept("h1", cycle.Request{ID: "ev", Cancel: true})
	n.Apply(moves, n.now)
	n.expect("h1", "")
	if n.BeginRound(n.now) == nil {
		t.Error("no further round is due")
	}
}

func TestRunsThatAChargerCanFollow(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	readme := car("ev", "14 18:00", "15 07:00", 12)
	readme.DelayCost = nil
	heater := cycle.Request{ID: "heater", Kind: "preemptive", Earliest: at("15 00:00"), Deadline: at("15 06:00"), PowerKW: 3, DurationMinutes: 120}
	n.accept("h1", readme)
	n.accept("h2", heater)
	for _, step := range []func(){func() {}, func() { n.steer() }, func() { n.until("14 22:00").plan("2026-01-15") }, func() { n.steer() }} {
		step()
		if run := n.schedule("h1", "ev"); device.CheckLimits(&grid.Device{MinKW: 1.38}, run.PowerKW) != nil {
			t.Errorf("the car draws %v", run.PowerKW)
		}
	}
	on := slices.DeleteFunc(slices.Clone(n.schedule("h2", "heater").PowerKW), func(kw float64) bool { return kw == 0 })
	if !slices.Equal(on, slices.Repeat([]float64{3}, 8)) {
		t.Errorf("the heater draws %v", on)
	}
}
