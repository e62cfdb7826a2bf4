package papers

import (
	"cmp"
	"context"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/pricing/internal/program"
)

// maxShifts limits the shifts tried, which small problems never reach.
const maxShifts = 5000

// place is where a device stands in a problem, and its run in a plan.
type place struct{ household, device int }

func (at place) of(p *grid.Problem) *grid.Device {
	return &p.Households[at.household].Devices[at.device]
}

func (at place) in(plan *grid.Plan) *grid.Run {
	return &plan.Households[at.household].Devices[at.device]
}

// LoadShifting pushes one device after another out of the peak slot, the least
// inconvenienced first, and keeps a shift if the best prices for it earn more. It stops
// when no device in the peak slot can be shifted with a gain.
func LoadShifting(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	best, left := newIncumbent(p, o), o.count(maxShifts)
	for shifted := true; shifted; {
		peak := peakSlot(p, best.Plan)
		queue := drawingIn(best.Plan, peak, peak+1)
		slices.SortStableFunc(queue, func(a, b place) int { return cmp.Compare(a.of(p).DelayCost, b.of(p).DelayCost) })
		shifted = false
		for _, at := range queue {
			run, ok := pushed(at.of(p), at.in(best.Plan), peak)
			if !ok {
				continue
			}
			plan, err := program.Inverse(ctx, p, withRun(best.Plan, at, run))
			shifted = best.offer(plan)
			left--
			if left == 0 || stopped(ctx, err) {
				return best.Plan, err
			}
			if shifted {
				break
			}
		}
	}
	return best.Plan, nil
}

// drawingIn lists the devices that draw power in slots from to end-1.
func drawingIn(plan *grid.Plan, from, end int) (places []place) {
	for i, h := range plan.Households {
		for j, run := range h.Devices {
			for k, kw := range run.PowerKW {
				if t := run.Start + k; kw > 0 && t >= from && t < end {
					places = append(places, place{i, j})
					break
				}
			}
		}
	}
	return places
}

// pushed returns the run with what it draws in the slot moved to the next slots with
// room, or for a non-preemptive device, started just after the slot. ok is false if the
// window ends too soon.
func pushed(d *grid.Device, run *grid.Run, slot int) (_ grid.Run, ok bool) {
	if !device.FormOf(d, 1).Divisible {
		return grid.Run{ID: d.ID, Start: slot + 1, PowerKW: d.ProfileKW}, slot+1+len(d.ProfileKW) <= d.To
	}
	power, at := device.WindowKW(d, run), slot-d.From
	for i := at + 1; i < len(power); i++ {
		kw := min(power[at], max(0, d.MaxKW-power[i]))
		power[at], power[i], ok = power[at]-kw, power[i]+kw, ok || kw > 0
	}
	return d.Run(power), ok
}

// withRun returns a copy of the plan with one run replaced.
func withRun(plan *grid.Plan, at place, run grid.Run) *grid.Plan {
	changed := &grid.Plan{Prices: plan.Prices, Households: slices.Clone(plan.Households)}
	changed.Households[at.household].Devices = slices.Clone(plan.Households[at.household].Devices)
	*at.in(changed) = run
	return changed
}
