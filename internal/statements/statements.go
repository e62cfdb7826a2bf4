// Package statements lays out statements as rows, for the command line and the dashboard's download alike.
package statements

import (
	"strconv"

	"offpeak/internal/cycle"
)

// Rows returns a header, and then a row for each statement. labels has the operator's name for each meter.
func Rows(list []cycle.Statement, labels map[string]string) [][]string {
	rows := [][]string{{
		"month", "status", "meter", "label", "hours_read", "kwh", "currency",
		"bill", "flat_bill", "incentive", "competitor_bill", "corrections", "rebate", "due",
	}}
	for _, st := range list {
		status := "closed"
		if st.Closed.IsZero() {
			status = "open"
		}
		row := []string{string(st.Month), status, st.Meter, labels[st.Meter], number(st.HoursRead, 2), number(st.KWh, 3), st.Currency}
		for _, amount := range []float64{st.Bill, st.FlatBill, st.Incentive, st.CompetitorBill, st.Corrections, st.Rebate, st.Due} {
			row = append(row, number(amount, 2))
		}
		rows = append(rows, row)
	}
	return rows
}

func number(value float64, decimals int) string { return strconv.FormatFloat(value, 'f', decimals, 64) }
