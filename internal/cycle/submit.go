package cycle

import (
	"errors"
	"slices"
	"strings"
	"time"
)

// Status is the answer to a request.
type Status string

// The statuses of a receipt.
const (
	Accepted  Status = "accepted"
	Rejected  Status = "rejected"
	Cancelled Status = "cancelled"
)

// Receipt answers a request. Send it only once the changes are stored.
type Receipt struct {
	ID       string `json:"id"`
	Revision int64  `json:"revision,omitempty"`
	Status   Status `json:"status"`
	Field    string `json:"field,omitempty"`
	// Reason begins with Field, if there is one.
	Reason string `json:"reason,omitempty"`
}

// Receive parses a request and submits it.
func (s *State) Receive(meter string, payload []byte, now time.Time) Receipt {
	r, err := ParseRequest(payload)
	if err != nil {
		return s.reject(meter, r, err, now)
	}
	return s.Submit(meter, r, now)
}

// Submit takes a new request, a change, a cancellation or a report of progress. What falls within
// the published prices is scheduled at once. A rejection changes nothing, and
// neither does a repeat.
func (s *State) Submit(meter string, r Request, now time.Time) Receipt {
	if !ValidID(meter) {
		return s.reject(shorten(meter), r, refuse("meter", "%s, got %s", idRule, quote(meter)), now)
	}
	h := s.Household(meter).clone()
	changed, err := s.take(&h, r, now)
	if err != nil {
		return s.reject(meter, r, err, now)
	}
	if changed {
		s.reprice(&h, now)
		s.set(h, now)
	}
	if changed && (r.Progress == nil || r.Progress.Ended) { // other reports are many, and their effect is in the schedule
		s.pending.changes.Accepted = append(s.pending.changes.Accepted, Acceptance{now, meter, r})
	}
	if r.Cancel {
		return Receipt{ID: r.ID, Revision: r.Revision, Status: Cancelled}
	}
	return Receipt{ID: r.ID, Revision: r.Revision, Status: Accepted}
}

func (s *State) reject(meter string, r Request, err error, now time.Time) Receipt {
	receipt := Receipt{ID: shorten(r.ID), Revision: r.Revision, Status: Rejected, Reason: err.Error()}
	if fault, ok := errors.AsType[*FieldError](err); ok {
		receipt.Field = fault.Field
	}
	s.pending.changes.Rejected = append(s.pending.changes.Rejected, Rejection{now, meter, receipt.ID, receipt.Field, receipt.Reason})
	return receipt
}

// take applies r to h, which must be the caller's own copy.
func (s *State) take(h *Household, r Request, now time.Time) (changed bool, err error) {
	if r.Progress != nil && !r.Cancel {
		return s.takeProgress(h, r, now)
	}
	old, known := h.Find(r.ID)
	r = r.completedStore()
	if r.ChargeNow && !r.Cancel {
		r = r.completedNow(old, now)
	}
	if known && (old.same(r) || old.Cancel && r.Cancel) { // before the checks, since time or the site may have moved on
		changed, old.Revision = r.Revision > old.Revision, max(r.Revision, old.Revision)
		h.put(old)
		return changed, nil
	}
	if err := s.site.Check(r); err != nil {
		return false, err
	}
	// Once its deadline has passed, an ID is free for a later window, with revisions of its own.
	if reused := !old.Deadline.IsZero() && !old.Deadline.After(now) && r.Deadline.After(now); !reused {
		if r.Revision > 0 && (r.Revision < old.Revision || r.Revision == old.Revision && old.Cancel) {
			return false, refuse("revision", "%d is outdated: revision %d has been received", r.Revision, old.Revision)
		}
		r.Revision = max(r.Revision, old.Revision)
	}
	if r.Cancel {
		return s.withdraw(h, r, now), nil
	}
	if err := s.site.checkRoom(*h, r, now); err != nil {
		return false, err
	}
	e, err := s.site.succeed(h, old, r, s.weather(), now)
	if err != nil {
		return false, err
	}
	h.put(e)
	h.forgetExpired(now)
	if err := s.site.checkContract(*h, r, now); err != nil {
		return false, err
	}
	return true, s.placeSubmitted(h, r.ID, now)
}

// placeSubmitted schedules a new or changed request. The search for runs that share a contracted
// power and keep their devices' limits can miss a way that it found a moment ago, and a request
// must then be refused rather than accepted and missed.
func (s *State) placeSubmitted(h *Household, id string, now time.Time) error {
	if !s.site.limited(h.Meter) {
		s.placeDue(h, now, id)
		return nil
	}
	before := h.clone()
	s.placeDue(h, now, id)
	for _, e := range h.Requests {
		if was, known := before.Find(e.ID); known && !e.IsStore() && e.Missed != "" && was.Missed == "" && e.ShortKWh <= 0 {
			return refuse("contracted_kw", "leaves no room for this request that keeps every device's min_kw and max_starts; widen or move a window")
		}
	}
	return nil
}

// withdraw cancels a request, and lets those that shared a contracted power or a battery with it use what is freed.
func (s *State) withdraw(h *Household, r Request, now time.Time) (changed bool) {
	changed = s.site.cancel(h, r, now)
	if changed && s.site.shares(h) {
		s.placeDue(h, now, r.ID)
	}
	return changed
}

// checkRoom checks the limits that depend on the time and on the meter's other requests.
func (s Site) checkRoom(h Household, r Request, now time.Time) error {
	if r.Repeat == nil && !r.Deadline.After(now) {
		return refuse("deadline", "%s has passed; it is now %s", s.format(r.Deadline), s.format(now))
	}
	if r.Repeat != nil && r.Repeat.Until != "" && r.Repeat.Until < s.Date(now) {
		return refuse("repeat.until", "%s has passed", r.Repeat.Until)
	}
	if r.Earliest.After(now.AddDate(0, 0, s.Limits.DaysAhead)) {
		return refuse("earliest", "%s is too far off; the limit is %d days ahead", s.format(r.Earliest), s.Limits.DaysAhead)
	}
	open := 0
	for _, e := range h.Requests {
		if e.ID != r.ID && e.Standing == "" && e.Open(now) {
			open++
		}
	}
	if open >= s.Limits.RequestsPerMeter {
		return refuse("id", "this meter has %d open requests, which is the limit; cancel one first", open)
	}
	return nil
}

// succeed returns the entry with which r replaces old, which may be the zero
// Entry. Whatever old has run and r does not continue goes to h's past.
func (s Site) succeed(h *Household, old Entry, r Request, outdoor weather, now time.Time) (Entry, error) {
	e, cut, run := Entry{Request: r, Received: now}, s.Ceil(now), old.Schedule
	earliest := s.Ceil(r.Earliest)
	started := run != nil && !run.Skipped && run.Start.Before(cut) && old.Deadline.After(now)
	continues := started && r.Repeat == nil && r.Kind == old.Kind
	sameBeginning := r.preemptive() && old.preemptive() && old.Deadline.After(now) && r.Repeat == nil && !r.Earliest.After(old.Earliest)
	if sameBeginning {
		e.Delivery = old.Delivery
	}
	switch {
	case r.ChargeNow && r.preemptive():
		return s.interrupt(h, old, e, now)
	case continues && r.preemptive() && r.Earliest.Before(cut):
		// The running slot stays. What ran before the new window is not part of it.
		e.Schedule = s.part(run, s.Floor(r.Earliest), cut)
		if e.Schedule != nil {
			e.Received, cut = old.Received, s.Floor(r.Earliest)
			e.ShortKWh += e.Schedule.Power().Integral(cut, r.Earliest)
		}
		if sameBeginning { // the part before the window was set aside then
			e.ShortKWh = old.ShortKWh
		}
	case continues && r.cycle() && r.samePhases(run) &&
		(r.ChargeNow && run.End.After(now) || !earliest.After(run.Start)) && !r.Deadline.Before(run.End):
		e.Received, e.Schedule = old.Received, run
		return e, nil
	case started && old.cycle() && run.End.After(now):
		return e, s.refuseRunningCycle(run)
	}
	switch {
	case r.ChargeNow && r.cycle():
		s.stop(h, run, cut)
		return s.startCycleNow(*h, e, now)
	case r.IsStore():
		e = s.resumed(old, e, outdoor, now)
		if err := s.checkStoreFit(e, cut); err != nil {
			return e, err
		}
		if e.Schedule != nil {
			cut = e.Schedule.Start
		}
	}
	if r.Repeat == nil {
		deliveredKWh := -e.ShortKWh
		if e.Schedule != nil {
			deliveredKWh += e.Schedule.EnergyKWh
		}
		if err := s.checkFit(r, later(earliest, s.Ceil(now)), deliveredKWh); err != nil {
			return e, err
		}
	}
	s.stop(h, run, cut)
	s.replaceOccurrences(h, r, outdoor, now)
	return e, nil
}

// outlasts reports whether an occurrence finishes on its old terms when r replaces its
// standing request: it has started, or it is too late for the new terms. A store takes them at once.
func (s Site) outlasts(e Entry, r Request, now time.Time) bool {
	if e.Schedule == nil || e.Schedule.Skipped || e.IsStore() && e.Deadline.After(now) {
		return false
	}
	if e.Schedule.Start.Before(s.Ceil(now)) {
		return true
	}
	date := s.Date(e.Earliest)
	if r.Repeat == nil || !r.Repeat.opensOn(date) {
		return false
	}
	successor := r.occurrence(date, s.Location())
	return successor.Earliest.Before(now) && s.checkFit(successor, s.Ceil(now), 0) != nil
}

// stop moves what a run does before cut to h's past.
func (s Site) stop(h *Household, run *Schedule, cut time.Time) {
	if past := s.before(run, cut); past != nil && !past.Skipped {
		h.Past = append(h.Past, past)
	}
}

// cancel ends the request with r's ID, and its occurrences, after the current slot.
func (s Site) cancel(h *Household, r Request, now time.Time) (changed bool) {
	old, known := h.Find(r.ID)
	mark := Entry{Request: Request{ID: r.ID, Revision: r.Revision, Cancel: true, Deadline: old.Deadline}, Received: now}
	if at := strings.LastIndexByte(r.ID, '_'); !known && at > 0 { // an occurrence that is yet to come?
		standing, _ := h.Find(r.ID[:at])
		if date, err := ParseDate(r.ID[at+1:]); err == nil && standing.Repeat != nil {
			known, mark.Deadline = true, standing.occurrence(date, s.Location()).Deadline
		}
	}
	if !known && r.Revision == 0 {
		return false
	}
	h.Requests = slices.DeleteFunc(h.Requests, func(e Entry) bool {
		changedNight := old.Repeat != nil && !e.Cancel && e.ID == occurrenceID(r.ID, s.Date(e.Earliest))
		ends := e.ID == r.ID || e.Standing == r.ID || changedNight
		if ends {
			s.stop(h, e.Schedule, s.Ceil(now))
		}
		return ends
	})
	s.makeRoomForMark(h)
	h.put(mark)
	return true
}

// makeRoomForMark forgets the oldest cancellation, if h remembers as many as
// it may have requests.
func (s Site) makeRoomForMark(h *Household) {
	marks := slices.DeleteFunc(slices.Clone(h.Requests), func(e Entry) bool { return !e.Cancel })
	if len(marks) >= s.Limits.RequestsPerMeter {
		oldest := slices.MinFunc(marks, func(a, b Entry) int { return a.Received.Compare(b.Received) })
		h.Requests = slices.DeleteFunc(h.Requests, func(e Entry) bool { return e.ID == oldest.ID })
	}
}
