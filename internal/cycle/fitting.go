package cycle

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/scheduler"
)

// fitting is one meter's requests, with their whole windows, under its contracted power.
type fitting struct {
	frame
	tasks  []task
	roomKW []float64
	// present has, by task, what is scheduled so far.
	present []grid.Run
	work    int
}

// fittingWork is some hundredths of a second, since a meter waits for the answer.
const fittingWork = 20_000_000

func (s Site) newFitting(meter string, entries []Entry, f frame) fitting {
	fit := fitting{frame: f, roomKW: s.contract(meter).roomKW(s, f.Horizon), present: make([]grid.Run, len(entries)), work: fittingWork}
	runningKW := make([]float64, f.Slots())
	for n, e := range entries {
		t := s.task(e, f)
		if t.device != nil {
			fit.present[n] = s.runOf(e.Schedule, t.device, f)
		}
		for i := 0; t.pinned && t.device != nil && i < len(t.device.ProfileKW); i++ {
			runningKW[t.device.From+i] += t.device.ProfileKW[i]
		}
		fit.tasks = append(fit.tasks, t)
	}
	for t, kw := range runningKW { // what has started runs on, even if the limit was lowered since
		fit.roomKW[t] = max(fit.roomKW[t], kw)
	}
	for n := range fit.tasks {
		fit.confine(&fit.tasks[n], func(t int) float64 { return fit.roomKW[t] - runningKW[t] })
	}
	return fit
}

// confine widens the band of a task's store, if it has one, to what it can do in some room.
func (fit fitting) confine(t *task, roomKW func(slot int) float64) {
	if d := t.device; d != nil && d.Store != nil {
		if missed := reachable(d, t.gauge, fit.frame, func(slot int) float64 { return min(max(roomKW(slot), 0), d.MaxKW) }); missed != "" {
			t.missed = "under contracted_kw, the store " + missed
		}
	}
}

// solve returns, by task, early runs of the chosen tasks that keep within the room together.
// Cycles are first left where they are, which mostly spares the search.
func (fit fitting) solve(chosen func(i int) bool) ([]grid.Run, error) {
	if runs, err := fit.search(chosen, true); err == nil {
		return runs, nil
	}
	return fit.search(chosen, false)
}

func (fit fitting) search(chosen func(i int) bool, keepCycles bool) ([]grid.Run, error) {
	household, runs := grid.Household{ContractedKW: fit.roomKW}, make([]grid.Run, len(fit.tasks))
	var which []int
	for i, t := range fit.tasks {
		if t.device != nil && chosen(i) {
			device := *t.device
			device.DelayCost = 0 // with nothing to pay, the first schedule that fits is a cheapest one
			if run := fit.present[i]; keepCycles && isCycle(&device) && slices.Equal(run.PowerKW, device.ProfileKW) {
				device.From, device.To = run.Start, run.Start+len(run.PowerKW)
			}
			which, household.Devices = append(which, i), append(household.Devices, device)
		}
	}
	if len(which) == 0 {
		return runs, nil
	}
	responder := response.NewResponder(&grid.Problem{Slots: fit.Slots(), SlotMinutes: fit.SlotMinutes})
	responder.GroupWork = fit.work
	found := make([]grid.Run, len(which))
	if err := responder.Respond(&household, found); err != nil {
		return nil, err
	}
	for k, run := range found {
		runs[which[k]] = run
	}
	return runs, nil
}

// ration returns runs that keep within the room. If not all tasks fit, as after downtime or
// under a lowered limit, those that came last get less or nothing, and say so. Stores come after all others.
func (fit fitting) ration(entries []Entry) []grid.Run {
	patient := fit
	patient.work = response.DefaultGroupWork // a promise is at stake
	if runs, err := patient.solve(func(int) bool { return true }); err == nil {
		return runs
	}
	order, served := make([]int, len(entries)), make([]bool, len(entries))
	for i := range order {
		order[i], served[i] = i, fit.tasks[i].pinned
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(fit.tasks[a].gauge.unit, fit.tasks[b].gauge.unit), entries[a].Received.Compare(entries[b].Received))
	})
	runs, _ := fit.solve(func(i int) bool { return served[i] }) // the room was raised to hold these
	fits := func() bool {
		tried, err := fit.solve(func(i int) bool { return served[i] })
		if err == nil {
			runs = tried
		}
		return err == nil
	}
	for _, i := range order {
		t := &fit.tasks[i]
		served[i] = true
		if t.device == nil || fits() {
			continue
		}
		if t.device.Store != nil {
			fit.confine(t, fit.leftBy(runs))
			served[i] = fits()
			continue
		}
		asked, low, high := t.device.EnergyKWh, 0.0, t.device.EnergyKWh
		for high-low > asked/1000 {
			t.device.EnergyKWh = (low + high) / 2
			if fits() {
				low = t.device.EnergyKWh
			} else {
				high = t.device.EnergyKWh
			}
		}
		t.device.EnergyKWh, t.missed = low, "not run: the cycle no longer fits under contracted_kw"
		if asked > 0 {
			t.missed = fmt.Sprintf("%.4g kWh are not served: no more fits under contracted_kw", asked-low)
		}
		if low == 0 {
			t.device = nil
		}
	}
	return runs
}

// leftBy returns the room that runs leave in a slot.
func (fit fitting) leftBy(runs []grid.Run) func(slot int) float64 {
	return func(slot int) float64 {
		leftKW := fit.roomKW[slot]
		for i := range runs {
			if d := fit.tasks[i].device; d != nil {
				leftKW -= device.DrawKW(d, max(0, device.PowerAt(&runs[i], slot)))
			}
		}
		return leftKW
	}
}

// share cuts the listed requests of h to a frame. Under a contract it also returns the room
// that their devices have, and runs that keep within it.
//
// A plan sees only the frame, so it could take room that a later request needs. Hence all
// requests are first fitted over their whole windows, and whatever the plan does not
// decide is held to that schedule.
func (s Site) share(h *Household, which []int, f frame, now time.Time) (tasks []task, roomKW []float64, runs []grid.Run) {
	if !s.limited(h.Meter) || len(which) == 0 {
		for n, i := range which {
			tasks = append(tasks, s.task(h.Requests[i], f))
			tasks[n].shared = h.hasBattery()
		}
		return tasks, nil, nil
	}
	var entries []Entry
	end := f.End
	for _, i := range which {
		entries, end = append(entries, h.Requests[i]), later(end, h.Requests[i].Deadline)
	}
	waiting, _, end := connected(slices.DeleteFunc(s.live(*h, now, f.open, end), func(e Entry) bool {
		return slices.ContainsFunc(entries, func(listed Entry) bool { return listed.ID == e.ID })
	}), f.open, end)
	wide := f
	wide.End = s.Ceil(end)
	// What waits should leave the frame alone, if it can.
	deferred := slices.Clone(waiting)
	for i := range deferred {
		deferred[i].Earliest = later(deferred[i].Earliest, f.End)
	}
	fit := s.newFitting(h.Meter, slices.Concat(entries, deferred), wide)
	runs, err := fit.solve(func(int) bool { return true })
	if err != nil || slices.ContainsFunc(fit.tasks[len(which):], func(t task) bool { return t.missed != "" }) {
		fit = s.newFitting(h.Meter, slices.Concat(entries, waiting), wide)
		runs = fit.ration(slices.Concat(entries, waiting))
	}
	roomKW = fit.roomKW[:f.Slots()]
	for _, run := range runs[len(which):] {
		for t := run.Start; t < min(run.Start+len(run.PowerKW), len(roomKW)); t++ {
			roomKW[t] = max(roomKW[t]-run.PowerKW[t-run.Start], 0)
		}
	}
	for n := range which {
		tasks = append(tasks, s.cut(fit.tasks[n], &runs[n], f))
		tasks[n].shared = true
	}
	return tasks, roomKW, runs[:len(which)]
}

// cut ends a task, and a run that fits it, with the frame. What that run does later is settled.
func (s Site) cut(t task, run *grid.Run, f frame) task {
	slots := f.Slots()
	if d := t.device; d != nil && d.Store != nil {
		levels := device.Levels(d, run, s.Slot().Hours())
		d.Store = shifted(d.Store, 0, slots)
		if d.To > slots { // the next plan goes on from the level that the run has by then
			d.To, d.EndKWh = slots, new(min(max(levels[slots-d.From-1], 0), d.CapacityKWh.At(slots-1)))
			*run = grid.Run{ID: d.ID, Start: d.From, PowerKW: Curve{f.Time(run.Start), s.SlotMinutes, run.PowerKW}.Resample(f.Time(d.From), s.SlotMinutes, slots-d.From)}
		}
	}
	if t.device == nil || t.device.To <= slots {
		return t
	}
	whole, inside := *run, min(max(slots-run.Start, 0), len(run.PowerKW))
	run.PowerKW = run.PowerKW[:inside]
	switch d := t.device; {
	case t.pinned:
		pinned := s.pinnedTask(*d, t.settled[0], f)
		pinned.limited, pinned.missed = t.limited, t.missed
		return pinned
	case !device.Divisible(d) && inside < len(whole.PowerKW):
		return s.pinnedTask(*d, Curve{f.Time(whole.Start), s.SlotMinutes, whole.PowerKW}, f)
	case inside < len(whole.PowerKW) && (d.MaxStarts > 0 || hasShortSlot(whole.PowerKW[inside:], *d)):
		// A new first part could not keep the limits together with this last one.
		return s.limitedTask(*d, s.join(append(t.settled, Curve{f.Time(whole.Start), s.SlotMinutes, whole.PowerKW})), f)
	case inside < len(whole.PowerKW):
		t.settled = append(t.settled, Curve{f.Time(whole.Start + inside), s.SlotMinutes, whole.PowerKW[inside:]})
		d.EnergyKWh = sum(run.PowerKW) * s.Slot().Hours()
		if d.EnergyKWh <= negligibleKWh {
			t.device = nil
			return t
		}
	}
	t.device.To = slots
	return t
}

// household returns the devices of tasks as the planner sees them.
func (s Site) household(of *Household, tasks []task, roomKW []float64, f frame) grid.Household {
	h := grid.Household{ID: of.Meter}
	for _, t := range tasks {
		if t.device != nil {
			h.Devices = append(h.Devices, *t.device)
		}
	}
	if device.Exports(h.Devices) {
		h.BaseLoadKW, roomKW = compact(s.useKW(of, f)), slices.Clone(roomKW)
		for t := range roomKW {
			roomKW[t] += h.BaseLoadKW.At(t)
		}
	}
	h.ContractedKW = compact(roomKW)
	return h
}

// pinHardCycles leaves no choice to the cycles of a household whose best response to the
// base case's prices takes too long to find. It must not cost the others their plan.
func (s *State) pinHardCycles(in *Inputs, f frame, now time.Time) {
	if !slices.ContainsFunc(in.Households, func(h grid.Household) bool { return len(h.ContractedKW) > 0 }) {
		return
	}
	p, err := in.Problem()
	if err != nil {
		return // the caller meets the same error
	}
	prices := scheduler.BasePrices(p)
	for i := range in.Households {
		planned := &in.Households[i]
		if _, err := scheduler.PlaceHousehold(p, prices, nil, planned, nil); err == nil {
			continue
		}
		h := s.refreshed(s.Household(planned.ID), now)
		tasks, roomKW, runs := s.site.share(&h, s.site.decided(&h, f, now), f, now)
		for n, t := range tasks {
			if d := t.device; d != nil && isCycle(d) {
				d.From, d.To = runs[n].Start, runs[n].Start+len(d.ProfileKW)
			}
		}
		*planned = s.site.household(&h, tasks, roomKW, f)
	}
}

// setAsideUnplannable takes out of the plan the households whose stores or phases it cannot take, as
// after a change of the site's method. They are placed at its prices, and must not cost the others their plan.
func (s *State) setAsideUnplannable(in *Inputs) {
	limits, planned := s.site.priceLimits(in.Slots()), len(in.Households)
	in.Households = slices.DeleteFunc(in.Households, func(h grid.Household) bool {
		if !device.AnyGeneral(h.Devices) {
			return false
		}
		limits.Households, limits.Incentives = []grid.Household{h}, nil
		// A battery may be unable to reach its target, since its home uses too little.
		aims := func(d grid.Device) bool { return d.Store != nil && d.DischargeKW > 0 && d.TargetCost > 0 }
		if terms := s.site.Incentives; terms != nil && slices.ContainsFunc(h.Devices, aims) {
			limits.Incentives = &grid.Incentives{DiscomfortLimit: terms.DiscomfortLimit}
		}
		refused := slices.ContainsFunc(h.Devices, func(d grid.Device) bool { return s.site.checkKind(d.Kind) != nil })
		return refused || limits.Validate() != nil || scheduler.Fits(limits) != nil
	})
	if aside := planned - len(in.Households); aside > 0 {
		in.Notes = append(in.Notes, fmt.Sprintf("%d homes have stores or phases that this plan could not take; they follow its prices", aside))
	}
}

// placeJointly gives the listed requests of h their cheapest schedules together.
func (s Site) placeJointly(p *grid.Problem, prices, loadKW []float64, h *Household, which []int, f frame, now time.Time) {
	tasks, runs := s.jointRuns(p, prices, loadKW, h, which, f, now)
	for n, i := range which {
		h.Requests[i] = s.complete(h.Requests[i], tasks[n], f, runs[n])
	}
}

// jointRuns gives the tasks' devices their cheapest runs together, by task. They keep
// their present runs where those are among the cheapest.
func (s Site) jointRuns(p *grid.Problem, prices, loadKW []float64, h *Household, which []int, f frame, now time.Time) ([]task, []grid.Run) {
	tasks, roomKW, runs := s.share(h, which, f, now)
	var present []grid.Run
	for n, t := range tasks {
		if t.device != nil {
			present = append(present, s.runOf(h.Requests[which[n]].Schedule, t.device, f))
		}
	}
	if len(present) == 0 {
		return tasks, make([]grid.Run, len(tasks))
	}
	p.CompetitorPrice = s.competitorPrices(f.Start, prices)
	placed, err := scheduler.PlaceHousehold(p, prices, loadKW, new(s.household(h, tasks, roomKW, f)), present)
	if err != nil && runs != nil { // too many ways to find the cheapest; these runs do fit
		return tasks, runs
	}
	if err != nil { // nor need a battery supply the others
		placed = nil
		for _, d := range s.household(h, tasks, roomKW, f).Devices {
			placed = append(placed, scheduler.Place(p, prices, loadKW, &d))
		}
	}
	runs = make([]grid.Run, len(tasks))
	for n, t := range tasks {
		if t.device != nil {
			runs[n], placed = placed[0], placed[1:]
		}
	}
	return tasks, runs
}

// runOf returns what a schedule, which may be nil, does in a device's window.
func (s Site) runOf(schedule *Schedule, d *grid.Device, f frame) grid.Run {
	part := cmp.Or(s.part(schedule, f.Time(d.From), f.Time(d.To)), &Schedule{Start: f.Start})
	return grid.Run{ID: d.ID, Start: f.SlotAt(part.Start), PowerKW: part.PowerKW, CompetitorKW: part.CompetitorKW}
}
