package cycle

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// Arrivals counts the requests whose windows open on one day.
type Arrivals struct {
	Requests  float64 `json:"requests"`
	EnergyKWh float64 `json:"energy_kwh"`
}

func (a Arrivals) String() string {
	if math.Round(a.Requests) == 1 {
		return fmt.Sprintf("1 request for %.0f kWh", a.EnergyKWh)
	}
	return fmt.Sprintf("%.0f requests for %.0f kWh", a.Requests, a.EnergyKWh)
}

func (a *Arrivals) add(requests, energyKWh float64) {
	a.Requests, a.EnergyKWh = a.Requests+requests, a.EnergyKWh+energyKWh
}

// Expectation is what a plan reckoned with.
type Expectation struct {
	// HistoryDays is how many days it learned from.
	HistoryDays int `json:"history_days"`
	// Known had asked when the plan was made. Late is the mean of those that were expected to.
	Known Arrivals `json:"known"`
	Late  Arrivals `json:"late"`
	// Scenarios is how many expected days it was judged by. It is 0 if no request was expected.
	Scenarios int `json:"scenarios"`
}

// Learning reports whether the site has yet to see each day of the week.
func (e Expectation) Learning() bool { return e.HistoryDays < 7 }

// All returns the known and the late together.
func (e Expectation) All() Arrivals {
	e.Known.add(e.Late.Requests, e.Late.EnergyKWh)
	return e.Known
}

const (
	// A past day's weight halves in so many days.
	halfLifeDays = 14
	// Past days are taken, the weightiest first, up to these limits.
	mostExpectedDays, mostExpectedDevices = 16, 8000
)

// expect sets what in reckons with beside the known requests: past days of the same type,
// each with the requests that came too late for a plan made at this time.
func (s *State) expect(in *Inputs, history History, known []Household, now time.Time) {
	if !s.site.Forecast {
		return
	}
	in.Expectation = &Expectation{HistoryDays: len(history.dates)}
	e := expecter{State: s, in: in, history: history, now: now, known: map[string][]Entry{}}
	for _, h := range known {
		for _, entry := range h.Requests {
			if entry.Repeat != nil || entry.Cancel || !entry.Deadline.After(now) || entry.Earliest.Before(now.Add(-earlyArrival)) {
				continue
			}
			e.known[h.Meter] = append(e.known[h.Meter], entry)
			if s.site.Date(entry.Earliest) == in.Date && !entry.IsStore() {
				in.Expectation.Known.add(1, entry.Energy())
			}
		}
	}
	var late Arrivals
	var devices int
	var totalWeight float64
	for _, past := range s.site.likeDays(history, in.Date, now) {
		day, arrivals := e.day(past)
		in.Expected, totalWeight = append(in.Expected, day), totalWeight+day.Weight
		late.add(day.Weight*day.Scale*arrivals.Requests, day.Weight*day.Scale*arrivals.EnergyKWh)
		for range day.Devices() {
			devices++
		}
		if len(in.Expected) == mostExpectedDays || devices >= mostExpectedDevices {
			break
		}
	}
	if devices == 0 {
		in.Expected = nil
		return
	}
	in.Expectation.Late.add(late.Requests/totalWeight, late.EnergyKWh/totalWeight)
	in.Expectation.Scenarios, in.StartingPrices = len(in.Expected), s.likePrices(in.Horizon)
}

// earlyArrival is how long before its usual time a device that has come still counts as that one.
const earlyArrival = 4 * time.Hour

// likeDay is a day of the history, as a scenario for another.
type likeDay struct {
	date          Date
	weight, scale float64
	// shift moves all its times.
	shift time.Duration
}

// likeDays returns the days from which date may be foreseen, the weightiest first. Those of the
// other type, weekday or weekend, count only while its own are few, and so does today, which is not over.
func (s Site) likeDays(h History, date Date, now time.Time) (days []likeDay) {
	const few, makeshiftWeight, sameWeekdayWeight = 2, 0.25, 2
	suits := func(past Date) bool { return weekend(past.Weekday()) == weekend(date.Weekday()) && past < s.Date(now) }
	suiting := len(slices.DeleteFunc(slices.Clone(h.dates), func(past Date) bool { return !suits(past) }))
	for age, past := range h.dates {
		weight := math.Exp2(-float64(age) / halfLifeDays)
		switch {
		case past.Weekday() == date.Weekday() && suits(past):
			weight *= sameWeekdayWeight
		case !suits(past) && suiting >= few:
			continue
		case !suits(past):
			weight *= makeshiftWeight
		}
		days = append(days, likeDay{past, significant(weight), significant(float64(h.stride) * h.growth(age)), 0})
	}
	slices.SortStableFunc(days, func(a, b likeDay) int { return cmp.Compare(b.weight, a.weight) })
	if len(days) <= 2*few { // prices must not rely on the very minutes at which a few days' cars came
		for _, day := range slices.Clone(days) {
			days = append(days, likeDay{day.date, day.weight / 2, day.scale, -time.Hour}, likeDay{day.date, day.weight / 2, day.scale, time.Hour})
		}
	}
	return days
}

// significant keeps the three digits that mean something.
func significant(value float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64)
	return rounded
}

// likePrices returns the prices of the latest plans for a weekday and for a weekend, by slot of h.
func (s *State) likePrices(h Horizon) (curves []grid.Series) {
	taken := map[bool]bool{}
	for _, p := range slices.Backward(s.plans) {
		onWeekend := weekend(p.Date.Weekday())
		if p.Date < h.Date && p.SlotMinutes == h.SlotMinutes && p.Slots() == h.Slots() && !taken[onWeekend] {
			curves, taken[onWeekend] = append(curves, p.Prices), true
		}
	}
	return curves
}

// expecter turns past days into expected ones.
type expecter struct {
	*State
	in      *Inputs
	history History
	now     time.Time
	// known has each meter's requests that an expected one could be.
	known map[string][]Entry
}

// day returns the devices that would come if the planned day went as a past one did.
func (e expecter) day(past likeDay) (grid.ExpectedDay, Arrivals) {
	byMeter := map[string][]PastRequest{}
	for offset := -1; offset <= 2; offset++ { // the rest of today and the look-ahead bring requests too
		source, target := past.date.AddDays(offset), e.in.Date.AddDays(offset)
		if !slices.Contains(e.history.dates, source) {
			source = past.date
		}
		const noon = 12 * time.Hour // so that the clocks show the same times on both days
		shift := past.shift + target.At(noon, e.site.Location()).Sub(source.At(noon, e.site.Location()))
		for _, r := range e.history.days[source] {
			r = r.moved(shift)
			if r.Deadline.After(e.now) && r.Earliest.Before(e.in.End) && r.Earliest.After(e.now.Add(-earlyArrival)) {
				byMeter[r.Meter] = append(byMeter[r.Meter], r)
			}
		}
	}
	day := grid.ExpectedDay{Weight: past.weight, Scale: past.scale, Households: []grid.Household{}}
	var arrivals Arrivals
	for _, meter := range slices.Sorted(maps.Keys(byMeter)) {
		h, atOnce := grid.Household{ID: meter}, e.in.Site.ControlGroup.Has(meter)
		for _, r := range e.site.unmatched(byMeter[meter], e.known[meter]) {
			if !r.Asked.After(e.now) {
				continue // it would be known by now
			}
			r.ChargeNow = r.ChargeNow || atOnce
			if d, comes := e.device(r); comes {
				d.ID = strconv.Itoa(len(h.Devices))
				h.Devices = append(h.Devices, d)
				if e.site.Date(r.Earliest) == e.in.Date && !r.IsStore() {
					arrivals.add(1, r.Energy())
				}
			}
		}
		if len(h.Devices) > 0 {
			day.Households = append(day.Households, h)
		}
	}
	return day, arrivals
}

// moved returns the request with all its times shifted.
func (r PastRequest) moved(shift time.Duration) PastRequest {
	r.Asked, r.Earliest, r.Deadline = cmp.Or(r.Asked, r.Earliest).Add(shift), r.Earliest.Add(shift), r.Deadline.Add(shift)
	return r
}

// unmatched returns one meter's past requests, less the one that is most like each that it has made.
func (s Site) unmatched(past []PastRequest, made []Entry) []PastRequest {
	for _, e := range made {
		best, least := -1, math.Inf(1)
		for i, r := range past {
			apart := r.Earliest.Sub(e.Earliest).Abs()
			if r.Kind != e.Kind || apart > earlyArrival && s.Date(r.Earliest) != s.Date(e.Earliest) {
				continue
			}
			// Power tells a car from a water heater; time tells two runs of one apart.
			if distance := apart.Hours()/24 + math.Abs(r.limitKW()-e.limitKW()); distance < least {
				best, least = i, distance
			}
		}
		if best >= 0 {
			past = slices.Delete(past, best, best+1)
		}
	}
	return past
}

// device returns the part of an expected request that falls in the horizon, if any does.
func (e expecter) device(r PastRequest) (grid.Device, bool) {
	site, hours := e.site, e.site.Slot().Hours()
	f := e.in.frame()
	if r.IsStore() { // it is taken to reach the horizon at the level at which it came
		f.open = later(f.open, site.Ceil(r.Asked))
		d := site.task(Entry{Request: r.Request}, f).device
		return *cmp.Or(d, &grid.Device{}), d != nil && site.checkKind(r.Kind) == nil && d.Validate(f.Slots(), hours) == nil
	}
	f.open = site.Ceil(later(e.now, r.Asked))
	f.Start = earlier(f.Start, f.open)
	entry := Entry{Request: r.Request}
	entry.ChargeNow = false // that has no task without a schedule; its window is cut below instead
	if window, inside := r.Deadline.Sub(r.Earliest), f.End.Sub(r.Earliest); site.Date(r.Earliest) > e.in.Date && inside < window && !r.ChargeNow {
		entry.EnergyKWh *= float64(inside) / float64(window) // the next plan sees the rest
	}
	if !f.open.Before(f.End) {
		return grid.Device{}, false
	}
	t := site.task(entry, f)
	if t.device == nil {
		return grid.Device{}, false
	}
	if d := t.device; d.Task != nil { // it is expected to run without pauses
		d.Kind, d.ProfileKW, d.Task = grid.NonPreemptive, d.Unpaused(), nil
	}
	d, lead := device.WithoutLimits(t.device), f.SlotAt(e.in.Start)
	form := device.FormOf(&d, hours)
	if r.ChargeNow {
		d.To = min(d.To, d.From+max(len(d.ProfileKW), int(math.Ceil(form.DemandKW/form.PeakKW))))
	}
	if d.From < lead { // it comes today, and the published prices say how much it leaves for tomorrow
		ties := device.NewChooser(site.priceLimits(f.Slots()), e.pricesFrom(f.Start, f.Slots())).Ties(&d)
		tomorrow := func(slots []int) float64 {
			first, _ := slices.BinarySearch(slots, lead)
			return float64(len(slots) - first)
		}
		if tomorrow(ties.Tied) == 0 && tomorrow(ties.Full) == 0 {
			return d, false
		}
		d.From = lead
		if ties.Divisible {
			d.EnergyKWh = tomorrow(ties.Full)*d.MaxKW*hours + ties.LeftKWh*tomorrow(ties.Tied)/float64(len(ties.Tied))
		}
	}
	d.From, d.To = d.From-lead, d.To-lead
	return d, d.Validate(e.in.Slots(), hours) == nil
}
