package replay

import (
	"offpeak/internal/cycle"
)

// pastDay is what the month's peak so far is read from. A replay has no meters.
func (s *session) pastDay(date cycle.Date) (cycle.PastDay, error) {
	return cycle.PastDay{Plan: newestPlan(s.plans, date), Load: s.loads[date]}, nil
}

// newestPlan returns the last of some plans that is not for a day after date, or else the zero plan.
func newestPlan(plans []cycle.Plan, date cycle.Date) (newest cycle.Plan) {
	for _, p := range plans {
		if p.Date <= date {
			newest = p
		}
	}
	return newest
}

// meanMonthlyPeakKW leaves out the months after last's, which hold only the ends of some runs.
func meanMonthlyPeakKW(days []Day, last cycle.Date) float64 {
	peaksKW, sumKW := map[cycle.Month]float64{}, 0.0
	for _, day := range days {
		if month := day.Date.Month(); month <= last.Month() {
			riseKW := max(0, day.PeakKW-peaksKW[month])
			peaksKW[month], sumKW = peaksKW[month]+riseKW, sumKW+riseKW
		}
	}
	return ratio(sumKW, float64(len(peaksKW)))
}

// hoursOverLimit returns for how long a load is above the feeder's limit.
func (l ledger) hoursOverLimit(loadKW []float64) (hours float64) {
	for _, kw := range loadKW {
		if _, over := l.site.Overload([]cycle.Interval{{Value: kw}}); over {
			hours += l.site.Slot().Hours()
		}
	}
	return hours
}
