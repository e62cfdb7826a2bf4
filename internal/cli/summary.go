package cli

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"offpeak/grid"
	"offpeak/internal/chart/termchart"
	"offpeak/scheduler"
)

const chartRows = 6

// english groups digits in thousands.
var english = message.NewPrinter(language.English)

// figure is one quantity of the base case and of the plan.
type figure struct {
	name       string
	base, plan float64
}

// writeSummary sets the plan beside the base case, and draws its prices and load.
func writeSummary(w io.Writer, p *grid.Problem, plan *grid.Plan, took time.Duration) error {
	base, planned := scheduler.Measure(p, scheduler.Base(p)), scheduler.Measure(p, plan)
	var out strings.Builder
	ending := "finished in"
	if plan.CutOff {
		ending = "cut off after"
	}
	_, _ = english.Fprintf(&out, "%s, %s, %.1f kWh; %s of %d minutes\nMethod %s %s %.1f s\n\n",
		count(len(p.Households), "household"), count(p.DeviceCount(), "device"), planned.EnergyKWh,
		count(p.Slots, "slot"), p.SlotMinutes, plan.Method, ending, took.Seconds())
	if o := plan.Expected; o != nil {
		fmt.Fprintf(&out, "The mean of %s:\n", count(len(p.Expected), "expected day"))
		writeFigures(&out, []figure{{"Peak (kW)", o.BaseCase.PeakKW, o.Planned.PeakKW}, {"Net revenue", o.BaseCase.NetRevenue, o.Planned.NetRevenue}})
		fmt.Fprint(&out, "\nThe known devices alone, at these prices:\n")
	}
	writeFigures(&out, slices.Concat(mainRows(base, planned), marketRows(p, base, planned), incentiveRows(p, base, planned)))
	switch {
	case plan.Expected != nil: // the bound holds for these prices only
		fmt.Fprint(&out, "\nNo bound is proven for the expected days.\n")
	case plan.Gap == 0:
		_, _ = english.Fprintf(&out, "\nThe plan is optimal: none can earn more than %.2f.\n", plan.Bound)
	default:
		_, _ = english.Fprintf(&out, "\nNo plan can earn more than %.2f, which leaves a gap of %.3g %%.\n", plan.Bound, 100*plan.Gap)
		_, _ = english.Fprintf(&out, "It gains %.2f over the base case, of at most %.2f.\n", planned.NetRevenue-base.NetRevenue, plan.Bound-base.NetRevenue)
	}
	_, _ = english.Fprintf(&out, "If every meter took its earliest cheapest option instead, the peak would be %.2f kW.\n", plan.UnguidedPeakKW)
	out.WriteString(overLimit(p.FeederLimitKW, plan.PeakKW))
	for _, chart := range planCharts(plan.Prices, base.LoadKW, planned.LoadKW) {
		fmt.Fprint(&out, "\n", chart)
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// overLimit returns a line that warns of a peak above the feeder's limit, or nothing.
func overLimit(limitKW, peakKW float64) string {
	overKW := (&grid.Problem{FeederLimitKW: limitKW}).OverloadKW(peakKW)
	if overKW == 0 {
		return ""
	}
	return english.Sprintf("The peak is %.2f kW above the feeder's limit of %.2f kW.\n", overKW, limitKW)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return english.Sprintf("%d %s", n, noun)
}

func mainRows(base, planned scheduler.Figures) []figure {
	return []figure{
		{"Peak (kW)", base.PeakKW, planned.PeakKW},
		{"Peak-to-average ratio", base.PeakToAverage, planned.PeakToAverage},
		{"Net revenue", base.NetRevenue, planned.NetRevenue},
		{"Households' bill", base.Bill, planned.Bill},
		{"Households' inconvenience", base.Inconvenience, planned.Inconvenience},
	}
}

func incentiveRows(p *grid.Problem, base, planned scheduler.Figures) []figure {
	if p.Incentives == nil {
		return nil
	}
	return []figure{
		{"Incentives paid", base.Incentives, planned.Incentives},
		{"Cost of variability", base.VariabilityCost, planned.VariabilityCost},
	}
}

func writeFigures(w io.Writer, rows []figure) {
	line := func(name, base, plan, change string) {
		fmt.Fprintln(w, strings.TrimRight(fmt.Sprintf("%-27s %18s %18s %10s", name, base, plan, change), " "))
	}
	line("", "Base case", "Plan", "Change")
	for _, r := range rows {
		change := ""
		if r.base != 0 {
			percent := math.Round(1000*(r.plan-r.base)/math.Abs(r.base)) / 10
			change = english.Sprintf("%+.1f %%", cmp.Or(percent, 0)) // never -0.0
		}
		line(r.name, english.Sprintf("%.2f", r.base), english.Sprintf("%.2f", r.plan), change)
	}
}

func planCharts(prices, baseKW, plannedKW []float64) []termchart.Chart {
	// Discounts are often small, so the price scale starts a little below the lowest.
	cheapest, dearest := slices.Min(prices), slices.Max(prices)
	room := cmp.Or(dearest-cheapest, math.Abs(dearest), 1) / 5
	both := slices.Concat(baseKW, plannedKW)
	lowKW, highKW := min(0, slices.Min(both)), max(0, slices.Max(both))
	if highKW == lowKW {
		highKW = 1
	}
	return []termchart.Chart{
		{Title: "Price per kWh, by slot", Values: prices, Low: cheapest - room, High: dearest, Rows: chartRows},
		{Title: "Load in the base case (kW)", Values: baseKW, Low: lowKW, High: highKW, Rows: chartRows},
		{Title: "Load in the plan (kW)", Values: plannedKW, Low: lowKW, High: highKW, Rows: chartRows},
	}
}
