package response

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// betteringParts says what part of GroupWork limitsSearch may spend on bettering runs that fit.
const betteringParts = 500

// fittingWork is what limitsSearch may spend on finding runs that fit. That work varies widely as
// time passes, so whoever admits a household in a hurry gets far less of it than a plan does.
func fittingWork(groupWork int) int {
	if groupWork < DefaultGroupWork {
		return groupWork / 150
	}
	return groupWork / 4
}

// firstAttemptWork is about a millisecond.
const firstAttemptWork = 300_000

// mode is what has been decided about one slot of a device that has limits.
type mode uint8

const (
	undecided mode = iota
	on             // from the least power up
	short          // up to the least power, but taking that much room
	off
)

// limitsSearch finds the cheapest runs that keep both a room and the devices' limits, by
// branch and bound. Each node is the enumeration with some slots' modes decided.
type limitsSearch struct {
	*contract
	devices []grid.Device
	jobs    []*job
	roomKW  []float64
	modes   [][]mode // by device and option; nil for a device without limits

	best      []grid.Run
	bestCost  float64
	precision float64
	// order is that in which the devices' faults are mended. An attempt is cut off when the
	// solver's work reaches workLimit.
	order     []int
	workLimit int
	cutOff    bool
}

// keepLimits replaces runs that fit in the room but break their devices' limits.
func (c *contract) keepLimits(devices []grid.Device, jobs []*job, runs []grid.Run, roomKW []float64) error {
	s := limitsSearch{contract: c, devices: devices, jobs: jobs, roomKW: roomKW, modes: make([][]mode, len(devices)), bestCost: math.Inf(1)}
	for j := range devices {
		d := &devices[j]
		s.precision += c.ours.Tie / 2 * jobs[j].DemandKW
		for t := d.From; t < d.To && device.HasLimits(d); t++ {
			s.modes[j] = append(s.modes[j], undecided)
			if roomKW[t] < device.LeastKW(d)*(1-device.FitTolerance) {
				s.modes[j][t-d.From] = off
			}
		}
	}
	s.offer(slices.Clone(runs))
	for first := range devices {
		s.takeTurns(first)
	}
	if s.best == nil && !c.anyFit {
		if err := s.offerAnyFit(); err != nil {
			return err
		}
	}
	s.search()
	switch {
	case s.best == nil && s.cutOff:
		return ErrTooMany
	case s.best == nil:
		return ErrNoRoom
	}
	copy(runs, s.best)
	return nil
}

// search branches first on the devices with the least freedom. Early choices can trap it,
// so until it has runs that fit it makes short attempts, each in another order.
func (s *limitsSearch) search() {
	pressure := func(j int) float64 {
		return device.LeastKW(&s.devices[j]) * s.jobs[j].DemandKW / (s.jobs[j].PeakKW * float64(s.jobs[j].Options))
	}
	for j := range s.devices {
		s.order = append(s.order, j)
	}
	slices.SortStableFunc(s.order, func(a, b int) int { return cmp.Compare(pressure(b), pressure(a)) })
	end, random := s.solver.work+fittingWork(s.GroupWork), rand.New(rand.NewPCG(1, 1))
	for work := firstAttemptWork; ; work += work / 8 {
		s.workLimit, s.cutOff = min(s.solver.work+work, end), false
		if s.best != nil {
			s.workLimit = s.solver.work + s.GroupWork/betteringParts
		}
		s.visit()
		if s.best != nil || !s.cutOff || s.solver.work >= end {
			return
		}
		random.Shuffle(len(s.order), func(a, b int) { s.order[a], s.order[b] = s.order[b], s.order[a] })
	}
}

// offerAnyFit looks for runs that fit with no regard to cost, so that a household for which
// it finds some has them at any prices.
func (s *limitsSearch) offerAnyFit() error {
	free := &contract{Responder: NewResponder(&grid.Problem{Slots: s.problem.Slots, SlotMinutes: s.problem.SlotMinutes}), anyFit: true}
	free.GroupWork = s.GroupWork
	devices, runs := slices.Clone(s.devices), make([]grid.Run, len(s.devices))
	for j := range devices {
		devices[j].DelayCost = 0
	}
	if err := free.schedule(devices, free.jobsOf(devices), runs, s.roomKW); err != nil {
		return err
	}
	s.offer(runs)
	return nil
}

// takeTurns offers the runs that the devices get by choosing one after another, from a first one on.
func (s *limitsSearch) takeTurns(first int) {
	runs, leftKW := make([]grid.Run, len(s.devices)), slices.Clone(s.roomKW)
	for k := range s.devices {
		j := (first + k) % len(s.devices)
		run, fits := s.alone(&s.devices[j], leftKW)
		if !fits {
			return
		}
		runs[j] = run
		addDraw(leftKW, &s.devices[j], &run, -1)
	}
	s.offer(runs)
}

// offer keeps the runs if they can be made to keep the limits and are then the best so far.
// No device can better the kept runs alone.
func (s *limitsSearch) offer(runs []grid.Run) {
	s.rechoose(s.devices, runs, s.roomKW)
	if !followable(s.devices, runs, s.roomKW) {
		return
	}
	for gained := true; gained; {
		gained = s.betterOne(s.devices, runs, s.roomKW)
	}
	cost := 0.0
	for j := range runs {
		cost += s.Cost(&s.devices[j], &runs[j]) / s.hours
	}
	if cost < s.bestCost {
		s.best, s.bestCost = runs, cost
	}
}

func (s *limitsSearch) visit() {
	runs := s.relax()
	if runs == nil {
		return
	}
	j, i := s.fault(runs)
	if j < 0 {
		if followable(s.devices, runs, s.roomKW) {
			s.offer(runs)
		}
		return
	}
	order := []mode{on, off, short}
	if d := &s.devices[j]; device.PowerAt(&runs[j], d.From+i) < device.LeastKW(d)/2 {
		order = []mode{off, on, short}
	}
	for _, m := range order {
		if m == short && slices.Contains(s.modes[j], short) {
			continue
		}
		s.modes[j][i] = m
		if s.startsAllow(j) {
			s.visit()
		}
		s.modes[j][i] = undecided
	}
}

// startsAllow reports whether a device's decided slots can keep within its most starts.
// Leaving out the undecided ones cannot add a start.
func (s *limitsSearch) startsAllow(j int) bool {
	var powerKW []float64 // for a least power of 1
	for _, m := range s.modes[j] {
		if m != undecided {
			powerKW = append(powerKW, [...]float64{on: 1, short: 0.5, off: 0}[m])
		}
	}
	return s.devices[j].MaxStarts == 0 || device.Starts(powerKW, 1) <= s.devices[j].MaxStarts
}

// fault returns an undecided option, and its device, whose decision may mend the runs, or -1.
func (s *limitsSearch) fault(runs []grid.Run) (index, option int) {
	leftKW := roomLeft(s.devices, runs, s.roomKW)
	for _, j := range s.order {
		d, modes := &s.devices[j], s.modes[j]
		broken := device.CheckLimits(d, runs[j].PowerKW) != nil
		for i, m := range modes {
			t := d.From + i
			if m == undecided && device.Short(device.PowerAt(&runs[j], t), device.LeastKW(d)) && (broken || overdrawn(leftKW[t], s.roomKW[t])) {
				return j, i
			}
		}
		if !broken {
			continue
		}
		first := runs[j].Start - d.From
		if i := slices.Index(modes[first:first+len(runs[j].PowerKW)], undecided); i >= 0 {
			return j, first + i
		}
	}
	return -1, -1
}

// relax returns the cheapest runs that keep the decided modes, or nil if none beat the best.
//
// What a slot that is on must draw is taken out of the demand and the room beforehand. A short
// slot has its room set aside, and so stands in a slot of its own after the horizon.
func (s *limitsSearch) relax() []grid.Run {
	slots, toBeat := len(s.roomKW), s.bestCost-s.precision
	roomKW, jobs := append(slices.Clone(s.roomKW), make([]float64, len(s.jobs))...), slices.Clone(s.jobs)
	for j, modes := range s.modes {
		if modes == nil {
			continue
		}
		d, leastKW := s.devices[j], device.LeastKW(&s.devices[j])
		d.To = slots + j + 1
		rest := newJob(&d, s.hours)
		rest.capsKW = make([]float64, rest.Options)
		copy(rest.costs, s.jobs[j].costs)
		for i, m := range modes {
			switch m {
			case undecided:
				rest.capsKW[i] = d.MaxKW
			case on:
				rest.capsKW[i], rest.DemandKW = d.MaxKW-leastKW, rest.DemandKW-leastKW
				roomKW[d.From+i] -= leastKW
				toBeat -= leastKW * rest.costs[i]
			case short:
				rest.capsKW[rest.Options-1], rest.costs[rest.Options-1] = leastKW, rest.costs[i]
				roomKW[d.From+i] -= leastKW
				roomKW[slots+j] = leastKW
			}
		}
		if overdrawn(rest.DemandKW, s.jobs[j].DemandKW) {
			return nil
		}
		if rest.DemandKW < device.FitTolerance*s.jobs[j].DemandKW {
			rest.DemandKW = 0
		}
		jobs[j] = &rest
	}
	for t, kw := range s.roomKW {
		if overdrawn(roomKW[t], kw) {
			return nil
		}
	}
	s.solver.work += 20 * slots * len(jobs)
	err := s.solver.solve(jobs, roomKW, toBeat, s.workLimit-s.solver.work)
	s.cutOff = s.cutOff || errors.Is(err, ErrTooMany)
	if err != nil || s.solver.best >= toBeat {
		return nil
	}
	return s.runsOf(jobs)
}

// runsOf undoes relax's changes to the jobs.
func (s *limitsSearch) runsOf(jobs []*job) []grid.Run {
	runs := make([]grid.Run, len(jobs))
	for j, rest := range jobs {
		for i, m := range s.modes[j] {
			switch m {
			case on:
				rest.windowKW[i] += device.LeastKW(&s.devices[j])
			case short:
				rest.windowKW[i], rest.windowKW[rest.Options-1] = rest.windowKW[rest.Options-1], 0
			}
		}
		runs[j] = rest.run()
	}
	return runs
}
