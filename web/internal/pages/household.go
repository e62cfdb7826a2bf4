package pages

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"offpeak/daemon"
	"offpeak/internal/chart"
	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/homeassistant"
	"offpeak/internal/saved"
	"offpeak/web/internal/access"
	"offpeak/web/internal/query"
)

const (
	daysSettled        = 30
	daysListed         = 7
	ownRejectionsShown = 5
)

type householdView struct {
	frame
	Meter    query.Meter
	Path     string
	PriceNow float64
	Cheapest cycle.Interval
	Prices   chart.Chart
	// Control says that the household is in the control group.
	Control    bool
	Cars       []carCard
	Stores     []storeCard
	Appliances []applianceRow
	Kinds      []deviceKind
	// Runs holds the open requests that no car, store or saved device shows.
	Runs            []run
	Saves           float64 // on all open requests
	Days            []cycle.Settlement
	Total           cycle.Settlement
	Rejections      []cycle.Rejection
	Form            requestForm
	DiscoveryPrefix string
	ChargerURL      string

	home   daemon.Charging
	prices cycle.Curve   // over the windows of all open requests
	stores []query.Store // that are yet to get their card
	posted form
}

func householdPage(v visit) error {
	f := blankRequestForm(v.site)
	if id := v.r.FormValue("change"); id != "" {
		entry, found, err := findRequest(v, id)
		if err != nil {
			return err
		}
		if found && !entry.IsStore() {
			f = filledRequestForm(v.site, entry.Request)
		}
	}
	return showHousehold(v, f, form{})
}

// showHousehold shows the page with a request form, and with a device's form if one was refused.
func showHousehold(v visit, f requestForm, posted form) error {
	meter, err := v.site.Meter(v.r.PathValue("meter"))
	if err != nil {
		return err
	}
	v.site = v.site.For(meter.ID)
	site := v.site
	view := householdView{
		frame: v.liveFrame("Household "+meter.ID, "meters", 10), Meter: meter, Path: meterPath(site.ID, meter.ID),
		Control: site.InControlGroup(meter.ID), Kinds: deviceKinds, Form: f, posted: posted,
		DiscoveryPrefix: homeassistant.Prefix(site.ID, meter.ID), ChargerURL: chargerURL(v, meter.ID),
	}
	view.Refresh = view.Path
	if posted.Fault != nil { // an update would take the refused form away
		view.Refresh = ""
	}
	if v.visitor.Operator { // there is one operator, and thousands of households
		view.RefreshSeconds = 2
	}
	if err := errors.Join(view.addPrices(), view.addRuns(), view.addDevices(), view.addPast()); err != nil {
		return err
	}
	return v.render(max(f.status(), posted.status()), "household", view)
}

func chargerURL(v visit, meter string) string {
	scheme := "ws"
	if access.Encrypted(v.r) {
		scheme = "wss"
	}
	return scheme + "://" + strings.Join([]string{v.r.Host, "ocpp", v.site.ID, meter}, "/")
}

// home returns the saved devices and chargers of the household that the path names.
func (v visit) home() (daemon.Charging, error) {
	meter, err := v.site.Meter(v.r.PathValue("meter"))
	if err != nil {
		return daemon.Charging{}, err
	}
	return v.site.Daemon.Charging(v.site.ID, meter.ID)
}

// answerForm answers a device's form, given the error of doing what it asked.
func (v visit) answerForm(f *form, err error) error {
	switch {
	case f.refused(err) || f.Fault != nil:
		return showHousehold(v, blankRequestForm(v.site), *f)
	case err != nil:
		return err
	case f.text("charge_now") != "":
		return v.backToHousehold("started")
	}
	return v.backToHousehold("device-planned")
}

// orPosted returns a form, or what was typed into it if that has just been refused.
func (view *householdView) orPosted(f form) form {
	if f.Prefix == view.posted.Prefix {
		return view.posted
	}
	return f
}

// addDevices follows addRuns, since each device takes its own from those.
func (view *householdView) addDevices() (err error) {
	if view.home, err = view.Site.Daemon.Charging(view.Site.ID, view.Meter.ID); err != nil {
		return err
	}
	if view.stores, err = view.Site.Stores(view.Meter.ID); err != nil {
		return err
	}
	view.addChargers()
	for _, device := range view.home.Devices {
		kind, err := kindOf(device.Kind)
		if err != nil {
			return err
		}
		kind.show(view, device)
	}
	view.addUnsavedCar()
	view.addUnsavedStores()
	return nil
}

func (view *householdView) takeRunOf(device saved.Device) *run {
	return view.takeRun(func(id string) bool { return view.home.Devices.Owns(device, id) })
}

// takeRun takes the first request for a single run whose id matches out of Runs, or returns nil.
func (view *householdView) takeRun(matches func(id string) bool) *run {
	i := slices.IndexFunc(view.Runs, func(r run) bool { return r.Repeat == nil && matches(r.ID) })
	if i < 0 {
		return nil
	}
	taken := view.Runs[i]
	view.Runs = slices.Delete(view.Runs, i, i+1)
	return &taken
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

func (view *householdView) addRuns() error {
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
			from, to = clock.Earlier(from, run.Earliest), clock.Later(to, run.Deadline)
			view.Saves += run.FlatCost - run.Cost + run.Incentive
		}
	}
	if view.prices, err = site.PricesBetween(from, to); err != nil {
		return err
	}
	open = slices.DeleteFunc(open, cycle.Entry.IsStore)
	slices.SortStableFunc(open, soonestFirst)
	for _, e := range open {
		view.Runs = append(view.Runs, describeRun(site, e, view.prices, published.FirmUntil))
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
