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

// nightEnds is the time of day from which "tonight" is the coming night.
const nightEnds = 6 * time.Hour

type dayView struct {
	frame
	Date cycle.Date
	// Night says that the page runs from noon on Date to the next noon.
	Night        bool
	Status       admin.SiteStatus
	Day          *query.Day // nil if the day has no plan
	KnownMeters  int
	Load, Prices chart.Chart
	Spot         *chart.Chart // nil if the site has no spot prices
	Timeline     timeline
	After, Next  string // page the timeline by meter
}

func dayPage(v visit) error {
	night, date, load := v.r.FormValue("view") == "night", v.site.Today(), v.site.Day
	if night {
		date, load = v.site.Date(v.site.Daemon.Now().Add(-nightEnds)), v.site.Night
	}
	date, err := v.date(date)
	if err != nil {
		return err
	}
	view := dayView{frame: v.liveFrame(day(date), "day", 2), Date: date, Night: night, After: v.r.FormValue("after")}
	if view.Status, err = v.site.Daemon.Status(v.site.ID); err != nil {
		return err
	}
	switch planned, err := load(date); {
	case err == nil:
		if err := view.show(planned); err != nil {
			return err
		}
	case !errors.Is(err, storage.ErrNotFound):
		return err
	}
	return v.render(http.StatusOK, "day", view)
}

// Link returns the address of this view of another date.
func (view dayView) Link(date cycle.Date) string {
	link := sitePath(view.Site.ID) + "?date=" + string(date)
	if view.Night {
		link += "&view=night"
	}
	return link
}

func (view *dayView) show(d query.Day) (err error) {
	site := view.Site
	view.Day, view.Load, view.Prices, view.Spot = &d, loadChart(site, d), priceChart(site, d), spotChart(site, d)
	if view.KnownMeters, err = site.Store.MeterCount(site.ID); err != nil {
		return err
	}
	households, err := site.Schedules(d, view.After, timelineRows+1)
	view.Timeline = newTimeline(site, d.Start, d.End())
	for i, h := range households {
		if max(i, len(view.Timeline.Rows)) >= timelineRows {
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
	if d.Metered != nil {
		c.Series = []chart.Series{{Name: "Metered", Values: meteredKW(d), Shape: chart.Area, Colour: chart.Green}}
	}
	c.Series = append(c.Series,
		chart.Series{Name: "Planned", Values: d.PlanKW, Shape: chart.Steps, Colour: chart.Blue},
		chart.Series{Name: "Base case", Values: d.BaseCaseKW, Shape: chart.Steps, Colour: chart.Orange, Dashed: true})
	if d.Plan.Expects() {
		c.Series = append(c.Series, chart.Series{Name: "Expected", Values: d.ExpectedKW, Shape: chart.Steps, Colour: chart.Purple, Dashed: true})
	}
	if paidKW := d.Plan.MonthPeak.PaidKW(); paidKW > 0 {
		line := ceiling("Month's peak", paidKW, len(d.Prices))
		line.Dashed = false
		c.Series = append(c.Series, line)
	}
	if d.Plan.FeederLimitKW > 0 {
		c.Series = append(c.Series, ceiling("Feeder's limit", d.Plan.FeederLimitKW, len(d.Prices)))
	}
	return c
}

// meteredKW puts the other load's forecast on top of the readings, as in the plan, since no meter sees it.
func meteredKW(d query.Day) chart.Values {
	// A slot that is still being reported would look like a drop in load. One that is above the plan already is shown.
	const enoughRead = 0.8
	enough := enoughRead * slices.Max(d.MetersRead)
	read := make(chart.Values, len(d.ReadKW))
	for t, kw := range d.ReadKW {
		read[t] = kw + d.OtherKW[t]
		if d.MetersRead[t] <= enough && (kw == 0 || enough > 0 && read[t] <= d.PlanKW[t]) {
			read[t] = math.NaN()
		}
	}
	return read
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
	if !slices.ContainsFunc(d.Spot, func(p float64) bool { return p != 0 }) {
		return nil
	}
	c := timeChart(site, "Spot prices", d.Plan.Currency+"/kWh", d.Start, d.SlotMinutes, len(d.Spot))
	c.Series = []chart.Series{{Name: "Spot", Values: d.Spot, Shape: chart.Steps, Colour: chart.Purple}}
	return &c
}

func ceiling(name string, value float64, slots int) chart.Series {
	return chart.Series{Name: name, Values: slices.Repeat([]float64{value}, slots), Shape: chart.Steps, Colour: chart.Grey, Dashed: true}
}

func planNow(v visit) error {
	plan, err := v.site.Daemon.PlanNow(v.r.Context(), v.site.ID)
	if err != nil {
		return err
	}
	return v.redirect(sitePath(v.site.ID) + "?done=planned&date=" + string(plan.Date))
}
