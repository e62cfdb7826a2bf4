package frontier_test

import (
	"math"
	"testing"

	"offpeak/grid"
	"offpeak/internal/solver"
	"offpeak/internal/study/frontier"
)

func TestPointsPayAboveThePaidPeakAndKeepTheLimit(t *testing.T) {
	car := []grid.Household{{ID: "h", Devices: []grid.Device{{ID: "car", Kind: grid.Preemptive, To: 2, EnergyKWh: 10, MaxKW: 10, DelayCost: 0.01}}}}
	for name, p := range map[string]grid.Problem{
		"known":    {Households: car},
		"expected": {Expected: []grid.ExpectedDay{{Weight: 1, Scale: 1, Households: car}}},
	} {
		p.Slots, p.SlotMinutes, p.PriceMax, p.PaidPeakKW, p.FeederLimitKW = 2, 60, grid.Series{0.3}, 4, 6
		points, err := frontier.Trace(t.Context(), solver.InProcess{}, solver.Job{Problem: &p, Effort: 0.02}, []float64{0, 1}, func() {})
		if err != nil {
			t.Fatal(err)
		}
		for _, point := range points {
			if paid := point.Revenue - point.NetRevenue; point.PeakKW > 6.001 || math.Abs(paid-point.PeakCost*(point.PeakKW-4)) > 1e-6 {
				t.Errorf("%s: %+v pays %g for its peak", name, point, paid)
			}
		}
	}
}
