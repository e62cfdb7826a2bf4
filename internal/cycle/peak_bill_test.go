package cycle

import (
	"math"
	"testing"
	"time"
)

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

func TestARebateCountsTheMonthsPeakCutOnce(t *testing.T) {
	site := DefaultSite()
	site.TimeZone, site.SlotMinutes = "UTC", 60
	for want, month := range map[float64]*MonthPeak{3 * 4: nil, 2 * 4: {}} {
		var gain Gain
		for _, date := range []Date{"2026-01-30", "2026-01-31", "2026-02-01"} {
			plan := Plan{Horizon: site.Horizon(date), PeakCost: 1, MonthPeak: month}
			home := MeteredDay{Schedules: []Schedule{{ // 8 kW for an hour became 4 kW for two
				Kind: "preemptive", Earliest: plan.Start, Deadline: plan.Time(8), Start: plan.Start, End: plan.Time(2),
				SlotMinutes: 60, PowerKW: []float64{4, 4}, EnergyKWh: 8, MaxKW: 8,
			}}}
			for slot := range 2 {
				home.Readings = append(home.Readings, Reading{Start: plan.Time(slot), End: plan.Time(slot).Add(time.Hour), KWh: 4})
			}
			gain.AddDay(plan, []MeteredDay{home})
		}
		if math.Abs(gain.Total-want) > 1e-9 {
			t.Errorf("with the month's peak %v, the gain is %g, want %g", month, gain.Total, want)
		}
	}
}
