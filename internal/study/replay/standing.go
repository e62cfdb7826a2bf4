package replay

import "offpeak/internal/cycle"

// submitStanding sends a request that repeats from the first day on, and has an end.
func (s *session) submitStanding(a arrival) {
	// Earlier windows may still be open, and would move a store from its stated level.
	for before := s.state.Site().Date(a.at).AddDays(-1); before < s.first; before = before.AddDays(1) {
		s.state.Submit(a.meter, cycle.Request{ID: a.request.ID + "_" + string(before), Revision: 1, Cancel: true}, a.at)
	}
	if receipt := s.state.Submit(a.meter, a.request, a.at); receipt.Status == cycle.Rejected {
		s.unserved, s.repeats = append(s.unserved, a.unserved(receipt.Reason)), s.repeats+1
		return
	}
	s.standing[[2]string{a.meter, a.request.ID}] = a
	// After a cancelled day a store is taken to be at its least, unless that day states a level of its own.
	day, opens := s.state.Site().OccurrenceFrom(a.request, s.first)
	if opens && day.IsStore() && s.state.Submit(a.meter, day, a.at).Status == cycle.Accepted {
		s.noteOccurrence(a.meter, cycle.Entry{Request: day, Standing: a.request.ID})
	}
}

// noteOccurrence has an entry count as sent, if it is a new occurrence of a standing request.
func (s *session) noteOccurrence(meter string, e cycle.Entry) {
	key := [2]string{meter, e.ID}
	if a, stands := s.standing[[2]string{meter, e.Standing}]; stands && !e.Cancel && !s.occurred[key] {
		a.request = e.Request
		s.sent[key], s.occurred[key], s.repeats = a, true, s.repeats+1
		s.closes = max(s.closes, s.state.Site().Date(e.Deadline.Add(-1)))
	}
}
