package cycle

import (
	"math"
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
		if l[slot] += sign * int64(math.Round(kw*microwattsPerKW)); l[slot] == 0 {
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

// DayLoad is the load of all devices in one day, late requests included.
type DayLoad struct {
	Date        Date  `json:"date"`
	ScheduledKW Curve `json:"scheduled_kw"`
	// UnmanagedKW is the load had each device run as early as it could.
	UnmanagedKW Curve `json:"unmanaged_kw"`
	// CompetitorKW is the part of ScheduledKW that is bought from a competitor, if any is.
	CompetitorKW Curve `json:"competitor_kw,omitzero"`
}

// DayLoad returns the devices' load on date, which must not be before today.
func (s *State) DayLoad(date Date) DayLoad {
	h := s.site.Horizon(date)
	curve := func(l load) Curve { return l.curve(s.site, h.Start, h.DaySlots()) }
	dayLoad := DayLoad{Date: date, ScheduledKW: curve(s.scheduled), UnmanagedKW: curve(s.unmanaged)}
	if bought := curve(s.bought); sum(bought.Values) > 0 {
		dayLoad.CompetitorKW = bought
	}
	return dayLoad
}
