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
	// Highest is the day of the highest metered peak, or nil if none of Days has readings.
	Highest *query.Day
	// MeteredMeanKW is the mean metered peak of the MeteredDays that are over.
	MeteredMeanKW float64
	MeteredDays   int
	KnownMeters   int
	// The highest planned peaks of all Days, and how many of them had a fallback.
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
	if view.KnownMeters, err = v.site.Store.MeterCount(v.site.ID); err != nil {
		return err
	}
	for _, d := range view.Days {
		view.addMetered(d)
		view.PeakKW, view.BasePeakKW = max(view.PeakKW, d.PlannedPeakKW()), max(view.BasePeakKW, d.BasePeakKW())
		view.MeanKW += d.PlannedPeakKW() / float64(len(view.Days))
		view.BaseMeanKW += d.BasePeakKW() / float64(len(view.Days))
		if d.Plan.Fallback != "" {
			view.Fallbacks++
		}
	}
	view.Peaks = view.daily("Daily peak", "kW",
		figure{"Metered", chart.Green, meteredPeakKW}, figure{"Planned", chart.Blue, query.Day.PlannedPeakKW}, figure{"Base case", chart.Orange, query.Day.BasePeakKW})
	view.Revenue = view.daily("Planned net revenue", v.site.Currency,
		figure{"Planned", chart.Blue, func(d query.Day) float64 { return d.Plan.Planned.NetRevenue }},
		figure{"Base case", chart.Orange, func(d query.Day) float64 { return d.Plan.BaseCase.NetRevenue }})
	return v.render(http.StatusOK, "history", view)
}

func (view *historyView) addMetered(d query.Day) {
	if d.Metered == nil {
		return
	}
	if view.Highest == nil || d.Metered.PeakKW > view.Highest.Metered.PeakKW {
		view.Highest = &d
	}
	if d.Plan.Date < view.Site.Today() {
		view.MeteredDays++
		view.MeteredMeanKW += (d.Metered.PeakKW - view.MeteredMeanKW) / float64(view.MeteredDays)
	}
}

func meteredPeakKW(d query.Day) float64 {
	if d.Metered == nil {
		return math.NaN()
	}
	return d.Metered.PeakKW
}

// figure is one series of a daily chart.
type figure struct {
	name   string
	colour chart.Colour
	of     func(query.Day) float64
}

// daily charts figures by day, with a gap where days have no plan.
func (view historyView) daily(title, unit string, figures ...figure) chart.Chart {
	c, shape := chart.Chart{Title: title, Unit: unit, TimeZone: "UTC", Daily: true}, chart.Line
	if len(view.Days) <= historyLengths[0] {
		shape = chart.Bars
	}
	for _, f := range figures {
		c.Series = append(c.Series, chart.Series{Name: f.name, Shape: shape, Colour: f.colour})
	}
	add := func(date cycle.Date, value func(figure) float64) {
		c.X = append(c.X, float64(date.Start(time.UTC).Unix()))
		for i, f := range figures {
			c.Series[i].Values = append(c.Series[i].Values, value(f))
		}
	}
	for i, d := range slices.Backward(view.Days) {
		add(d.Plan.Date, func(f figure) float64 { return f.of(d) })
		if next := d.Plan.Date.AddDays(1); i > 0 && view.Days[i-1].Plan.Date != next {
			add(next, func(figure) float64 { return math.NaN() })
		}
	}
	return c
}
