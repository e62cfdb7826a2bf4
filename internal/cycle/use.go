package cycle

import (
	"math"
	"slices"
)

// A battery gives back no more than its home uses. So a home with one has its use learnt from its
// readings, hour by hour.

const (
	// latestDayShare is the weight of the latest day in what has been learnt.
	latestDayShare = 0.3
	// A battery holds back when its home uses less than was expected, and the meter then reads
	// about nothing. Such a reading counts as heldBackShare of what the battery was to supply.
	heldBackShare, nothingKW = 0.7, 0.02
)

// useTotals adds up a day's readings beside the schedules, by hour on the site's clocks.
type useTotals [24]struct{ kwh, hours float64 }

func (h Household) hasBattery() bool {
	return slices.ContainsFunc(h.Requests, func(e Entry) bool { return e.Discharges() })
}

// suppliesBeyond reports whether a home's batteries are to give back more than kw in any slot of f.
func (h Household) suppliesBeyond(kw []float64, f frame) bool {
	leftKW := slices.Clone(kw)
	for _, e := range h.Requests {
		if e.Schedule != nil && e.Discharges() {
			for t, powerKW := range e.Schedule.Power().Resample(f.Start, f.SlotMinutes, len(leftKW)) {
				leftKW[t] += min(powerKW, 0)
			}
		}
	}
	return slices.ContainsFunc(leftKW, func(kw float64) bool { return kw < -negligibleKWh })
}

// movesAlone returns a test of whether a request of h can be steered while the others stay or are
// steered too. A battery may count on the runs of other devices, or on the same use as another battery,
// and under a contract other devices may count on the room that it makes.
func (s Site) movesAlone(h Household, f frame) func(Entry) bool {
	useKW := s.useKW(&h, f)
	if s.limited(h.Meter) && h.suppliesBeyond(make([]float64, len(useKW)), f) {
		return func(Entry) bool { return false }
	}
	feedsDevices := h.suppliesBeyond(useKW, f)
	return func(e Entry) bool {
		if !e.Discharges() {
			return !feedsDevices
		}
		return !slices.ContainsFunc(h.Requests, func(other Entry) bool {
			return other.ID != e.ID && other.Discharges() && other.Earliest.Before(e.Deadline) && e.Earliest.Before(other.Deadline)
		})
	}
}

// shares reports whether a meter's requests must be placed together.
func (s Site) shares(h *Household) bool { return s.limited(h.Meter) || h.hasBattery() }

func (s *State) observeUse(h Household, r Reading) {
	if !h.hasBattery() || r.Hours() > 1 {
		return
	}
	kwh := r.KWh
	for _, run := range h.runs() {
		kwh -= run.Power().Integral(r.Start, r.End)
	}
	if math.Abs(r.KWh) < nothingKW*r.Hours() {
		kwh *= heldBackShare
	}
	if s.uses[h.Meter] == nil {
		s.uses[h.Meter] = &useTotals{}
	}
	total := &s.uses[h.Meter][r.Start.In(s.site.Location()).Hour()]
	total.kwh, total.hours = total.kwh+kwh, total.hours+r.Hours()
}

// learnUse moves the readings since its last call into h, the caller's own copy.
func (s *State) learnUse(h *Household) {
	totals := s.uses[h.Meter]
	delete(s.uses, h.Meter)
	if !h.hasBattery() {
		h.UseKW = nil
		return
	}
	for hour := 0; totals != nil && hour < len(totals); hour++ {
		if totals[hour].hours < 0.5 {
			continue
		}
		kw := min(max(totals[hour].kwh/totals[hour].hours, 0), s.site.Limits.DeviceKW)
		if before, known := h.UseKW[hour]; known {
			kw = before + latestDayShare*(kw-before)
		}
		if h.UseKW == nil {
			h.UseKW = map[int]float64{}
		}
		h.UseKW[hour] = math.Round(kw*1000) / 1000
	}
}

// useKW returns what a home with a battery uses beside its devices in each slot of f, or else nil.
func (s Site) useKW(h *Household, f frame) []float64 {
	if !h.hasBattery() {
		return nil
	}
	statedKW, useKW := 0.0, make([]float64, f.Slots())
	for _, e := range h.Requests {
		statedKW = max(statedKW, e.HomeLoadKW)
	}
	for t := range useKW {
		kw, known := h.UseKW[f.Time(t).In(s.Location()).Hour()]
		useKW[t] = statedKW
		if known {
			useKW[t] = kw
		}
	}
	return useKW
}
