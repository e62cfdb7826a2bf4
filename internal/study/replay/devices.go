package replay

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/requestlog"
)

// standing reports whether a request stands for many days. A store without a window does.
func standing(r cycle.Request) bool {
	return r.Repeat != nil || r.Earliest.IsZero() && r.Deadline.IsZero()
}

// checkDevices refuses a device that the site would. Unlike a log's odd row, it is a mistake to be mended.
func (f Files) checkDevices() error {
	for _, d := range f.Devices {
		if !cycle.ValidID(d.Meter) {
			return fmt.Errorf("--devices: line %d: meter: %q is not a meter's id, such as home-7", d.Line, d.Meter)
		}
		if err := f.Site.Check(f.request(d)); err != nil {
			return fmt.Errorf("--devices: line %d: %w", d.Line, err)
		}
	}
	return nil
}

// readyDays returns the first and the last day on which a request with a window becomes ready, if there is one.
func (f Files) readyDays() (first, last cycle.Date) {
	var ready []time.Time
	if n := len(f.Requests); n > 0 {
		ready = append(ready, f.Requests[0].Earliest, f.Requests[n-1].Earliest)
	}
	for _, d := range f.Devices {
		if !d.Earliest.IsZero() {
			ready = append(ready, d.Earliest)
		}
	}
	if len(ready) == 0 {
		return "", ""
	}
	return f.Site.Date(slices.MinFunc(ready, time.Time.Compare)), f.Site.Date(slices.MaxFunc(ready, time.Time.Compare))
}

// deviceArrivals returns those of the devices on r's days. A standing request is sent once, for all of them.
func (f Files) deviceArrivals(r *Result) (arrivals []arrival) {
	for _, d := range f.Devices {
		a, date := arrival{meter: d.Meter, line: d.Line, request: f.request(d)}, f.Site.Date(d.Earliest)
		switch {
		case standing(d.Request):
			a.at = planTime(f.Site, r.First)
			repeat := *cmp.Or(d.Repeat, &cycle.Repeat{Earliest: "00:00", Deadline: "24:00"})
			repeat.Until = min(cmp.Or(repeat.Until, r.Last), r.Last)
			a.request.Repeat = &repeat
			if repeat.Until < r.First {
				continue
			}
		case date < r.First || date > r.Last:
			continue
		default:
			a.at = f.sentAt(d.Request)
			r.Requests++
		}
		arrivals = append(arrivals, a)
	}
	return arrivals
}

func (f Files) request(d requestlog.Device) cycle.Request {
	if !d.IsStore() {
		d.DelayCost = cmp.Or(f.DelayCost, d.DelayCost)
	}
	return d.Request
}

// homeLoad returns what the homes with a battery say that they use, as the base load of all days, or nil.
func (f Files) homeLoad(first, last cycle.Date) *importer.Series {
	byMeter, totalKW := map[string]float64{}, 0.0
	for _, d := range f.Devices {
		byMeter[d.Meter] = max(byMeter[d.Meter], d.HomeLoadKW)
	}
	for _, meter := range slices.Sorted(maps.Keys(byMeter)) {
		totalKW += byMeter[meter]
	}
	if totalKW == 0 {
		return nil
	}
	series, zone := new(importer.Series), f.Site.Location()
	for _, date := range daysFrom(first, last.AddDays(cycle.PlansKept)) {
		series.Intervals = append(series.Intervals, importer.Interval{Start: date.Start(zone), End: date.AddDays(1).Start(zone), Value: totalKW})
	}
	return series
}

// stateDevices lists what the devices leave open.
func (f Files) stateDevices(r *Result) {
	has := func(is func(requestlog.Device) bool) bool { return slices.ContainsFunc(f.Devices, is) }
	if has(func(d requestlog.Device) bool { return d.IsStore() }) {
		r.assume("Stores behave as described. One that stands for every day starts on %s at its stated level, and carries it on.", r.First)
	}
	if has(func(d requestlog.Device) bool { return d.Battery != nil }) {
		r.assume("A battery supplies only its meter's other requests and its home_load_kw, which is a part of the base load.")
	}
	switch heated := has(func(d requestlog.Device) bool { return d.Building != nil }); {
	case heated && f.Temperature == nil:
		r.assume("There is no file of temperatures, so each building goes by its outdoor_celsius.")
	case heated:
		r.assume("The forecast of the outdoor temperature is perfect.")
	}
}
