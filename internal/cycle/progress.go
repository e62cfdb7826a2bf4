package cycle

import (
	"math"
	"slices"
	"time"
)

// Progress is a meter's report on one of its requests.
type Progress struct {
	// At is when the report was true. Zero means on arrival.
	At time.Time `json:"at,omitzero"`
	// DrawnKWh is all that the request has drawn by then. Only a report with Ended may lack it.
	DrawnKWh *float64 `json:"drawn_kwh,omitempty"`
	// Ended says that the device needs no more: it is full, or has left.
	Ended bool `json:"ended,omitempty"`
	// A store reports its level instead, in the unit in which it was described.
	LevelKWh *float64 `json:"level_kwh,omitempty"`
	Percent  *float64 `json:"percent,omitempty"`
	Celsius  *float64 `json:"celsius,omitempty"`
}

// Delivery is what is known of how a request's schedule has been followed.
type Delivery struct {
	// ShortKWh is as in [Schedule].
	ShortKWh float64 `json:"short_kwh,omitempty"`
	// Checked is the time up to which ShortKWh holds. Older news is ignored.
	Checked time.Time `json:"checked,omitzero"`
	// Reported says that the meter reports progress, which tells more than its readings do.
	Reported bool `json:"reported,omitempty"`
	// Known is a store's latest level that its schedule did not foresee.
	Known *KnownLevel `json:"known,omitempty"`
}

const (
	// A device is left to its schedule while it is off by less than both of these:
	// an amount, and a share of what it has yet to draw.
	slackKWh, slackShare = 0.05, 0.05
	// A report may exceed what the device's stated power allows by this factor, and this much.
	overdrawFactor, overdrawKWh = 2, 1
	// followedShare is the part of its scheduled energy below which a home's reading shows a shortfall.
	followedShare = 0.8
)

func (r Request) checkProgress() error {
	drawn := r.Progress.DrawnKWh
	_, _, levels := r.Progress.reported()
	switch {
	case !r.same(Request{ID: r.ID, Progress: r.Progress}):
		return refuse("progress", "goes with the id alone; send a change to the request as a message of its own")
	case drawn == nil && !r.Progress.Ended && levels == 0:
		return refuse("progress.drawn_kwh", "is required, unless ended is true or a store reports its level")
	case drawn != nil && !(finite(*drawn) && *drawn >= 0):
		return refuse("progress.drawn_kwh", "must be 0 or more, got %g", *drawn)
	}
	return nil
}

// takeProgress applies a report to h, which must be the caller's own copy.
func (s *State) takeProgress(h *Household, r Request, now time.Time) (changed bool, err error) {
	if err := s.site.Check(r); err != nil {
		return false, err
	}
	e, known := h.Find(r.ID)
	if !known {
		return false, refuse("id", "this meter has no request %s", quote(r.ID))
	}
	switch {
	case e.IsStore() && !r.Progress.Ended:
		return s.takeLevel(h, e, *r.Progress, now)
	case e.IsStore() && e.Repeat == nil:
		return s.withdraw(h, Request{ID: e.ID, Revision: e.Revision}, now), nil
	case !e.Cancel && r.Progress.DrawnKWh == nil && !r.Progress.Ended:
		return false, refuse("progress.drawn_kwh", "is required, since only a store has a level")
	case e.Repeat != nil:
		return false, refuse("id", "is that of a standing request; report on one occurrence, such as %s", occurrenceID(r.ID, s.site.Date(now)))
	}
	at, drawnKWh := now, r.Progress.DrawnKWh
	if !r.Progress.At.IsZero() {
		at = earlier(r.Progress.At, now)
	}
	opened := earlier(e.Earliest, e.Received)
	// A run begun by charge_now does not tell what was due before it.
	overtaken := e.Reported && at.Before(e.Checked) || e.ChargeNow && at.Before(e.Received)
	outdated := at.Before(opened) || overtaken && !r.Progress.Ended
	if e.Cancel || outdated {
		return false, nil
	}
	shortKWh := e.ShortKWh
	if drawnKWh != nil {
		mostKW := slices.Max(append([]float64{e.limitKW()}, e.ProfileKW...))
		for _, p := range e.Phases {
			mostKW = max(mostKW, p.PowerKW)
		}
		if *drawnKWh > overdrawFactor*mostKW*at.Sub(opened).Hours()+overdrawKWh {
			return false, refuse("progress.drawn_kwh", "%g kWh cannot have been drawn at %g kW since %s; send kWh for this request, not watt-hours or the meter's total",
				*drawnKWh, mostKW, s.site.format(opened))
		}
		shortKWh = e.scheduledKWh(at) - *drawnKWh
	}
	if r.Progress.Ended {
		return s.end(h, e, shortKWh+e.scheduledKWh(s.site.Ceil(now))-e.scheduledKWh(at), now), nil
	}
	e.Checked, e.Reported = at, true
	switch leftKWh := e.scheduledKWh(e.Deadline) - e.scheduledKWh(at); {
	case e.preemptive() && math.Abs(shortKWh-e.ShortKWh) > max(slackKWh, slackShare*leftKWh):
		s.makeUp(h, e, shortKWh, now)
	case e.cycle() && *drawnKWh == 0 && e.Schedule != nil && !e.ChargeNow && e.scheduledKWh(at.Add(-s.site.Slot()+1)) > 0:
		s.restartCycle(h, e, now)
	default:
		h.put(e)
	}
	return true, nil
}

// scheduledKWh is what the request's schedule draws before a moment.
func (e Entry) scheduledKWh(until time.Time) float64 {
	if e.Schedule == nil {
		return 0
	}
	return e.Schedule.Power().Integral(e.Schedule.Start, until)
}

// DrawnKWh is what the request has drawn by a moment, as far as is known: its schedule so far, less
// what the device is known to be behind.
func (e Entry) DrawnKWh(until time.Time) float64 { return max(0, e.scheduledKWh(until)-e.ShortKWh) }

// end frees what a request no longer needs. Its past notes how much was not drawn.
func (s *State) end(h *Household, e Entry, shortKWh float64, now time.Time) (changed bool) {
	if e.Schedule != nil {
		run := *e.Schedule
		run.ShortKWh = shortKWh
		e.Schedule = &run
		h.put(e)
	}
	return s.withdraw(h, Request{ID: e.ID, Revision: e.Revision}, now)
}

// makeUp schedules anew what a preemptive request has yet to draw.
func (s *State) makeUp(h *Household, e Entry, shortKWh float64, now time.Time) {
	e.ShortKWh, e.Missed = shortKWh, ""
	if e.ChargeNow {
		e = s.site.flatOutFrom(*h, e, now)
	}
	h.put(e)
	s.placeDue(h, now, e.ID)
}

// restartCycle finds a new start for a cycle that has let a whole slot pass without beginning.
func (s *State) restartCycle(h *Household, e Entry, now time.Time) {
	if past := s.site.before(e.Schedule, s.site.Ceil(now)); past != nil {
		past.ShortKWh = past.EnergyKWh
		h.Past = append(h.Past, past)
	}
	e.Schedule = nil
	h.put(e)
	s.placeDue(h, now, e.ID)
}

// Observe takes a meter's reading. A home that drew well below its schedules cannot have followed
// them, so its preemptive requests make up the difference. Solar power or a battery would look
// the same, hence a meter that has been seen to export is left alone, and so is one with a battery.
func (s *State) Observe(meter string, r Reading, now time.Time) {
	if r.KWh < 0 {
		s.exporters[meter] = true
	}
	s.observeUse(s.households[meter], r)
	r, enough := s.gather(meter, r)
	if !enough || s.exporters[meter] || s.households[meter].hasBattery() || r.End.After(now.Add(time.Minute)) {
		return
	}
	var owing []Entry
	var scheduledKWh float64
	for _, e := range s.households[meter].Requests {
		if kwh := e.steadyKWh(r); kwh > 0 && !e.Reported && !r.Start.Before(e.Checked) {
			owing, scheduledKWh = append(owing, e), scheduledKWh+kwh
		}
	}
	if r.KWh >= followedShare*scheduledKWh {
		return
	}
	h := s.Household(meter).clone()
	for _, e := range owing {
		missingKWh := e.steadyKWh(r) * (1 - r.KWh/scheduledKWh)
		e, _ = h.Find(e.ID) // under a contract, making up for another may have moved it
		e.Checked = r.End
		s.makeUp(&h, e, e.ShortKWh+missingKWh, now)
	}
	s.reprice(&h, now)
	s.set(h, now)
}

// gather adds up consecutive readings of under a minute, and reports whether they are enough
// to judge by. In a single one, the steps of the meter's counter would pass for shortfalls.
func (s *State) gather(meter string, r Reading) (Reading, bool) {
	const enough = 5 * time.Minute
	if r.End.Sub(r.Start) >= time.Minute {
		return r, true
	}
	switch before := s.gathered[meter]; {
	case !r.Start.Before(before.Start) && !r.End.After(before.End): // a repeat
		return r, false
	case before.End.Equal(r.Start):
		r.Start, r.KWh = before.Start, before.KWh+r.KWh
	}
	if r.End.Sub(r.Start) < enough {
		s.gathered[meter] = r
		return r, false
	}
	delete(s.gathered, meter)
	return r, true
}

// steadyKWh is what a preemptive request was to draw during a reading. A slot below min_kw is
// left out, since it is open when within it the device draws.
func (e Entry) steadyKWh(r Reading) (kwh float64) {
	if e.Schedule == nil || !e.preemptive() {
		return 0
	}
	for i, hours := range e.Schedule.Power().Overlap(r.Start, r.End) {
		if kw := e.Schedule.PowerKW[i]; kw >= e.Schedule.MinKW-tolerance {
			kwh += kw * hours
		}
	}
	return kwh
}
