package cycle

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/dispatch"
)

// cycleNotice is how long before its start a cycle is left where it is.
const cycleNotice = 30 * time.Minute

// Steer moves energy that has not started among its equally cheap options, for the peak and the
// spot cost. It costs nothing unless a slot has begun or a schedule has changed since the last call.
func (s *State) Steer(now time.Time) {
	if round := s.BeginRound(now); round != nil {
		s.Apply(round.Moves(), now)
	}
}

// Round is the first half of [State.Steer], for a caller that must not keep the state that long.
type Round struct {
	site       Site
	frame      frame
	now        time.Time
	plan       string
	plans      []Plan
	households []Household
	situation  dispatch.Situation
}

// Move is a new schedule for one request.
type Move struct {
	round    *Round
	meter    string
	from, to *Schedule
	// beside is what the meter had, if its requests share a contracted power or a battery.
	beside []*Schedule
}

// BeginRound returns nil if there is nothing to steer for.
func (s *State) BeginRound(now time.Time) *Round {
	open := s.site.Ceil(now)
	reach, _ := s.reach(now)
	// A margin is there so that no run depends on how a tie is broken.
	if !s.site.Steer || s.site.Margin > 0 || open.Equal(s.steered) || !open.Before(reach.End) {
		return nil
	}
	s.steered = open
	latest, _ := s.Latest()
	r := &Round{
		site: s.site, now: now, plan: latest.ID, plans: s.plans, households: slices.Collect(maps.Values(s.households)),
		frame: s.frame(Horizon{Start: open, End: reach.End, SlotMinutes: s.site.SlotMinutes}, open),
	}
	today, slots := s.site.Horizon(s.site.Date(open)), r.frame.Slots()
	problem := s.site.priceLimits(slots)
	problem.Spot, problem.PeakCost, problem.FeederLimitKW = s.window(s.spot, open, slots, 0), s.site.PeakCost, s.site.FeederLimitKW
	r.situation = dispatch.Situation{Problem: problem, Prices: s.pricesFrom(open, slots), LoadKW: s.loadFrom(open, slots)}
	s.paidPeaks(&r.situation, r.frame)
	for _, p := range s.plans {
		if p.Date == today.Date && p.SlotMinutes == s.site.SlotMinutes {
			problem.Expected = s.expected[p.ID]
		}
	}
	return r
}

// Moves works out the round. It does not touch the state.
func (r *Round) Moves() (moves []Move) {
	slices.SortFunc(r.households, func(a, b Household) int { return cmp.Compare(a.Meter, b.Meter) })
	situation := r.situation
	var candidates []Move
	stores := map[int]Entry{}
	for _, h := range r.households {
		for _, e := range r.steerable(h) {
			if d, movable := r.device(h, e); movable {
				move := Move{round: r, meter: h.Meter, from: e.Schedule}
				if r.site.shares(&h) {
					move.beside = h.runs()
				}
				if e.IsStore() {
					stores[len(candidates)] = e
				}
				situation.Devices, candidates = append(situation.Devices, d), append(candidates, move)
			}
		}
	}
	if len(candidates) == 0 {
		return nil
	}
	situation.Coming = r.stillExpected()
	runs := dispatch.Steer(&situation)
	for _, i := range slices.Sorted(maps.Keys(runs)) {
		move := candidates[i]
		if e, isStore := stores[i]; isStore {
			move.to = r.site.complete(e, r.site.task(e, r.frame), r.frame, runs[i]).Schedule
		} else {
			move.to = move.from.withPower(r.frame.Time(runs[i].Start), r.site.SlotMinutes, runs[i].PowerKW)
		}
		moves = append(moves, move)
	}
	return moves
}

// steerable returns the requests of h that may be moved. Of those that share a contracted
// power, it is the one that has most left to draw, since two could take the same room.
func (r *Round) steerable(h Household) (entries []Entry) {
	for _, at := range []time.Time{r.frame.open, r.frame.End} {
		if _, control := ControlPrice(r.plans, h.Meter, at); control {
			return nil
		}
	}
	movesAlone := r.site.movesAlone(h, r.frame)
	for _, e := range h.Requests {
		run := e.Schedule
		if run == nil || e.ChargeNow || run.Skipped || !run.End.After(r.frame.open) || run.SlotMinutes != r.site.SlotMinutes || !r.site.Floor(run.Start).Equal(run.Start) {
			continue
		}
		// An incentive is paid for one run, and a competitor's part is not the provider's to move.
		if !run.Coordinated && run.CompetitorKW == nil && movesAlone(e) && (!e.cycle() || run.Start.Sub(r.now) >= cycleNotice) {
			entries = append(entries, e)
		}
	}
	if len(entries) > 1 && r.site.limited(h.Meter) {
		leftKWh := func(e Entry) float64 { return e.Schedule.Power().Integral(r.frame.open, r.frame.End) }
		return []Entry{slices.MaxFunc(entries, func(a, b Entry) int { return cmp.Compare(leftKWh(a), leftKWh(b)) })}
	}
	return entries
}

// device returns a request as the dispatch sees it.
func (r *Round) device(h Household, e Entry) (d dispatch.Device, movable bool) {
	f, run := r.frame, e.Schedule
	if r.site.limited(h.Meter) {
		d.RoomKW = r.roomKW(h, e)
	}
	if e.IsStore() {
		store := r.site.task(e, f).device
		if store == nil || r.site.unfinished(e, f.open, f.End) {
			return d, false
		}
		d.Device, d.Run, d.FloorKW = *store, r.site.runOf(run, store, f), make([]float64, f.Slots())
		for t, kw := range r.site.useKW(&h, f) {
			d.FloorKW[t] = min(-kw, device.PowerAt(&d.Run, t))
		}
		return d, true
	}
	d.Kind = e.Kind
	from, to := later(f.open, r.site.Ceil(e.Earliest)), earlier(f.End, r.site.Floor(e.Deadline))
	if e.cycle() {
		from = later(from, r.site.Ceil(r.now.Add(cycleNotice)))
		if run.Start.Before(from) || run.End.After(to) {
			return d, false
		}
		d.Kind, d.ProfileKW = grid.NonPreemptive, run.PowerKW // its pauses stay as they are
	}
	if !from.Before(to) {
		return d, false
	}
	d.ID, d.From, d.To, d.DelayCost = e.ID, f.SlotAt(from), f.SlotAt(to), run.DelayCost
	d.MaxKW, d.MinKW, d.MaxStarts = run.MaxKW, run.MinKW, run.MaxStarts
	d.Run = grid.Run{Start: f.SlotAt(run.Start), PowerKW: run.PowerKW}
	return d, true
}

// roomKW returns what a contract leaves for one request beside the meter's others.
func (r *Round) roomKW(h Household, e Entry) []float64 {
	roomKW := r.site.contract(h.Meter).roomKW(r.site, r.frame.Horizon)
	slots := r.frame.Curve(roomKW)
	for _, other := range r.site.live(h, r.now, r.frame.open, r.frame.End) {
		if other.ID == e.ID {
			continue
		}
		if other.Schedule == nil { // it waits for its plan, and may need all the room
			for t := range slots.Overlap(other.Earliest, other.Deadline) {
				roomKW[t] = 0
			}
			continue
		}
		for t, kw := range other.Schedule.Power().Resample(slots.Start, slots.SlotMinutes, len(roomKW)) {
			if kw > 0 {
				roomKW[t] -= max(kw, other.Schedule.MinKW)
			}
		}
	}
	return roomKW
}

// stillExpected returns the dispatch's Coming: which of an expected day's devices have yet to come.
func (r *Round) stillExpected() func(*grid.ExpectedDay) iter.Seq[*grid.Device] {
	today := r.site.Horizon(r.site.Date(r.frame.open))
	open, midnight, end := today.SlotAt(r.frame.open), today.DaySlots(), today.SlotAt(r.frame.End)
	// A device that has asked since the plan was made is not expected again while its window lasts.
	type appliance struct {
		meter string
		kind  grid.Kind
		maxKW float64
	}
	busyUntil := map[appliance]int{}
	for _, h := range r.households {
		for i := range h.Requests {
			if e := &h.Requests[i]; e.Schedule != nil && e.Deadline.After(r.now) && e.Earliest.Before(r.now) {
				busyUntil[appliance{h.Meter, e.Kind, e.Schedule.MaxKW}] = today.SlotAt(e.Deadline)
			}
		}
	}
	var coming grid.Device
	return func(day *grid.ExpectedDay) iter.Seq[*grid.Device] {
		return func(yield func(*grid.Device) bool) {
			for _, h := range day.Households {
				for i := range h.Devices {
					d := &h.Devices[i]
					if d.From <= open || d.From >= midnight || d.To > end || d.From < busyUntil[appliance{h.ID, d.Kind, d.MaxKW}] {
						continue
					}
					coming = *d
					coming.From, coming.To = d.From-open, d.To-open
					if d.Store != nil {
						coming.Store = shifted(d.Store, open, end-open)
					}
					if !yield(&coming) {
						return
					}
				}
			}
		}
	}
}

// Apply makes moves, all or some of one round's. It drops those that are outdated, and the next
// round then makes up for them.
func (s *State) Apply(moves []Move, now time.Time) {
	latest, _ := s.Latest()
	steered := s.steered
	for _, move := range moves {
		h := s.Household(move.meter).clone()
		e, _ := h.Find(move.from.ID)
		current := move.round.plan == latest.ID && move.round.frame.open.Equal(s.site.Ceil(now))
		if !current || e.Schedule != move.from || move.beside != nil && !slices.Equal(move.beside, h.runs()) {
			steered = time.Time{}
			continue
		}
		e.Schedule = move.to
		h.put(e)
		s.reprice(&h, now)
		s.set(h, now)
	}
	s.steered = steered
}

// Expect gives a state that was loaded the expected days of one of its plans.
func (s *State) Expect(record Record) {
	s.expected[record.Plan.ID] = record.Inputs.Expected
	maps.DeleteFunc(s.expected, func(id string, _ []grid.ExpectedDay) bool { return id < string(record.Plan.Date.AddDays(-1)) })
}

// withoutMeter returns expected days less one meter, and whether it was there.
func withoutMeter(days []grid.ExpectedDay, meter string) (_ []grid.ExpectedDay, found bool) {
	days = slices.Clone(days)
	for i, day := range days {
		days[i].Households = slices.DeleteFunc(slices.Clone(day.Households), func(h grid.Household) bool { return h.ID == meter })
		found = found || len(days[i].Households) < len(day.Households)
	}
	return days, found
}
