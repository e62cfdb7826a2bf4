package cycle

// PeakBill pays for each period's peak once, on the days that raise it. Give it the days in order.
type PeakBill struct {
	period string
	paidKW float64
}

// Rise returns the kW that a day adds to its period's peak, on the terms of a plan. The first day
// of a month that it sees begins at what the plan knew of that month.
func (b *PeakBill) Rise(terms Plan, date Date, peakKW float64) (riseKW float64) {
	period := string(date)
	if terms.MonthPeak != nil {
		period = PerMonth.Of(date)
	}
	if period != b.period {
		b.period, b.paidKW = period, 0
		if terms.MonthPeak != nil && terms.Date.Month() == date.Month() {
			b.paidKW = terms.MonthPeak.SoFarKW
		}
	}
	riseKW = max(0, peakKW-b.paidKW)
	b.paidKW += riseKW
	return riseKW
}
