package response

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// Soften sets the width of the stand-in for the peak, by which ties are broken.
func (s *State) Soften(widthKW float64) {
	s.feeder.soften(widthKW)
	s.feeder.fit()
}

// TypicalKW returns the mean power of a running device.
func (s *State) TypicalKW() float64 {
	sum, count := 0.0, 0.0
	for _, g := range s.groups {
		for _, d := range g.devices {
			sum += typicalKW(d.Device, d.Form)
			count++
		}
	}
	if count == 0 {
		return 1
	}
	return sum / count
}

func typicalKW(d *grid.Device, form device.Form) float64 {
	if form.Divisible || form.General {
		return min(form.PeakKW, form.DemandKW)
	}
	return form.DemandKW / float64(len(d.ProfileKW))
}

// SoftValue returns the net revenue with the stand-in for the peak.
func (s *State) SoftValue() float64 { return s.feeder.softValue() }

// NetRevenue returns the net revenue of Plan with shedding.
func (s *State) NetRevenue() float64 { return s.feeder.netRevenue() }

// SetGuard sets, from 0 to 1, how far households buy from the competitor in the slots
// where its price may rise; 1 is the most that leaves them indifferent.
func (s *State) SetGuard(share float64) { s.feeder.guard = share }

// BreakTies moves groups among their cheapest schedules, under ever narrower stand-ins
// for the peak, and returns the best plan that it met. It does about the given work.
func (s *State) BreakTies(work int) (*grid.Plan, error) {
	const softenings, mostSweeps = 7, 12
	s.feeder.tuneGuard()
	best, value := s.Plan(true), s.NetRevenue()
	widthKW := s.TypicalKW() * max(4, float64(len(s.groups))/20)
	for range softenings {
		s.Soften(widthKW)
		widthKW /= 4
		for sweep, limit, soft := 0, s.Work()+work/softenings, math.Inf(-1); sweep < mostSweeps && s.Work() < limit; sweep++ {
			for _, g := range s.groups {
				if !g.tied || g.general && s.Work() >= limit { // one sweep of those can take far longer
					continue
				}
				if err := s.respond(g, profitable); err != nil {
					return best, err
				}
				s.feeder.fit()
			}
			s.feeder.tuneGuard()
			if now := s.NetRevenue(); now > value {
				best, value = s.Plan(true), now
			}
			before := soft
			soft = s.SoftValue()
			if soft-before <= 1e-9*math.Abs(soft) {
				break
			}
		}
	}
	return best, nil
}

// Indifference returns the share of the way from the present prices to the target at
// which a group first has a reason to change its schedule, or 1 if it never has.
func (s *State) Indifference(group int, target []float64) float64 {
	g, f := s.groups[group], &s.feeder
	if slices.Equal(target[g.from:g.to], f.prices[g.from:g.to]) {
		return 1
	}
	s.Begin()
	defer s.Undo()
	origin, share := s.undoFeeder.prices, 1.0
	s.probe = append(s.probe[:0], target...)
	keptAtOrigin := s.costAt(g, origin)
	// Newton's method: the least cost is concave and piecewise linear along the way.
	for range 4 {
		kept := s.costAt(g, s.probe)
		f.setPrices(s.probe)
		if s.revise(g, earliest) != nil {
			return share
		}
		saved, lost := kept-s.costAt(g, s.probe), s.costAt(g, origin)-keptAtOrigin
		g.restore()
		if saved <= s.tie*g.demandKW/100 {
			return share
		}
		share *= max(lost, 0) / (max(lost, 0) + saved)
		for t := g.from; t < g.to; t++ {
			s.probe[t] = origin[t] + share*(target[t]-origin[t])
		}
	}
	return share
}

// spread moves groups among their cheapest schedules to the emptiest slots, with the
// provider as supplier unless it is dearer, and returns that plan.
func (s *State) spread() *grid.Plan {
	s.feeder.loyal = true
	defer func() { s.feeder.loyal = false }()
	s.Soften(s.TypicalKW())
	for range min(2, s.problem.DeviceCount()) {
		for _, g := range s.groups {
			s.settle(g)
		}
	}
	return s.Plan(false)
}

// Impatience returns the delay cost per kWh and slot of one of a group's devices, picked by any number.
func (s *State) Impatience(group, pick int) float64 {
	devices := s.groups[group].devices
	return devices[pick%len(devices)].DelayCost * s.hours
}
