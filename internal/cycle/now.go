package cycle

import (
	"fmt"
	"math"
	"slices"
	"time"

	"offpeak/grid"
)

// timeToMakeUp is how long after its planned end a run that was asked for with charge_now
// and no deadline may still make up what it did not draw.
const timeToMakeUp = 12 * time.Hour

// completedNow fills in what a request with ChargeNow may leave out. With nothing but its ID,
// it stands for old. Without a window it takes that of old while old runs, so that a repeat
// is known as one.
func (r Request) completedNow(old Entry, now time.Time) Request {
	live := old.Repeat == nil && old.Open(now)
	if live && r.same(Request{ID: r.ID, ChargeNow: true}) {
		whole := old.Request
		whole.Revision, whole.ChargeNow = r.Revision, true
		return whole
	}
	if r.Repeat != nil {
		return r
	}
	if r.Earliest.IsZero() {
		r.Earliest = now
		if live && old.ChargeNow {
			r.Earliest = old.Earliest
		}
	}
	if r.Deadline.IsZero() {
		hours := r.runMinutes() / 60
		if r.MaxKW > 0 {
			hours = r.EnergyKWh / r.MaxKW
		}
		r.Deadline = r.Earliest.Add(time.Duration(min(hours, maxWindowHours)*float64(time.Hour)) + timeToMakeUp)
	}
	return r
}

// interrupt starts e, a preemptive request that replaces old, at now. What old's run has drawn
// goes to h's past, and counts towards e as far as it lies in e's window.
func (s Site) interrupt(h *Household, old, e Entry, now time.Time) (Entry, error) {
	run := old.Schedule
	if run != nil && old.cycle() && run.Start.Before(s.Ceil(now)) && run.End.After(now) {
		return e, s.refuseRunningCycle(run)
	}
	if past := s.until(run, now); past != nil {
		h.Past = append(h.Past, past)
		if old.preemptive() && old.Deadline.After(now) {
			from := run.Start // old's ShortKWh, which e has taken over, counts from there
			if e.Earliest.After(old.Earliest) {
				from = earlier(e.Earliest, now)
			}
			e.ShortKWh -= run.Power().Integral(from, now)
		}
	}
	e = s.flatOutFrom(*h, e, now)
	// A request that has fallen behind may still hurry.
	if behind := old.Missed != "" && old.Deadline.Equal(e.Deadline); e.Missed != "" && !behind {
		return e, refuse("deadline", "leaves too little time: %s; leave the deadline out, or ask for less", e.Missed)
	}
	return e, nil
}

// until returns what a schedule runs before a moment, or nil if that is nothing.
func (s Site) until(run *Schedule, moment time.Time) *Schedule {
	past := s.before(run, s.Ceil(moment))
	if past == nil || !past.End.After(moment) {
		return past
	}
	power := slices.Clone(past.PowerKW)
	power[len(power)-1] = run.Power().Integral(s.Floor(moment), moment) / s.Slot().Hours()
	return past.withPower(past.Start, past.SlotMinutes, power)
}

// flatOutFrom gives e all the power that its device and contract allow, in the slots of its
// run that have not begun. Those slots count from the moment at which it was started.
func (s Site) flatOutFrom(h Household, e Entry, now time.Time) Entry {
	run := Curve{Start: now.In(s.Location()).Truncate(time.Second), SlotMinutes: s.SlotMinutes}
	if e.Schedule != nil {
		begun := int(math.Ceil(float64(now.Sub(e.Schedule.Start)) / float64(s.Slot())))
		run.Start, run.Values = e.Schedule.Start, e.Schedule.Power().Resample(e.Schedule.Start, s.SlotMinutes, max(0, begun))
	}
	hours := s.Slot().Hours()
	leftKWh := e.toScheduleKWh() - sum(run.Values)*hours
	for leftKWh > negligibleKWh && run.End().Before(e.Deadline) {
		roomKW := min(e.limitKW(), s.roomAt(h, e.ID, run.End(), now))
		if roomKW < s.leastKW(e.Request) {
			roomKW = 0
		}
		share := min(1, e.Deadline.Sub(run.End()).Hours()/hours)
		kw := min(roomKW*share, leftKWh/hours)
		run.Values, leftKWh = append(run.Values, kw), leftKWh-kw*hours
	}
	e.Missed = ""
	if leftKWh > negligibleKWh {
		e.Missed = fmt.Sprintf("%.6g of %.6g kWh do not fit before %s", leftKWh, e.Energy(), s.format(e.Deadline))
	}
	return s.complete(e, task{settled: []Curve{run}}, frame{}, grid.Run{})
}

// startCycleNow starts e, a non-preemptive request, at now.
func (s Site) startCycleNow(h Household, e Entry, now time.Time) (Entry, error) {
	run := Curve{now.In(s.Location()).Truncate(time.Second), s.SlotMinutes, e.profile(s.SlotMinutes)}
	if end := now.Add(time.Duration(e.runMinutes() * float64(time.Minute))); end.After(e.Deadline) {
		return e, refuse("deadline", "leaves too little time: the cycle would run until %s", s.format(end))
	}
	for i, kw := range run.Values {
		if roomKW := s.roomAt(h, e.ID, run.Time(i), now); kw > roomKW+tolerance {
			return e, refuse("contracted_kw", "leaves %.6g kW at %s, where the cycle draws %.6g", roomKW, s.format(run.Time(i)), kw)
		}
	}
	return s.complete(e, task{settled: []Curve{run}}, frame{}, grid.Run{}), nil
}

// roomAt returns the power that a meter's contract leaves to one request for a slot's length
// from a moment on, beside what can no longer make way for it.
func (s Site) roomAt(h Household, id string, from, now time.Time) float64 {
	if !s.limited(h.Meter) {
		return math.Inf(1)
	}
	span := Horizon{Start: s.Floor(from), End: s.Ceil(from.Add(s.Slot())), SlotMinutes: s.SlotMinutes}
	roomKW := s.contract(h.Meter).roomKW(s, span)
	for _, other := range h.Requests {
		if other.ID == id || other.Schedule == nil {
			continue
		}
		committed := other.ChargeNow || other.cycle() && other.Schedule.Start.Before(s.Ceil(now))
		for t, kw := range other.Schedule.Power().Resample(span.Start, s.SlotMinutes, len(roomKW)) {
			if committed || span.Time(t).Before(now) {
				roomKW[t] -= kw
			}
		}
	}
	return max(0, slices.Min(roomKW))
}

func (s Site) refuseRunningCycle(run *Schedule) error {
	return refuse("id", "the cycle started at %s and runs until %s, so it cannot be moved or changed; cancel it, or use another id",
		s.format(run.Start), s.format(run.End))
}
