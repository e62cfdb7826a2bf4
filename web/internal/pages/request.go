package pages

import (
	"net/url"
	"slices"
	"strings"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

// localTime is the form of an input of type datetime-local.
const localTime = "2006-01-02T15:04"

// requestForm adds a request, or changes Old.
type requestForm struct {
	form
	Old cycle.Request
}

type weekday struct {
	Name    string
	Checked bool
}

var weekdays = []string{"mon", "tue", "wed", "thu", "fri", "sat", "sun"}

// Weekdays lists the boxes of the field "days".
func (f requestForm) Weekdays() []weekday {
	var boxes []weekday
	for _, name := range weekdays {
		boxes = append(boxes, weekday{name, slices.Contains(f.Values["days"], name)})
	}
	return boxes
}

// blankRequestForm offers the window that most people want: from now until the morning.
func blankRequestForm(site query.Site) requestForm {
	const morning, shortestNight = 7 * time.Hour, 4 * time.Hour
	from := site.Ceil(site.Daemon.Now())
	to := site.Date(from.Add(24*time.Hour-morning+shortestNight)).At(morning, site.Location())
	return requestForm{form: form{Values: url.Values{
		"kind": {string(grid.Preemptive)}, "earliest": {from.Format(localTime)}, "deadline": {to.Format(localTime)},
	}}}
}

func filledRequestForm(site query.Site, r cycle.Request) requestForm {
	values := url.Values{
		"id": {r.ID}, "kind": {string(r.Kind)},
		"earliest": {r.Earliest.In(site.Location()).Format(localTime)}, "deadline": {r.Deadline.In(site.Location()).Format(localTime)},
	}
	switch r.Kind {
	case grid.Preemptive:
		setPositive(values, map[string]float64{"energy_kwh": r.Energy(), "max_kw": max(r.MaxKW, r.PowerKW)})
	case grid.NonPreemptive:
		setPositive(values, map[string]float64{"power_kw": r.PowerKW, "duration_minutes": r.DurationMinutes})
	case grid.Phased: // the form has it as a cycle
		values.Set("kind", string(grid.NonPreemptive))
		if len(r.Phases) == 1 {
			setPositive(values, map[string]float64{"power_kw": r.Phases[0].PowerKW, "duration_minutes": r.Phases[0].DurationMinutes})
		}
	case grid.Storage: // it has a card instead
	}
	setOptional(values, "delay_cost", r.DelayCost)
	setOptional(values, "skip_cost", r.SkipCost)
	if r.Repeat != nil {
		fillRepeat(values, site.Today(), *r.Repeat)
	}
	return requestForm{form{Values: values}, r}
}

func fillRepeat(values url.Values, today cycle.Date, repeat cycle.Repeat) {
	clock := func(text string) time.Time {
		t, _ := time.Parse("15:04", text) // 24:00 fails, and so comes out as midnight
		return today.Start(time.UTC).Add(time.Duration(t.Hour()*60+t.Minute()) * time.Minute)
	}
	from, to := clock(repeat.Earliest), clock(repeat.Deadline)
	if !to.After(from) {
		to = to.AddDate(0, 0, 1)
	}
	values.Set("earliest", from.Format(localTime))
	values.Set("deadline", to.Format(localTime))
	for i, name := range weekdays {
		group := "weekdays"
		if i >= 5 {
			group = "weekends"
		}
		names := func(word string) bool {
			return strings.HasPrefix(strings.ToLower(word), name) || strings.EqualFold(word, group)
		}
		if len(repeat.Days) == 0 || slices.ContainsFunc(repeat.Days, names) {
			values.Add("days", name)
		}
	}
}

// request reads the form. What the form cannot show, a profile, phases, limits or a last day, is kept from Old.
func (f *requestForm) request(site query.Site) cycle.Request {
	r := cycle.Request{ID: strings.Join(strings.Fields(f.text("id")), "-"), Kind: grid.Kind(f.text("kind"))}
	switch r.Kind {
	case grid.Preemptive:
		f.readPreemptive(&r)
	case grid.NonPreemptive:
		f.readCycle(&r)
	default:
		f.fail("kind", "choose how it runs")
	}
	from, to := f.wallClock("earliest"), f.wallClock("deadline")
	r.DelayCost = f.optional("delay_cost")
	if len(f.Values["days"]) == 0 {
		r.Earliest, r.Deadline = instant(site, from, f.Old.Earliest), instant(site, to, f.Old.Deadline)
		return r
	}
	if !to.After(from) || to.Sub(from) > 24*time.Hour {
		f.fail("deadline", "to repeat, it must be within 24 hours after the start")
	}
	r.Repeat = &cycle.Repeat{Days: f.Values["days"], Earliest: from.Format("15:04"), Deadline: to.Format("15:04")}
	if f.Old.Repeat != nil {
		r.Repeat.Until = f.Old.Repeat.Until
	}
	return r
}

func (f *requestForm) readPreemptive(r *cycle.Request) {
	r.EnergyKWh, r.MaxKW = f.required("energy_kwh"), f.required("max_kw")
	r.MinKW, r.MaxStarts = keptLimits(f.Old, r.MaxKW)
}

func (f *requestForm) readCycle(r *cycle.Request) {
	r.SkipCost = f.optional("skip_cost")
	switch kept := f.text("power_kw")+f.text("duration_minutes") == ""; {
	case kept && len(f.Old.Phases) > 1:
		r.Kind, r.Phases = grid.Phased, f.Old.Phases
	case kept && len(f.Old.ProfileKW) > 0 && r.SkipCost == nil:
		r.ProfileKW, r.StepMinutes = f.Old.ProfileKW, f.Old.StepMinutes
	case r.SkipCost != nil:
		r.Kind, r.Phases = grid.Phased, []cycle.Phase{{PowerKW: f.required("power_kw"), DurationMinutes: f.required("duration_minutes")}}
	default:
		r.PowerKW, r.DurationMinutes = f.required("power_kw"), f.required("duration_minutes")
	}
}

// keptLimits returns a request's least power and most starts, for when its highest power is maxKW.
func keptLimits(old cycle.Request, maxKW float64) (minKW *float64, maxStarts int) {
	switch {
	case old.MinKW != nil:
		return new(min(*old.MinKW, maxKW)), old.MaxStarts
	case old.Kind == grid.Preemptive && old.PowerKW > 0: // it is on or off
		return &maxKW, old.MaxStarts
	}
	return nil, old.MaxStarts
}

// wallClock reads a date and a time of day, which are yet to be given a zone.
func (f *form) wallClock(name string) time.Time {
	text, endOfDay := strings.CutSuffix(f.text(name), "T24:00")
	if endOfDay {
		text += "T00:00"
	}
	t, err := time.Parse(localTime, text)
	if err != nil || t.Year() < 1970 || t.Year() >= 9000 {
		f.fail(name, "must be a date and a time")
	}
	if endOfDay {
		return t.AddDate(0, 0, 1)
	}
	return t
}

// instant turns a wall-clock time into a moment in the site's zone. If old shows the same time it is
// kept, because one hour of the year occurs twice.
func instant(site query.Site, wall, old time.Time) time.Time {
	if old.In(site.Location()).Format(localTime) == wall.Format(localTime) {
		return old
	}
	date := cycle.DateOf(wall, time.UTC)
	return date.At(wall.Sub(date.Start(time.UTC)), site.Location())
}

func findRequest(v visit, id string) (cycle.Entry, bool, error) {
	household, err := v.site.Daemon.Household(v.site.ID, v.r.PathValue("meter"))
	entry, found := household.Find(id)
	return entry, found && entry.Open(v.site.Daemon.Now()), err
}

func saveRequest(v visit) error {
	if _, err := v.site.Meter(v.r.PathValue("meter")); err != nil {
		return err
	}
	f := requestForm{form: form{Values: v.r.PostForm}}
	old, _, err := findRequest(v, f.text("change"))
	if err != nil {
		return err
	}
	f.Old = old.Request
	request := f.request(v.site)
	if _, taken, _ := findRequest(v, request.ID); taken && request.ID != old.ID {
		f.fail("id", "you have a request of this name; change that one, or choose another name")
	}
	switch _, err := v.submitWhatFits(&f.form, request, old.DrawnKWh(v.site.Daemon.Now())); {
	case f.refused(err) || f.Fault != nil:
		f.Fault.Field = strings.TrimPrefix(f.Fault.Field, "phases[0].")
		return showHousehold(v, f, form{})
	case err != nil:
		return err
	}
	return v.backToHousehold("saved")
}

func cancelRequest(v visit) error {
	return v.order(cycle.Request{ID: v.r.PostFormValue("id"), Cancel: true}, "cancelled")
}

func startNow(v visit) error {
	entry, found, err := findRequest(v, v.r.PostFormValue("id"))
	if err != nil {
		return err
	}
	if !found {
		return &cycle.FieldError{Reason: "that request has ended, or is cancelled"}
	}
	return v.order(cycle.Request{ID: entry.ID, ChargeNow: true}, "started")
}

// order sends a request that a button stands for.
func (v visit) order(r cycle.Request, done string) error {
	meter, err := v.site.Meter(v.r.PathValue("meter"))
	if err != nil {
		return err
	}
	if _, err := v.site.Submit(meter.ID, r); err != nil {
		return err
	}
	return v.backToHousehold(done)
}
