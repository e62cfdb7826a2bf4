package cycle

import (
	"math"
	"time"
)

// Statement is what a household owes for a month. Its money is in whole hundredths, and adds up:
// Due = Bill − CompetitorBill + Corrections − Rebate.
type Statement struct {
	Month    Month  `json:"month"`
	Meter    string `json:"meter"`
	Currency string `json:"currency"`
	// Closed is when the month was closed. Until then it is zero, and the figures may change.
	Closed    time.Time `json:"closed,omitzero"`
	HoursRead float64   `json:"hours_read"`
	KWh       float64   `json:"kwh"`
	// These four are as in a [Settlement]. The competitor sends its own bill.
	Bill           float64 `json:"bill"`
	FlatBill       float64 `json:"flat_bill"`
	Incentive      float64 `json:"incentive"`
	CompetitorBill float64 `json:"competitor_bill"`
	// Corrections is the sum of Carried.
	Corrections float64   `json:"corrections"`
	Carried     []Carried `json:"carried,omitempty"`
	// Rebate is known once the month is closed.
	Rebate float64 `json:"rebate"`
	// Due is negative if the provider owes the household.
	Due float64 `json:"due"`
	// Control says that the home was in the control group on some day.
	Control bool `json:"control,omitempty"`
}

// Carried is the change that late readings have made to a day of a closed month.
type Carried struct {
	Meter  string  `json:"meter"`
	Date   Date    `json:"date"`
	KWh    float64 `json:"kwh"`
	Amount float64 `json:"amount"`
}

// Add takes in a change to the day's settlement.
func (c *Carried) Add(before, after Settlement) {
	c.KWh += after.KWh - before.KWh
	c.Amount += (after.Bill - after.CompetitorBill) - (before.Bill - before.CompetitorBill)
}

// Statement returns an open month's statement, from the sum of the household's days.
func (s Site) Statement(month Month, meter string, sum Settlement, carried []Carried) Statement {
	st := Statement{
		Month: month, Meter: meter, Currency: s.Currency, HoursRead: sum.HoursRead, KWh: sum.KWh, Control: sum.Control, Carried: carried,
		Bill: RoundMoney(sum.Bill), FlatBill: RoundMoney(sum.FlatBill), Incentive: RoundMoney(sum.Incentive), CompetitorBill: RoundMoney(sum.CompetitorBill),
	}
	for _, c := range carried {
		st.Corrections += c.Amount
	}
	st.Corrections = RoundMoney(st.Corrections)
	st.Due = RoundMoney(st.Bill - st.CompetitorBill + st.Corrections)
	return st
}

// Empty reports whether there is nothing to pay for.
func (st Statement) Empty() bool { return st.HoursRead == 0 && len(st.Carried) == 0 }

// Close returns the statement made final.
func (st Statement) Close(rebate float64, now time.Time) Statement {
	st.Closed, st.Rebate = now.UTC(), RoundMoney(rebate)
	st.Due = RoundMoney(st.Due - st.Rebate)
	return st
}

// RoundMoney rounds to hundredths: a half away from zero, and never to a negative zero.
func RoundMoney(amount float64) float64 {
	if rounded := math.Round(hundredths(amount)) / 100; rounded != 0 {
		return rounded
	}
	return 0
}

// hundredths drops the error of binary fractions, by which 3.35 × 0.30 falls short of 1.005.
func hundredths(amount float64) float64 { return math.Round(amount*1e8) / 1e6 }
