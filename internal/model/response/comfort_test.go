package response

import (
	"math"
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

func leastBill(t *testing.T, slotMinutes int, prices []float64, devices []grid.Device, limit float64) []grid.Run {
	t.Helper()
	plan, err := Earliest(&grid.Problem{
		Slots: len(prices), SlotMinutes: slotMinutes, PriceMax: prices, Incentives: &grid.Incentives{DiscomfortLimit: &limit},
		Households: []grid.Household{{Devices: devices}},
	}, prices)
	if err != nil {
		t.Fatal(err)
	}
	return plan.Households[0].Devices
}

func TestLimitGoesWhereItSavesMost(t *testing.T) {
	devices := []grid.Device{
		{ID: "wash", Kind: grid.NonPreemptive, To: 3, ProfileKW: []float64{2}, DelayCost: 1}, // saves 8 for 4, or 2 for 2
		{ID: "car", Kind: grid.Preemptive, To: 3, EnergyKWh: 4, MaxKW: 4, DelayCost: 2},      // saves 1 for each 1
	}
	for _, c := range []struct {
		limit     float64
		washStart int
		carKW     []float64
	}{
		{0, 0, []float64{4}},
		{1, 0, []float64{3.75, 0, 0.25}},
		{4, 2, []float64{4}},
		{8, 2, []float64{3, 0, 1}},
		{math.Inf(1), 2, []float64{4}},
	} {
		runs := leastBill(t, 60, []float64{5, 4, 1}, devices, c.limit)
		near := func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }
		if runs[0].Start != c.washStart || !slices.EqualFunc(runs[1].PowerKW, c.carKW, near) || !near(device.Discomfort(devices, runs, 1), min(c.limit, 20)) {
			t.Errorf("limit %g: got %+v", c.limit, runs)
		}
	}
}

func TestEarliestRunIsNoDiscomfort(t *testing.T) {
	devices := []grid.Device{{ID: "car", Kind: grid.Preemptive, From: 1, To: 8, EnergyKWh: 4, MaxKW: 7, DelayCost: 3}}
	runs := leastBill(t, 15, slices.Repeat([]float64{0.3}, 8), devices, math.Inf(1))
	if !slices.Equal(runs[0].PowerKW, []float64{7, 7, 2}) || runs[0].Start != 1 || device.Discomfort(devices, runs, 0.25) != 0 {
		t.Errorf("got %+v", runs)
	}
}
