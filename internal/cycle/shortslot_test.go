package cycle_test

import (
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

func TestAChangeAddsNoSecondShortSlot(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	ev := car("ev", "15 00:00", "15 07:00", 21.25) // three cheap hours, and 1 kW in the first slot
	ev.MinKW = new(3.7)
	n.accept("h1", ev)
	n.until("14 22:00").plan("2026-01-15")
	if run := n.schedule("h1", "ev"); !device.Short(run.PowerKW[0], 3.7) {
		t.Fatalf("the run does not begin with a short slot: %v", run.PowerKW)
	}
	ev.EnergyKWh = 14.5
	n.until("15 01:00").accept("h1", ev)
	run := n.schedule("h1", "ev")
	if err := device.CheckLimits(&grid.Device{MinKW: 3.7}, run.PowerKW); err != nil {
		t.Errorf("%v: %v", err, run.PowerKW)
	}
	near(t, "energy", run.EnergyKWh, 14.5)
}
