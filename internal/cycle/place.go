package cycle

import (
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/scheduler"
)

// refreshed returns a copy of h in which every request that is due has a schedule.
func (s *State) refreshed(h Household, now time.Time) Household {
	h = h.clone()
	h.forgetExpired(now)
	s.placeDue(&h, now, "")
	s.reprice(&h, now)
	return h
}

// placeDue schedules, at the published prices, each request of h that is due
// and has no schedule, and the one being submitted, if any.
// h must be the caller's own copy.
func (s *State) placeDue(h *Household, now time.Time, submitted string) {
	reach, planned := s.reach(now)
	due := reach
	if !planned {
		due.End = due.FirmUntil // tomorrow's plan may yet come
	}
	s.site.expand(h, now, due.End)
	var which []int
	open := s.site.Ceil(now)
	for i, e := range h.Requests {
		if s.site.due(e, due) && (e.ID == submitted || e.waiting() || s.site.unfinished(e, open, due.End)) {
			which = append(which, i)
		}
	}
	if len(which) > 0 || submitted != "" {
		s.place(h, s.site.withSharers(h, which, open), open, reach.End, now)
	}
	for range maxLookAheadHours/24 + 2 { // a store may now leave the next day another level, and that day the next
		which = s.site.handOver(h, open)
		if which == nil {
			break
		}
		s.place(h, s.site.withSharers(h, which, open), open, reach.End, now)
	}
}

// withSharers adds the requests that share a contracted power or a battery with the listed ones.
// They may have to make way, or gain by moving.
func (s Site) withSharers(h *Household, which []int, open time.Time) []int {
	if !s.shares(h) {
		return which
	}
	for i, e := range h.Requests {
		if e.Schedule != nil && !e.over(open) && !slices.Contains(which, i) {
			which = append(which, i)
		}
	}
	return which
}

// place gives the listed requests of h their cheapest schedules between open
// and end, one after another, with ties broken away from the peak.
func (s *State) place(h *Household, which []int, open, end, now time.Time) {
	if len(which) == 0 {
		return
	}
	f := s.frame(Horizon{Start: open, End: later(open, end), SlotMinutes: s.site.SlotMinutes}, open)
	if s.runsAtOnce(h, which, open) {
		s.site.placeAtOnce(h, which, f, now)
		return
	}
	problem := s.site.priceLimits(f.Slots())
	prices, loadKW := s.pricesOf(h.Meter, open, f.Slots()), s.loadFrom(open, f.Slots())
	addLoad := func(run *Schedule, sign float64) {
		if run != nil {
			for t, kw := range run.Power().Resample(open, f.SlotMinutes, len(loadKW)) {
				loadKW[t] += sign * kw
			}
			for t, kw := range run.Competitor().Resample(open, f.SlotMinutes, len(loadKW)) {
				loadKW[t] -= sign * kw
			}
		}
	}
	for _, i := range which {
		counted, _ := s.households[h.Meter].Find(h.Requests[i].ID)
		addLoad(counted.Schedule, -1)
	}
	if s.site.shares(h) || len(s.site.CompetitorPrice) > 0 {
		s.site.placeJointly(problem, prices, loadKW, h, which, f, now)
		return
	}
	for _, i := range which {
		var run grid.Run
		t := s.site.task(h.Requests[i], f)
		if t.device != nil {
			run = scheduler.Place(problem, prices, loadKW, t.device)
		}
		h.Requests[i] = s.site.complete(h.Requests[i], t, f, run)
		addLoad(h.Requests[i].Schedule, 1)
	}
}

// reprice brings the costs of h's schedules up to date. h must be the caller's own copy.
func (s *State) reprice(h *Household, now time.Time) {
	known := s.households[h.Meter].runs()
	priced := func(run *Schedule) *Schedule {
		if run == nil || !run.End.After(now) && slices.Contains(known, run) {
			return run
		}
		start := s.site.Floor(run.Start)
		n := s.site.slots(start, s.site.Ceil(run.End))
		power, hours := run.Power().Resample(start, s.site.SlotMinutes, n), s.site.Slot().Hours()
		fresh := *run
		fresh.Cost, fresh.FlatCost = 0, 0
		prices := s.pricesOf(h.Meter, start, n)
		for t, price := range prices {
			fresh.Cost += hours * power[t] * price
			fresh.FlatCost += hours * power[t] * s.site.FlatPrice()
		}
		if run.IsStore() { // it would have lost less
			fresh.FlatCost = run.Unmanaged().Integral(run.Start, run.End) * s.site.FlatPrice()
		}
		s.site.billCompetitor(&fresh, start, prices)
		if run.ShortKWh > 0 { // what was not drawn is not paid for
			drawn := max(0, 1-run.ShortKWh/run.EnergyKWh)
			fresh.Cost, fresh.FlatCost, fresh.CompetitorCost = drawn*fresh.Cost, drawn*fresh.FlatCost, drawn*fresh.CompetitorCost
		}
		if fresh.Cost == run.Cost && fresh.FlatCost == run.FlatCost && slices.Equal(fresh.CompetitorPrices, run.CompetitorPrices) {
			return run
		}
		return &fresh
	}
	for i, e := range h.Requests {
		h.Requests[i].Schedule = priced(e.Schedule)
	}
	for i, run := range h.Past {
		h.Past[i] = priced(run)
	}
}
