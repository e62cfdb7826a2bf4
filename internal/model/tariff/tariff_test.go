package tariff

import (
	"math"
	"slices"
	"testing"

	"offpeak/grid"
)

// threePeriods last 1, 2 and 1 slots, and may cost 0 to 2, 1 to 6 and 0 to 10.
func threePeriods(average float64) Tariff {
	return New(&grid.Problem{
		Slots: 4, PriceMin: grid.Series{0, 1, 0, 0}, PriceMax: grid.Series{2, 6, 7, 10}, AveragePrice: &average,
		TariffPeriods: []grid.Span{{From: 3, To: 4}, {From: 0, To: 1}, {From: 1, To: 3}},
	})
}

func expect(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func TestBaseIsAsFlatAsTheLimitsAllow(t *testing.T) {
	expect(t, "average 1.5", threePeriods(1.5).Base(), 1.5, 1.5, 1.5)
	expect(t, "average 3.5", threePeriods(3.5).Base(), 2, 4, 4)
	expect(t, "average 6", threePeriods(6).Base(), 2, 6, 10)
}

func TestRepair(t *testing.T) {
	f, prices := threePeriods(4), []float64{1, 2, 3}
	// All rise by 2; the first stops at its limit, and the others make up its share.
	if !f.Repair(prices, make([]bool, 3)) {
		t.Error("the repair failed")
	}
	expect(t, "repaired", prices, 2, 4+1.0/3, 5+1.0/3)
	if f.Repair([]float64{1, 2, 3}, []bool{false, true, true}) {
		t.Error("one period of at most 2 made up for the held ones")
	}
}

func TestDearestFavoursLoadPerSlot(t *testing.T) {
	expect(t, "dearest", threePeriods(4).Dearest([]float64{5, 2, 2, 3}), 2, 2, 10)
}
