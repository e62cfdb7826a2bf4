package scheduler_test

import (
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/scheduler"
)

// Four hours of one negative price have thousands of equally good ways to take turns.
func TestABatteryIsPlannedThroughHoursOfNegativePrices(t *testing.T) {
	p := &grid.Problem{Slots: 96, SlotMinutes: 15, PriceMin: grid.Series{-0.05}, PriceMax: slices.Repeat(grid.Series{0.3}, 96)}
	copy(p.PriceMax[44:], slices.Repeat(grid.Series{-0.05}, 16))
	p.Households = []grid.Household{{ID: "h1", BaseLoadKW: grid.Series{0.4}, Devices: []grid.Device{
		{ID: "battery", Kind: grid.Storage, To: 96, MaxKW: 4, Store: &grid.Store{CapacityKWh: grid.Series{5}, StartKWh: new(4.0), DischargeKW: 4, Efficiency: grid.Series{0.9}}},
		{ID: "car", Kind: grid.Preemptive, From: 30, To: 80, EnergyKWh: 9, MaxKW: 3, DelayCost: 0.001},
		{ID: "dishes", Kind: grid.NonPreemptive, From: 20, To: 70, ProfileKW: []float64{2, 0.2, 1}, DelayCost: 0.01},
	}}}
	plan := scheduler.Base(p)
	if err := scheduler.Verify(p, plan); err != nil {
		t.Fatal(err)
	}
	battery, run := &p.Households[0].Devices[0], &plan.Households[0].Devices[0]
	if levels := device.Levels(battery, run, 0.25); levels[43] > 1e-6 || levels[59] < 5-1e-6 {
		t.Errorf("it holds %g kWh as prices fall, and %g as they rise", levels[43], levels[59])
	}
	run.PowerKW = []float64{0}
	if scheduler.Score(p, plan); scheduler.Verify(p, plan) == nil {
		t.Error("an idle battery passes for a cheapest one")
	}
}
