package simulator

import (
	"context"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"offpeak/internal/chart/termchart"
	"offpeak/internal/cycle"
	"offpeak/internal/effect"
)

// An outcome sets what the meters drew beside what the same homes would have
// drawn on the flat tariff.
type outcome struct {
	site          cycle.Site
	plans         []cycle.Plan // of each day
	before, after account
	// effect leaves out the last day, on which nothing new is asked for.
	effect effect.Report
	*tally
}

// An account is the load and the money of a whole run.
type account struct {
	loadKW           []float64 // on the feeder, in each step
	peaksKW          []float64 // of each day
	energyKWh        float64
	bill, netRevenue float64
	peaks            cycle.PeakBill
}

// perform plays a scene up to the end of a day.
func perform(ctx context.Context, sc scene, last cycle.Date, around Surroundings) (*outcome, error) {
	s, err := openStage(ctx, sc, around)
	if err != nil {
		return nil, err
	}
	defer s.close()
	start, end := sc.first.Start(sc.site.Location()), last.AddDays(1).Start(sc.site.Location())
	steps := int(end.Sub(start) / step)
	past := &history{start: start, beforeKW: make([]float64, steps), afterKW: make([]float64, steps), controlKW: make([]float64, steps)}
	s.tally.history = past
	if err := s.runUntil(ctx, end, around.Progress); err != nil {
		return nil, err
	}
	if err := s.awaitReadings(ctx); err != nil {
		return nil, err
	}
	for _, m := range s.fleet {
		for _, j := range m.jobs { // their windows outlast the run
			s.tally.finished(m.id, j)
		}
	}

	o := &outcome{site: sc.site, tally: s.tally}
	if sc.site.ControlGroup.Share > 0 {
		if o.effect, err = effect.Measure(ctx, s.daemon.Store(), sc.site, sc.first, last.AddDays(-1), s.clock.Now()); err != nil {
			return nil, err
		}
	}
	for date := sc.first; date <= last; date = date.AddDays(1) {
		plan, err := s.daemon.Store().Plan(sc.site.ID, date, 0)
		if err != nil {
			return nil, err
		}
		from, to := int(plan.Start.Sub(start)/step), int(plan.FirmUntil.Sub(start)/step)
		o.plans = append(o.plans, plan)
		o.before.addDay(plan, past.beforeKW[from:to], past.beforeKW[from:to])
		o.after.addDay(plan, past.afterKW[from:to], past.controlKW[from:to])
	}
	return o, nil
}

// addDay bills flatKW, which is a part of billedKW, at the flat tariff, and the rest at the plan's prices.
func (a *account) addDay(plan cycle.Plan, billedKW, flatKW []float64) {
	var peakKW float64
	for t, kw := range billedKW {
		a.loadKW = append(a.loadKW, kw+plan.OtherLoadKW[t])
		peakKW = max(peakKW, kw+plan.OtherLoadKW[t])
		a.energyKWh += step.Hours() * kw
		bill := step.Hours() * (flatKW[t]*plan.PriceMax + (kw-flatKW[t])*plan.Prices[t])
		a.bill += bill
		a.netRevenue += bill - step.Hours()*kw*plan.Spot[t]
	}
	a.peaksKW = append(a.peaksKW, peakKW)
	a.netRevenue -= plan.PeakCost * a.peaks.Rise(plan, plan.Date, peakKW)
}

// printCharts draws the first days.
func (o *outcome) printCharts(w io.Writer, days int) {
	var steps int
	for _, plan := range o.plans[:days] {
		steps += plan.DaySlots()
	}
	label := func(t int) string { return o.plans[0].Time(t).In(o.site.Location()).Format("Mon 15h") }
	before, after := o.before.loadKW[:steps], o.after.loadKW[:steps]
	highKW := max(slices.Max(before), slices.Max(after))
	const rows = 6
	fmt.Fprintln(w, termchart.Chart{Title: "Feeder load before, kW", Values: before, High: highKW, Rows: rows, Label: label})
	fmt.Fprintln(w, termchart.Chart{Title: "Feeder load after, kW", Values: after, High: highKW, Rows: rows, Label: label})
}

// printTable gives each day's peak and the money. After askedDays, only what was asked for earlier runs.
func (o *outcome) printTable(w io.Writer, askedDays int) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	row := func(name string, decimals int, before, after float64, note string) {
		change := "-"
		if before > 0 {
			change = fmt.Sprintf("%+.1f %%", 100*(after/before-1))
		}
		fmt.Fprintf(table, "%-29s\t%.*f\t%.*f\t%s\t%s\n", name, decimals, before, decimals, after, change, note)
	}
	fmt.Fprintln(table, "\tbefore\tafter\tchange\t")
	for i, plan := range o.plans {
		note := ""
		if plan.Fallback != "" {
			note = "  " + plan.Fallback
		} else if i >= askedDays {
			note = "  no new requests"
		}
		row(fmt.Sprintf("Peak on %s %s, kW", plan.Date.Weekday().String()[:3], plan.Date), 1, o.before.peaksKW[i], o.after.peaksKW[i], note)
	}
	row("Highest peak, kW", 1, slices.Max(o.before.peaksKW), slices.Max(o.after.peaksKW), "")
	row("Energy drawn, kWh", 1, o.before.energyKWh, o.after.energyKWh, "")
	row("Households' bills, "+o.site.Currency, 2, o.before.bill, o.after.bill, "")
	row("Provider's net revenue, "+o.site.Currency, 2, o.before.netRevenue, o.after.netRevenue, "")
	if err := table.Flush(); err != nil {
		return err
	}
	_, err := fmt.Fprintf(w, "\nBefore: a flat %g %s per kWh, and every device runs at once. After: what the meters drew.\n\n", o.site.PriceMax, o.site.Currency)
	return err
}

// clockTime writes a moment as the site's clocks show it.
func (o *outcome) clockTime(t time.Time) string {
	return t.In(o.site.Location()).Format("2006-01-02 15:04")
}
