package pages

import (
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"offpeak/internal/chart"
	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

// historyLengths are the numbers of days that a page can show.
var historyLengths = []int{30, 90, 365}

type historyView struct {
	frame
	Lengths        []int
	Length         int
	Last, Older    cycle.Date // Older is empty if there are no earlier plans
	Days           []query.Day
	Peaks, Revenue chart.Chart
	// The highest peaks of all Days, and how many of them had a fallback.
	PeakKW, BasePeakKW float64
	Fallbacks          int
	// The means of their peaks.
	MeanKW, BaseMeanKW float64
}

func historyPage(v visit) error {
	view := historyView{frame: v.liveFrame("History", "history", 5), Lengths: historyLengths, Length: historyLengths[0]}
	if n, _ := strconv.Atoi(v.r.FormValue("days")); slices.Contains(historyLengths, n) {
		view.Length = n
	}
	last, err := v.date(v.site.Today().AddDays(1))
	if err != nil {
		return err
	}
	if v.r.Form.Has("date") {
		view.Last = last
	}
	plans, err := v.site.Store.Plans(v.site.ID, "", last, view.Length+1)
	if err != nil {
		return err
	}
	if len(plans) > view.Length {
		plans, view.Older = plans[:view.Length], plans[view.Length].Date
	}
	if view.Days, err = v.site.Days(plans); err != nil {
		return err
	}
	for _, d := range view.Days {
		view.PeakKW, view.BasePeakKW = max(view.PeakKW, d.PeakKW()), max(view.BasePeakKW, d.BasePeakKW())
		view.MeanKW += d.PeakKW() / float64(len(view.Days))
		view.BaseMeanKW += d.BasePeakKW() / float64(len(view.Days))
		if d.Plan.Fallback != "" {
			view.Fallbacks++
		}
	}
	view.Peaks = view.daily("Daily peak", "kW", query.Day.BasePeakKW, query.Day.PeakKW)
	view.Revenue = view.daily("Net revenue of each plan", v.site.Currency,
		func(d query.Day) float64 { return d.Plan.BaseCase.NetRevenue }, func(d query.Day) float64 { return d.Plan.Planned.NetRevenue })
	return v.render(http.StatusOK, "history", view)
}

// daily charts a figure by day, with a gap where days have no plan.
func (view historyView) daily(title, unit string, base, plan func(query.Day) float64) chart.Chart {
	c := chart.Chart{Title: title, Unit: unit, TimeZone: "UTC", Daily: true}
	var before, after chart.Values
	add := func(date cycle.Date, b, a float64) {
		c.X, before, after = append(c.X, float64(date.Start(time.UTC).Unix())), append(before, b), append(after, a)
	}
	for i, d := range slices.Backward(view.Days) {
		add(d.Plan.Date, base(d), plan(d))
		if next := d.Plan.Date.AddDays(1); i > 0 && view.Days[i-1].Plan.Date != next {
			add(next, math.NaN(), math.NaN())
		}
	}
	shape := chart.Line
	if len(view.Days) <= historyLengths[0] {
		shape = chart.Bars
	}
	c.Series = []chart.Series{{Name: "Base case", Values: before, Shape: shape, Colour: chart.Orange}, {Name: "Plan", Values: after, Shape: shape, Colour: chart.Blue}}
	return c
}
