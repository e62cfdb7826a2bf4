package program

import (
	"context"
	"errors"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/mip"
	"offpeak/scheduler"
)

// ErrTooLarge is returned for a model that would not fit in the solver's memory.
var ErrTooLarge = errors.New("the problem is too large for a mixed-integer program")

// maxCoefficients leaves HiGHS room for its own copies of a model within its 2 GiB.
const maxCoefficients = 3_000_000

// WindowSlots counts the slots in all devices' windows, which is about a program's number of variables.
func WindowSlots(p *grid.Problem) (count int) {
	for _, h := range p.Households {
		for _, d := range h.Devices {
			count += d.To - d.From
		}
	}
	return count
}

// feeder is a program with all devices of a problem, and the peak that they make.
type feeder struct {
	*model
	groups  []*group
	members []*member
	// billedKW is the provider's load in each slot, of devices and base load.
	billedKW []mip.Expr
	// bill is what the devices pay the provider.
	bill, inconvenience mip.Expr
	peak                mip.Var
}

// member is a block, and the devices that it stands for: one, or several twins.
type member struct {
	Block
	device *grid.Device
	places []place
}

// place is where a device stands in a problem, and its run in a plan.
type place struct{ household, device int }

func (at place) in(plan *grid.Plan) *grid.Run {
	return &plan.Households[at.household].Devices[at.device]
}

// twin is what makes preemptive devices interchangeable. The mean of their cheapest
// runs is a cheapest run too, so they can all run alike.
type twin struct {
	from, to                    int
	energyKWh, maxKW, delayCost float64
}

// newFeeder sorts the devices into groups, whose blocks are yet to be added.
func newFeeder(p *grid.Problem, state *response.State) (*feeder, error) {
	f, twins := &feeder{model: newModel(p), billedKW: make([]mip.Expr, p.Slots)}, map[twin]*member{}
	for i := range state.Groups() {
		household, indexes, roomKW := state.Members(i)
		h := &p.Households[household]
		g := &group{roomKW: roomKW, floorKW: device.FloorKW(p, h), rivals: map[string]bool{}}
		g.general = slices.ContainsFunc(indexes, func(index int) bool { return device.General(&h.Devices[index]) })
		for _, index := range indexes {
			d, at := &h.Devices[index], place{household, index}
			// A mean of runs may miss a margin, and twins in different groups have different room.
			key, mergeable := twin{d.From, d.To, d.EnergyKWh, d.MaxKW, d.DelayCost}, device.Divisible(d) && p.Margin == 0 && roomKW == nil && !g.general
			if first := twins[key]; mergeable && first != nil {
				first.places = append(first.places, at)
				continue
			}
			block, err := newBlock(d, p.Hours(), g.general)
			if err != nil {
				return nil, err
			}
			added := &member{block, d, []place{at}}
			f.members, g.members = append(f.members, added), append(g.members, added)
			if mergeable {
				twins[key] = added
			}
		}
		if len(g.members) > 0 {
			f.groups = append(f.groups, g)
		}
	}
	return f, nil
}

// addGroups has add put each group's blocks in the program, and sums them.
func (f *feeder) addGroups(ctx context.Context, add func(*group)) error {
	for _, g := range f.groups {
		add(g)
		f.limitToRoom(g)
		if _, _, coefficients := f.Size(); coefficients > maxCoefficients {
			return ErrTooLarge
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	for _, d := range f.members {
		usage, copies := d.Usage(), float64(len(d.places))
		for i, kw := range usage.Power {
			f.billedKW[d.device.From+i].Add(copies, kw)
		}
		f.bill.Add(copies, usage.bill)
		f.inconvenience.Add(copies, usage.Inconvenience)
	}
	return nil
}

// addPeak comes last, when the devices' part of billedKW is complete.
func (f *feeder) addPeak() {
	p := f.problem
	f.peak = f.Continuous(0, mip.Inf, 0)
	for t := range f.billedKW {
		f.billedKW[t].Const += p.BaseLoadKW.At(t)
		f.Limit(p.OtherLoadKW.At(t)/f.unitKW, mip.Sum(f.peak.Times(1)).Plus(-1/f.unitKW, f.billedKW[t]), mip.Inf)
	}
}

func (f *feeder) limitPeak(peakKW float64) { f.SetLimits(f.peak, 0, peakKW/f.unitKW) }

// plan reads the runs of a solution into a scored plan with the given prices. The competitor
// gets the given shares, by slot, of the devices that leave the choice to the feeder.
func (f *feeder) plan(values, prices, shares []float64) *grid.Plan {
	plan := scheduler.NewPlan(f.problem, prices)
	for _, d := range f.members {
		for _, at := range d.places {
			run := d.Run(values)
			run.ID = f.problem.Households[at.household].Devices[at.device].ID
			if shares != nil && d.Usage().competitorKW == nil {
				run = response.Shed(run, shares)
			}
			*at.in(plan) = run
		}
	}
	scheduler.Score(f.problem, plan)
	return plan
}

// hint returns the warm start that stands for a plan.
func (f *feeder) hint(plan *grid.Plan) map[mip.Var]float64 {
	start := map[mip.Var]float64{}
	for _, d := range f.members {
		d.Hint(start, d.meanRun(plan), plan.Prices)
	}
	return start
}

func (d *member) meanRun(plan *grid.Plan) *grid.Run {
	if len(d.places) == 1 {
		return d.places[0].in(plan)
	}
	mean := &grid.Run{Start: d.device.From, PowerKW: make([]float64, d.device.To-d.device.From)}
	for _, at := range d.places {
		for i := range mean.PowerKW {
			mean.PowerKW[i] += device.PowerAt(at.in(plan), mean.Start+i) / float64(len(d.places))
		}
	}
	return mean
}
