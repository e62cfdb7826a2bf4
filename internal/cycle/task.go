package cycle

import (
	"fmt"
	"math"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// frame is the time in which devices are being placed: the slots of a horizon
// from open on. What is scheduled before open stays.
type frame struct {
	Horizon
	open    time.Time
	outdoor weather
}

// task is what is left to decide about one request within a frame.
type task struct {
	// device is nil if the request draws nothing in the frame. A run that
	// cannot move is a device whose window leaves it no choice.
	device *grid.Device
	// settled is the part of the schedule that is not the device's to decide.
	settled []Curve
	// pinned says that settled holds the device's run too.
	pinned bool
	missed string
	// shared says that the device is under a contracted power.
	shared bool
	// limited says that the run is pinned for the sake of the device's limits.
	limited bool
	// gauge is that of a store.
	gauge gauge
}

// due reports whether a request belongs to h: its window opens within the day,
// or lies wholly within the horizon. Any other loses nothing by waiting, but a store, which draws all along. One that
// opens after h keeps its schedule, which it can have if the clock was set back.
func (s Site) due(e Entry, h Horizon) bool {
	if e.ChargeNow {
		return true
	}
	if e.Cancel || e.Repeat != nil || !s.Ceil(e.Earliest).Before(h.End) {
		return false
	}
	return e.Schedule != nil || e.IsStore() || s.Ceil(e.Earliest).Before(h.FirmUntil) || !s.Floor(e.Deadline).After(h.End)
}

// over reports whether a request has nothing left to place from open on.
func (e Entry) over(open time.Time) bool {
	if e.Schedule == nil {
		return !e.waiting()
	}
	if e.IsStore() {
		return !e.Deadline.After(open)
	}
	return !e.Schedule.End.After(open)
}

// unfinished reports whether a store's schedule stops before both its deadline and until.
func (s Site) unfinished(e Entry, open, until time.Time) bool {
	return e.IsStore() && e.Schedule != nil && !e.over(open) && e.Schedule.End.Before(earlier(s.Floor(e.Deadline), until))
}

func (s Site) delayCost(r Request) float64 {
	if r.DelayCost != nil {
		return *r.DelayCost
	}
	return s.DelayCost
}

// task cuts a request to a frame. A window that runs past the frame is cut at
// its end, where the published prices end. What does not fit before then
// follows as early as it can, and the next plan may move it.
func (s Site) task(e Entry, f frame) task {
	from, to := later(s.Ceil(e.Earliest), f.open), earlier(s.Floor(e.Deadline), f.End)
	device := grid.Device{ID: e.ID, Kind: e.Kind, From: f.SlotAt(from), To: f.SlotAt(later(from, to)), DelayCost: s.delayCost(e.Request)}
	if e.ChargeNow && e.Schedule == nil {
		return task{}
	}
	if e.ChargeNow {
		return s.pinnedTask(device, e.Schedule.Power(), f)
	}
	switch e.Kind {
	case grid.Preemptive:
		return s.preemptiveTask(e, device, f)
	case grid.NonPreemptive, grid.Phased:
		return s.cycleTask(e, device, f, from, to)
	case grid.Storage:
		return s.storeTask(e, device, f)
	}
	return task{missed: "not run: " + refuseKind(e.Kind).Error()}
}

// cycleTask is the task of a cycle that may run between from and to. One that has begun keeps its pauses.
func (s Site) cycleTask(e Entry, device grid.Device, f frame, from, to time.Time) task {
	profile, deadline := e.profile(s.SlotMinutes), s.Floor(e.Deadline)
	switch {
	case e.Schedule != nil && (e.Schedule.Start.Before(f.open) && !e.Schedule.Skipped || len(profile) > s.slots(from, deadline)):
		return s.pinnedTask(device, e.Schedule.Power(), f)
	case len(profile) > s.slots(from, deadline):
		return task{missed: fmt.Sprintf("not run: from %s on, the cycle no longer fits before the deadline", s.format(from))}
	case len(profile) > s.slots(from, to):
		return s.pinnedTask(device, Curve{from, s.SlotMinutes, profile}, f)
	}
	if e.phased() {
		device.Task, _ = e.inSlots(s.SlotMinutes)
	} else {
		device.ProfileKW = profile
	}
	return task{device: &device}
}

func (s Site) preemptiveTask(e Entry, device grid.Device, f frame) task {
	var t task
	from, need := f.Time(device.From), e.toScheduleKWh()
	device.MinKW, device.MaxStarts = s.leastKW(e.Request), e.MaxStarts
	done := s.before(e.Schedule, f.open)
	if done != nil {
		t.settled, need = append(t.settled, done.Power()), need-done.EnergyKWh
	}
	if done != nil && need > negligibleKWh && hasShortSlot(done.PowerKW, device) && e.intact() { // a new run might add a second
		return s.limitedTask(device, e.Schedule.Power(), f)
	}
	if done != nil && e.MaxStarts > 0 && need > negligibleKWh {
		device.MaxStarts -= startsOf(done.PowerKW, device)
		// A plan cannot tell running on from starting again, so it leaves a running device alone.
		if (device.MaxStarts <= 0 || done.End.Equal(f.open)) && e.intact() {
			return s.limitedTask(device, e.Schedule.Power(), f)
		}
		if device.MaxStarts <= 0 {
			return s.lastBurstTask(e, done, need, device, f)
		}
	}
	slotKWh := e.limitKW() * s.Slot().Hours()
	if fits := slotKWh * float64(s.slots(from, s.Floor(e.Deadline))); need > fits+negligibleKWh*(1+e.Energy()) {
		t.missed = fmt.Sprintf("%.6g of %.6g kWh are not served: from %s on, no more fits before the deadline", need-fits, e.Energy(), s.format(from))
		need = fits
	}
	device.EnergyKWh, device.MaxKW = min(need, slotKWh*float64(device.To-device.From)), e.limitKW()
	if device.EnergyKWh > negligibleKWh {
		t.device = &device
	}
	if rest := need - device.EnergyKWh; rest > negligibleKWh && device.To < f.SlotAt(s.Floor(e.Deadline)) {
		t.settled = append(t.settled, Curve{f.Time(device.To), s.SlotMinutes, flatOut(rest, e.limitKW(), s.SlotMinutes)})
	}
	return t
}

func startsOf(powerKW []float64, d grid.Device) int {
	return device.Starts(powerKW, device.LeastKW(&d))
}

// intact reports whether a preemptive request's schedule serves it as it now stands.
func (e Entry) intact() bool {
	return math.Abs(e.Schedule.EnergyKWh-e.toScheduleKWh()) <= negligibleKWh && !e.Schedule.End.After(e.Deadline) && slices.Max(e.Schedule.PowerKW) <= e.limitKW()
}

// limitedTask is the task of a run that its device's limits keep from moving.
func (s Site) limitedTask(device grid.Device, run Curve, f frame) task {
	t := s.pinnedTask(device, run, f)
	t.limited = true
	return t
}

// lastBurstTask is the task of a device that has used all its starts, so that it can only run on.
func (s Site) lastBurstTask(e Entry, done *Schedule, needKWh float64, device grid.Device, f frame) task {
	var rest []float64
	if done.End.Equal(f.open) {
		rest = flatOut(needKWh, e.limitKW(), s.SlotMinutes)
		rest = rest[:min(len(rest), s.slots(f.open, s.Floor(e.Deadline)))]
	}
	t := s.limitedTask(device, Curve{done.Start, s.SlotMinutes, slices.Concat(done.PowerKW, rest)}, f)
	if missedKWh := needKWh - sum(rest)*s.Slot().Hours(); missedKWh > negligibleKWh {
		t.missed = fmt.Sprintf("%.6g of %.6g kWh are not served: no more fits before the deadline without a start beyond max_starts", missedKWh, e.Energy())
	}
	return t
}

// negligibleKWh is a remainder too small to schedule: the planner's own rounding.
const negligibleKWh = 1e-6

// pinnedTask is the task of a run that cannot move.
func (s Site) pinnedTask(device grid.Device, run Curve, f frame) task {
	t := task{settled: []Curve{run}, pinned: true}
	from := later(s.Floor(run.Start), f.open)
	power := run.Resample(from, s.SlotMinutes, s.slots(from, earlier(s.Ceil(run.End()), f.End)))
	if slices.ContainsFunc(power, func(kw float64) bool { return kw > 0 }) {
		first := f.SlotAt(from)
		t.device = &grid.Device{ID: device.ID, Kind: grid.NonPreemptive, From: first, To: first + len(power), ProfileKW: power, DelayCost: device.DelayCost}
	}
	return t
}

// complete returns e with the schedule that follows from its task and from
// the run of the task's device. Its costs are yet to be worked out.
func (s Site) complete(e Entry, t task, f frame, run grid.Run) Entry {
	parts := slices.Clone(t.settled)
	switch {
	case t.device == nil || t.pinned:
	case e.IsStore():
		run.Start = max(run.Start, t.device.From) // an empty run has none
		parts = append(parts, Curve{f.Time(t.device.From), s.SlotMinutes, tidy(device.WindowKW(t.device, &run))})
	case e.phased() && device.Skipped(&run):
		parts = append(parts, s.skippedRun(e, f.Time(t.device.From)))
	default:
		parts = append(parts, Curve{f.Time(run.Start), s.SlotMinutes, run.PowerKW})
	}
	before := e
	if e.Missed == "" || e.IsStore() {
		e.Missed = t.missed
	}
	bought, incentive := s.bought(e.Schedule, f, run), s.earned(e.Schedule, f)+run.Incentive
	e.Schedule = nil
	if len(parts) == 0 {
		return e
	}
	whole := s.join(parts)
	if e.preemptive() && !e.ChargeNow && run.CompetitorKW == nil {
		limits := grid.Device{MaxKW: e.limitKW(), MinKW: s.leastKW(e.Request), MaxStarts: e.MaxStarts}
		if powerKW := withoutSecondShortSlot(whole, f.open, limits); powerKW != nil {
			whole.Values, t.limited = powerKW, true
		}
	}
	e.Schedule = Schedule{
		ID: e.ID, Kind: e.Kind, Standing: e.Standing, DelayCost: s.delayCost(e.Request), Shared: t.shared,
		Asked: e.Received.In(s.Location()), ChargeNow: e.ChargeNow, ShortKWh: e.ShortKWh, Limited: run.Limited || t.limited,
		Start: bought.Start, SlotMinutes: bought.SlotMinutes, CompetitorKW: bought.Values, Incentive: incentive, Task: e.Task,
		Earliest: earlier(s.Ceil(later(e.Earliest, e.Received)), whole.Start), Deadline: s.Floor(e.Deadline),
	}.withPower(whole.Start, whole.SlotMinutes, whole.Values)
	if e.Schedule != nil && e.preemptive() {
		e.Schedule.MaxKW, e.Schedule.MinKW, e.Schedule.MaxStarts = e.limitKW(), s.leastKW(e.Request), e.MaxStarts
	}
	if e.IsStore() {
		s.completeStore(e.Schedule, before, t, f, run)
	}
	return e
}

// join adds up curves in the site's slots and zone. A lone one keeps its own slots.
func (s Site) join(parts []Curve) Curve {
	start, end := parts[0].Start, parts[0].End()
	if len(parts) == 1 {
		return Curve{start.In(s.Location()), parts[0].SlotMinutes, parts[0].Values}
	}
	for _, part := range parts {
		start, end = earlier(start, part.Start), later(end, part.End())
	}
	whole := Curve{start.In(s.Location()), s.SlotMinutes, make([]float64, s.slots(start, end))}
	for _, part := range parts {
		copy(whole.Values[s.slots(start, part.Start):], part.Values)
	}
	return whole
}
