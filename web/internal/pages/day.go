package pages

import (
	"errors"
	"math"
	"net/http"
	"slices"
	"time"

	"offpeak/internal/admin"
	"offpeak/internal/chart"
	"offpeak/internal/cycle"
	"offpeak/storage"
	"offpeak/web/internal/query"
)

// timelineRows is the number of rows after which a page of the timeline ends. A household is never
// split between pages.
const timelineRows = 24

type dayView struct {
	frame
	Date         cycle.Date
	Status       admin.SiteStatus
	Day          *query.Day // nil if the day has no plan
	Load, Prices chart.Chart
	Spot         *chart.Chart // nil if the site has no spot prices
	// Saved is what the day's prices take off the flat tariff, for the load that is billed.
	Saved       float64
	MostRead    int
	Timeline    timeline
	After, Next string // page the timeline by meter
}

func dayPage(v visit) error {
	date, err := v.date(v.site.Today())
	if err != nil {
		return err
	}
	view := dayView{frame: v.liveFrame(day(date), "day", 2), Date: date, After: v.r.FormValue("after")}
	if view.Status, err = v.site.Daemon.Status(v.site.ID); err != nil {
		return err
	}
	switch planned, err := v.site.Day(date); {
	case err == nil:
		if err := view.show(planned); err != nil {
			return err
		}
	case !errors.Is(err, storage.ErrNotFound):
		return err
	}
	return v.render(http.StatusOK, "day", view)
}

func (view *dayView) show(d query.Day) error {
	site := view.Site
	view.Day, view.Load, view.Prices, view.Spot = &d, loadChart(site, d), priceChart(site, d), spotChart(site, d)
	for t, price := range d.Prices {
		view.Saved += (d.FlatPrice() - price) * (d.PlanKW[t] - d.Plan.OtherLoadKW[t]) * float64(d.SlotMinutes) / 60
	}
	if len(d.MetersRead) > 0 {
		view.MostRead = int(math.Round(slices.Max(d.MetersRead)))
	}
	households, err := site.Store.Days(site.ID, view.Date, view.After, timelineRows+1)
	view.Timeline = newTimeline(site, d.Plan.Start, d.Plan.FirmUntil)
	for i, h := range households {
		if len(view.Timeline.Rows) >= timelineRows {
			view.Next = households[i-1].Meter
			break
		}
		for _, run := range h.Schedules {
			view.Timeline.Rows = append(view.Timeline.Rows, view.Timeline.row(h.Meter, run))
		}
	}
	return err
}

// timeChart is an empty chart over consecutive slots, with the present marked.
func timeChart(site query.Site, title, unit string, start time.Time, slotMinutes, slots int) chart.Chart {
	c := chart.Chart{Title: title, Unit: unit, TimeZone: site.TimeZone, X: chart.Times(start, time.Duration(slotMinutes)*time.Minute, slots)}
	// The mark is rounded to the minute, so that the page does not change at every refresh.
	if now := float64(site.Daemon.Now().Truncate(time.Minute).Unix()); c.X[0] < now && now < c.X[slots] {
		c.Marks = []chart.Mark{{X: now, Label: "now"}}
	}
	return c
}

func loadChart(site query.Site, d query.Day) chart.Chart {
	c := timeChart(site, "Load on the feeder", "kW", d.Start, d.SlotMinutes, len(d.Prices))
	c.Series = []chart.Series{
		{Name: "Base case", Values: d.BaseCaseKW, Shape: chart.Steps, Colour: chart.Orange, Dashed: true},
		{Name: "Plan", Values: d.PlanKW, Shape: chart.Area, Colour: chart.Blue},
	}
	if d.Plan.Expects() {
		c.Series = append(c.Series, chart.Series{Name: "Expected", Values: d.Plan.Planned.LoadKW[:len(d.Prices)], Shape: chart.Steps, Colour: chart.Purple, Dashed: true})
	}
	if len(d.ReadKW) > 0 {
		// A slot that is still being reported would look like a drop in load.
		const enoughRead = 0.8
		enough := enoughRead * slices.Max(d.MetersRead)
		read := make(chart.Values, len(d.ReadKW))
		for t, kw := range d.ReadKW {
			// No meter sees the other load, so its forecast goes on top, as in the plan.
			read[t] = kw + d.Plan.OtherLoadKW[t]
			if d.MetersRead[t] <= enough {
				read[t] = math.NaN()
			}
		}
		c.Series = append(c.Series, chart.Series{Name: "Readings", Values: read, Shape: chart.Steps, Colour: chart.Green})
	}
	return c
}

func priceChart(site query.Site, d query.Day) chart.Chart {
	slots := len(d.Prices)
	c := timeChart(site, "Prices", d.Plan.Currency+"/kWh", d.Start, d.SlotMinutes, slots)
	c.Tight = true
	c.Series = []chart.Series{ceiling("Ceiling", d.Plan.PriceMax, slots), {Name: "Price", Values: d.Prices, Shape: chart.Steps, Colour: chart.Blue}}
	return c
}

// spotChart draws spot prices in a chart of their own. On a shared axis, the site's prices would
// often look flat.
func spotChart(site query.Site, d query.Day) *chart.Chart {
	spot := d.Plan.Spot[:len(d.Prices)]
	if !slices.ContainsFunc(spot, func(p float64) bool { return p != 0 }) {
		return nil
	}
	c := timeChart(site, "Spot prices", d.Plan.Currency+"/kWh", d.Start, d.SlotMinutes, len(spot))
	c.Series = []chart.Series{{Name: "Spot", Values: spot, Shape: chart.Steps, Colour: chart.Purple}}
	return &c
}

func ceiling(name string, price float64, slots int) chart.Series {
	return chart.Series{Name: name, Values: slices.Repeat([]float64{price}, slots), Shape: chart.Steps, Colour: chart.Grey, Dashed: true}
}

func planNow(v visit) error {
	plan, err := v.site.Daemon.PlanNow(v.r.Context(), v.site.ID)
	if err != nil {
		return err
	}
	return v.redirect(sitePath(v.site.ID) + "?done=planned&date=" + string(plan.Date))
}
