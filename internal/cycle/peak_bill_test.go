package cycle

import "testing"

func TestAMonthsPeakIsPaidOnce(t *testing.T) {
	monthly := Plan{Horizon: Horizon{Date: "2026-01-29"}, MonthPeak: &MonthPeak{SoFarKW: 4, ToComeKW: 20}}
	var bill PeakBill
	for _, day := range []struct {
		terms          Plan
		date           Date
		peakKW, riseKW float64
	}{
		{monthly, "2026-01-29", 10, 6},
		{monthly, "2026-01-30", 7, 0},
		{monthly, "2026-01-31", 12, 2},
		{monthly, "2026-02-01", 3, 3},
		{Plan{}, "2026-02-02", 2, 2},
		{Plan{}, "2026-02-03", 2, 2},
	} {
		if got := bill.Rise(day.terms, day.date, day.peakKW); got != day.riseKW {
			t.Errorf("%s pays for %g kW, want %g", day.date, got, day.riseKW)
		}
	}
}
