package replay

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

// arrival is a request and when it is sent.
type arrival struct {
	at      time.Time
	meter   string
	line    int
	request cycle.Request
	// A store may go on from the request whose ID is follows. from then gives its request for a level.
	follows string
	from    func(level float64) cycle.Request
}

// run is a device's final schedule.
type run struct {
	meter string
	cycle.Schedule
	// homeLoadKW, unless 0, is what a battery's home was found to use.
	homeLoadKW float64
}

// drawnShare is the part of a run that counts as drawn. A meter says how much was not, but not when.
func (r run) drawnShare() float64 {
	if r.ShortKWh <= 0 {
		return 1
	}
	return 1 - ratio(min(r.ShortKWh, r.EnergyKWh), r.EnergyKWh)
}

// drawn returns a request for what the run drew.
func (r run) drawn() cycle.Request {
	if r.isStore() {
		return r.storeRequest(*r.StartLevel)
	}
	request := r.Request()
	request.ProfileKW = slices.Clone(request.ProfileKW)
	for i := range request.ProfileKW {
		request.ProfileKW[i] *= r.drawnShare()
	}
	return request
}

// played is what was published over some days.
type played struct {
	plans    []cycle.Plan // oldest first
	runs     []run
	unserved []Unserved
	// repeats counts the occurrences of standing requests, and one for each that was rejected.
	repeats int
}

// lastDay returns the day on which the last run ends, or atLeast if that is later.
func (p played) lastDay(site cycle.Site, atLeast cycle.Date) cycle.Date {
	for _, r := range p.runs {
		atLeast = max(atLeast, site.Date(r.End.Add(-1)))
	}
	return atLeast
}

// player takes a site through the planning cycle on a clock of its own.
type player struct {
	site     cycle.Site
	forecast func(cycle.Horizon) cycle.Forecast
	// decide returns a solution to in's problem and, if it is a fallback, why.
	decide   func(ctx context.Context, in *cycle.Inputs) (solution *grid.Plan, fallback string, err error)
	progress Progress
	// log is what happened before the first day.
	log []cycle.PastRequest
}

// planTime is when date is planned. A replay plans every day, so where the
// site's cron line skips one it takes the default line.
func planTime(site cycle.Site, date cycle.Date) time.Time {
	at, fires := site.PlanTime(date)
	if !fires {
		site.Cron = cycle.DefaultSite().Cron
		at, _ = site.PlanTime(date)
	}
	return at
}

func daysFrom(first, last cycle.Date) []cycle.Date {
	var dates []cycle.Date
	for date := first; date <= last; date = date.AddDays(1) {
		dates = append(dates, date)
	}
	return dates
}

// play plans the days from first to last, and on until every request's window has closed. No
// request is expected on those further days, since none is played.
func (p player) play(ctx context.Context, first, last cycle.Date, arrivals []arrival) (played, error) {
	slices.SortStableFunc(arrivals, func(a, b arrival) int { return a.at.Compare(b.at) })
	s := session{state: cycle.NewState(p.site, nil, nil), waiting: arrivals, sent: map[[2]string]arrival{}, days: map[cycle.Date]map[string]cycle.HouseholdDay{}}
	s.now, s.loads = planTime(p.site, first), map[cycle.Date]cycle.DayLoad{}
	s.first, s.standing, s.occurred = first, map[[2]string]arrival{}, map[[2]string]bool{}
	dates := daysFrom(first, last)
	for i, date := 0, first; i < len(dates) || len(s.waiting)+len(s.sent) > 0 || date <= s.closes; i, date = i+1, date.AddDays(1) {
		if err := ctx.Err(); err != nil {
			return played{}, err
		}
		now, horizon := planTime(p.site, date), p.site.Horizon(date)
		s.runUntil(now)
		forecast := p.forecast(horizon)
		forecast.MonthPeakKW, _ = p.site.MonthPeakKW(date, s.pastDay) // it is in memory
		if date <= last {
			forecast.History, _ = p.site.Recall(now, s.stored, func() []cycle.PastRequest { return p.log }) // it is in memory
		}
		in, err := s.state.Prepare(date, forecast, now)
		if err != nil {
			return played{}, err
		}
		solution, fallback, err := p.decide(ctx, in)
		if err != nil {
			return played{}, fmt.Errorf("planning %s: %w", date, err)
		}
		plan, err := s.state.Adopt(in, solution, fallback, now)
		if err != nil {
			return played{}, fmt.Errorf("planning %s: %w", date, err)
		}
		s.plans = append(s.plans, plan)
		s.state.Steer(now)
		s.runUntil(horizon.Start)
		s.collect(horizon.Start)
		if i < len(dates) {
			p.progress.report(i+1, len(dates))
		}
	}
	return s.played, nil
}

// session is a play in progress.
type session struct {
	played
	state   *cycle.State
	waiting []arrival
	sent    map[[2]string]arrival // accepted and not yet over, by meter and id
	// standing has the accepted requests that repeat, and occurred their occurrences so far.
	standing map[[2]string]arrival
	occurred map[[2]string]bool
	first    cycle.Date
	// days and loads stand in for the store's tables of those names.
	days  map[cycle.Date]map[string]cycle.HouseholdDay
	loads map[cycle.Date]cycle.DayLoad
	now   time.Time
	// closes is the day on which the last window of an accepted request does.
	closes cycle.Date
}

// runUntil moves the clock on, and steers as the daemon does: once a slot has begun, and after
// requests have come.
func (s *session) runUntil(end time.Time) {
	site := s.state.Site()
	for {
		s.submitUntil(s.now)
		if s.state.Steer(s.now); !s.now.Before(end) {
			break
		}
		next := site.Ceil(s.now).Add(time.Second)
		if len(s.waiting) > 0 && s.waiting[0].at.Before(next) {
			next = s.waiting[0].at
		}
		s.now = next
		if end.Before(next) {
			s.now = end
		}
	}
	if site.Forecast || site.PeakPeriod == cycle.PerMonth {
		changes := s.state.Changes()
		for _, load := range changes.Loads {
			s.loads[load.Date] = load
		}
		for _, day := range changes.Days {
			if s.days[day.Date] == nil {
				s.days[day.Date] = map[string]cycle.HouseholdDay{}
			}
			s.days[day.Date][day.Meter] = day
		}
	}
	s.state.Commit()
}

func (s *session) stored(date cycle.Date) ([]cycle.HouseholdDay, error) {
	return slices.SortedFunc(maps.Values(s.days[date]), func(a, b cycle.HouseholdDay) int { return cmp.Compare(a.Meter, b.Meter) }), nil
}

func (s *session) submitUntil(now time.Time) {
	for ; len(s.waiting) > 0 && !s.waiting[0].at.After(now); s.waiting = s.waiting[1:] {
		a := s.waiting[0]
		key := [2]string{a.meter, a.request.ID}
		_, open := s.sent[key]
		if _, stands := s.standing[key]; open || stands {
			s.unserved = append(s.unserved, a.unserved("id: an open request of this meter has it too"))
		} else if a.request.Repeat != nil {
			s.submitStanding(a)
		} else if receipt := s.state.Submit(a.meter, s.carriedOn(a), a.at); receipt.Status == cycle.Rejected {
			s.unserved = append(s.unserved, a.unserved(receipt.Reason))
		} else {
			s.sent[key], s.closes = a, max(s.closes, s.state.Site().Date(a.request.Deadline.Add(-1)))
		}
	}
}

// collect takes the schedules that are over, which the state will soon forget.
func (s *session) collect(now time.Time) {
	for _, h := range s.state.Households() {
		for _, e := range h.Requests {
			key := [2]string{h.Meter, e.ID}
			s.noteOccurrence(h.Meter, e)
			a, open := s.sent[key]
			if !open || e.Open(now) || e.Schedule == nil && e.Missed == "" {
				continue
			}
			delete(s.sent, key)
			if e.Schedule != nil {
				s.runs = append(s.runs, run{meter: h.Meter, Schedule: *e.Schedule})
			}
			if e.Missed != "" {
				s.unserved = append(s.unserved, a.unserved(e.Missed))
			}
		}
	}
}

func (a arrival) unserved(reason string) Unserved {
	return Unserved{a.line, a.meter, a.request.ID, a.request.Energy(), reason}
}
