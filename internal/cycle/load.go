package cycle

import (
	"math"
	"slices"
	"time"
)

// load is the devices' total power, by the Unix time at which a slot starts.
// It counts whole microwatts, so that taking a run out leaves no trace and the
// order of arrival makes no difference.
type load map[int64]int64

const microwattsPerKW = 1e9

// add puts a run in if sign is 1, and takes it out if sign is -1.
func (l load) add(site Site, run Curve, sign int64) {
	start := site.Floor(run.Start)
	if run.SlotMinutes != site.SlotMinutes || !start.Equal(run.Start) {
		run.Values = run.Resample(start, site.SlotMinutes, site.slots(start, site.Ceil(run.End())))
	}
	for i, kw := range run.Values {
		slot := start.Unix() + int64(60*i*site.SlotMinutes)
		l[slot] += sign * int64(math.Round(kw*microwattsPerKW))
		if l[slot] == 0 {
			delete(l, slot)
		}
	}
}

func (l load) curve(site Site, start time.Time, n int) Curve {
	c := Curve{start, site.SlotMinutes, make([]float64, n)}
	for i := range c.Values {
		c.Values[i] = float64(l[start.Unix()+int64(60*i*site.SlotMinutes)]) / microwattsPerKW
	}
	return c
}

// billedKW returns what devices buy from the provider in n slots.
func (s *State) billedKW(start time.Time, n int) []float64 {
	billed := s.scheduled.curve(s.site, start, n).Values
	if len(s.bought) > 0 {
		for t, kw := range s.bought.curve(s.site, start, n).Values {
			billed[t] -= kw
		}
	}
	return billed
}

// countArrivals puts a household's requests in if sign is 1, and takes them out if sign is -1.
func (s *State) countArrivals(h Household, sign float64) {
	runs := h.runs()
	for i, run := range runs {
		if run.IsStore() { // it asks for no energy
			continue
		}
		date, requests := s.site.Date(run.Earliest), sign
		if slices.ContainsFunc(runs[:i], func(other *Schedule) bool { return other.ID == run.ID && other.Deadline.Equal(run.Deadline) }) {
			requests = 0 // it goes on from a run that was cut
		}
		arrivals := s.arrivals[date]
		arrivals.add(requests, sign*run.drawnKWh())
		arrivals.EnergyKWh = math.Round(arrivals.EnergyKWh*1e6) / 1e6
		s.arrivals[date] = arrivals
		if arrivals == (Arrivals{}) {
			delete(s.arrivals, date)
		}
	}
}

// DayLoad is the load of all devices in one day, late requests included.
type DayLoad struct {
	Date        Date  `json:"date"`
	ScheduledKW Curve `json:"scheduled_kw"`
	// UnmanagedKW is the load had each device run as early as it could.
	UnmanagedKW Curve `json:"unmanaged_kw"`
	// CompetitorKW is the part of ScheduledKW that is bought from a competitor, if any is.
	CompetitorKW Curve `json:"competitor_kw,omitzero"`
	// UndrawnKW is the part of ScheduledKW that is known not to have been drawn, if any is.
	UndrawnKW Curve `json:"undrawn_kw,omitzero"`
	// Came is the day's requests that have a schedule.
	Came Arrivals `json:"came,omitzero"`
}

// DayLoad returns the devices' load on date, which must not be before today.
func (s *State) DayLoad(date Date) DayLoad {
	h := s.site.Horizon(date)
	curve := func(l load) Curve { return l.curve(s.site, h.Start, h.DaySlots()) }
	dayLoad := DayLoad{Date: date, ScheduledKW: curve(s.scheduled), UnmanagedKW: curve(s.unmanaged), Came: s.arrivals[date]}
	if bought := curve(s.bought); sum(bought.Values) > 0 {
		dayLoad.CompetitorKW = bought
	}
	if undrawn := curve(s.undrawn); sum(undrawn.Values) > 0 {
		dayLoad.UndrawnKW = undrawn
	}
	return dayLoad
}
