package pages

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"offpeak/internal/chart"
	"offpeak/internal/cycle"
	"offpeak/internal/homeassistant"
	"offpeak/web/internal/query"
)

const (
	daysSettled        = 30
	daysListed         = 7
	ownRejectionsShown = 5
)

type householdView struct {
	frame
	Meter           query.Meter
	Path            string
	PriceNow        float64
	Cheapest        cycle.Interval
	Prices          chart.Chart
	Devices         []device
	Saves           float64 // on the runs of Devices
	Days            []cycle.Settlement
	Total           cycle.Settlement
	Rejections      []cycle.Rejection
	Form            requestForm
	Car             carView
	DiscoveryPrefix string
}

func householdPage(v visit) error {
	f := blankRequestForm(v.site)
	if id := v.r.FormValue("change"); id != "" {
		entry, found, err := findRequest(v, id)
		if err != nil {
			return err
		}
		if found {
			f = filledRequestForm(v.site, entry.Request)
		}
	}
	return showHousehold(v, f, form{})
}

// showHousehold shows the page with a request form, and with a form about the car if one was refused.
func showHousehold(v visit, f requestForm, car form) error {
	site := v.site
	meter, err := site.Meter(v.r.PathValue("meter"))
	if err != nil {
		return err
	}
	view := householdView{
		frame: v.liveFrame("Household "+meter.ID, "meters", 10), Meter: meter, Path: meterPath(site.ID, meter.ID),
		Form: f, DiscoveryPrefix: homeassistant.Prefix(site.ID, meter.ID),
	}
	view.Refresh = view.Path
	if v.visitor.Operator { // there is one operator, and thousands of households
		view.RefreshSeconds = 2
	}
	if err := errors.Join(view.addPrices(), view.addDevices(), view.addCar(v, car), view.addPast()); err != nil {
		return err
	}
	return v.render(max(f.status(), car.status()), "household", view)
}

func (view *householdView) addPrices() error {
	site := view.Site
	prices, firmUntil, err := site.CurrentPrices()
	if err != nil {
		return err
	}
	slots := len(prices.Values)
	view.PriceNow = prices.Values[0]
	view.Cheapest = slices.MinFunc(prices.Intervals(), func(a, b cycle.Interval) int { return cmp.Compare(a.Value, b.Value) })
	view.Prices = timeChart(site, "Prices ahead", site.Currency+"/kWh", prices.Start, prices.SlotMinutes, slots)
	view.Prices.Tight, view.Prices.Marks = true, []chart.Mark{{X: float64(firmUntil.Unix()), Label: "may still fall"}}
	view.Prices.Series = []chart.Series{
		ceiling("Flat tariff", site.FlatPrice(), slots),
		{Name: "Price", Values: prices.Values, Shape: chart.Steps, Colour: chart.Blue},
	}
	return nil
}

func (view *householdView) addDevices() error {
	site := view.Site
	open, err := site.OpenRequests(view.Meter.ID)
	if err != nil {
		return err
	}
	published, err := site.Daemon.Prices(site.ID)
	if err != nil {
		return err
	}
	from, to := site.Daemon.Now(), site.Daemon.Now()
	for _, e := range open {
		if run := e.Schedule; run != nil {
			from, to = slices.MinFunc([]time.Time{from, run.Earliest}, time.Time.Compare), slices.MaxFunc([]time.Time{to, run.Deadline}, time.Time.Compare)
			view.Saves += run.FlatCost - run.Cost + run.Incentive
		}
	}
	prices, err := site.PricesBetween(from, to)
	if err != nil {
		return err
	}
	slices.SortStableFunc(open, soonestFirst)
	for _, e := range open {
		view.Devices = append(view.Devices, describeDevice(site, e, prices, published.FirmUntil))
	}
	return nil
}

// soonestFirst puts what is scheduled first, then what waits, then what repeats.
func soonestFirst(a, b cycle.Entry) int {
	key := func(e cycle.Entry) (int, time.Time) {
		switch {
		case e.Schedule != nil:
			return 0, e.Schedule.Start
		case e.Repeat == nil:
			return 1, e.Earliest
		}
		return 2, time.Time{}
	}
	rankA, timeA := key(a)
	rankB, timeB := key(b)
	return cmp.Or(cmp.Compare(rankA, rankB), timeA.Compare(timeB))
}

func (view *householdView) addPast() error {
	site, today := view.Site, view.Site.Today()
	days, err := site.Store.Settlements(site.ID, view.Meter.ID, today.AddDays(1-daysSettled), today)
	if err != nil {
		return err
	}
	for _, day := range days {
		view.Total = view.Total.Add(day)
	}
	slices.Reverse(days)
	view.Days = days[:min(len(days), daysListed)]
	view.Rejections, err = site.Store.Rejections(site.ID, view.Meter.ID, ownRejectionsShown)
	view.Rejections = slices.DeleteFunc(view.Rejections, func(r cycle.Rejection) bool { return site.Date(r.Time) <= today.AddDays(-daysListed) })
	return err
}

func setHomeAssistant(v visit) error {
	meter, err := v.site.Meter(v.r.PathValue("meter"))
	if err != nil {
		return err
	}
	wanted, done := v.r.PostFormValue("enabled") == "true", "withdrawn"
	if wanted {
		done = "announced"
	}
	if err := v.site.Daemon.SetHomeAssistant(v.r.Context(), v.site.ID, meter.ID, wanted); err != nil {
		return err
	}
	return v.backToHousehold(done)
}

func (v visit) backToHousehold(done string) error {
	return v.redirect(meterPath(v.site.ID, v.r.PathValue("meter")) + "?done=" + done)
}
