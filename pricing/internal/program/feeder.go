package program

import (
	"context"
	"errors"
	"slices"

	"offpeak/grid"
	"offpeak/mip"
	"offpeak/scheduler"
)

// ErrTooLarge is returned for a model that would not fit in the solver's memory.
var ErrTooLarge = errors.New("the problem is too large for a mixed-integer program")

// maxCoefficients leaves HiGHS room for its own copies of a model within its 2 GiB.
const maxCoefficients = 3_000_000

// feeder is a model of all devices of a problem, and of the peak that they make.
type feeder struct {
	mip.Model
	problem *grid.Problem
	// blocks has one entry per device, in the problem's order. Twins share a block.
	blocks []*Block
	// billed is the kW in each slot of devices and base load.
	billed              []mip.Expr
	bill, inconvenience mip.Expr
	// unitKW is the power that counts as 1 in the rows.
	unitKW float64
	peakKW mip.Expr
	peak   mip.Var
}

// twin is what makes preemptive devices interchangeable. The mean of their cheapest
// runs is a cheapest run too, so they can all run alike.
type twin struct {
	from, to                    int
	energyKWh, maxKW, delayCost float64
}

func newFeeder(p *grid.Problem) *feeder {
	return &feeder{problem: p, billed: make([]mip.Expr, p.Slots)}
}

// addDevices calls add with each device and its place in the problem, then adds the peak.
func (f *feeder) addDevices(ctx context.Context, add func(d *grid.Device, i, j int) *Block) error {
	p, twins, copies := f.problem, map[twin]*Block{}, map[*Block]float64{}
	for i := range p.Households {
		for j := range p.Households[i].Devices {
			d := &p.Households[i].Devices[j]
			key := twin{d.From, d.To, d.EnergyKWh, d.MaxKW, d.DelayCost}
			b := twins[key]
			if b == nil {
				b = add(d, i, j)
			}
			if d.Kind == grid.Preemptive && p.Margin == 0 { // under a margin, a mean of runs is not allowed
				twins[key] = b
			}
			f.blocks = append(f.blocks, b)
			copies[b]++
			f.unitKW += d.Energy(p.Hours()) / p.Hours() / float64(d.To-d.From)
		}
		if _, _, coefficients := f.Size(); coefficients > maxCoefficients {
			return ErrTooLarge
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	for _, b := range f.blocks {
		if n := copies[b]; n > 0 {
			for k, kw := range b.Power {
				f.billed[b.device.From+k].Add(n, kw)
			}
			f.bill.Add(n, b.Bill)
			f.inconvenience.Add(n, b.Inconvenience)
			delete(copies, b)
		}
	}
	f.addPeak()
	return nil
}

func (f *feeder) addPeak() {
	p := f.problem
	if f.unitKW /= float64(len(f.blocks)); !(f.unitKW > 0) {
		f.unitKW = 1
	}
	f.peak = f.Continuous(0, mip.Inf, 0)
	f.peakKW = mip.Sum(f.peak.Times(f.unitKW))
	for t := range f.billed {
		f.billed[t].Const += p.BaseLoadKW.At(t)
		f.Limit(p.OtherLoadKW.At(t)/f.unitKW, mip.Sum(f.peak.Times(1)).Plus(-1/f.unitKW, f.billed[t]), mip.Inf)
	}
}

// plan reads the runs of a solution into a plan with the given prices.
func (f *feeder) plan(values, prices []float64) *grid.Plan {
	plan, blocks := scheduler.NewPlan(f.problem, prices), f.blocks
	for i, h := range f.problem.Households {
		for j, d := range h.Devices {
			run := blocks[j].Run(values)
			run.ID = d.ID
			plan.Households[i].Devices[j] = run
		}
		blocks = blocks[len(h.Devices):]
	}
	scheduler.Score(f.problem, plan)
	return plan
}

// hint returns the warm start that stands for a plan.
func (f *feeder) hint(plan *grid.Plan) map[mip.Var]float64 {
	var order []*Block
	runs, blocks := map[*Block][]*grid.Run{}, f.blocks
	for _, h := range plan.Households {
		for j := range h.Devices {
			if runs[blocks[j]] == nil {
				order = append(order, blocks[j])
			}
			runs[blocks[j]] = append(runs[blocks[j]], &h.Devices[j])
		}
		blocks = blocks[len(h.Devices):]
	}
	start := map[mip.Var]float64{}
	for _, b := range slices.DeleteFunc(order, (*Block).Fixed) {
		b.Hint(start, meanRun(b.device, runs[b]), plan.Prices)
	}
	return start
}

func meanRun(d *grid.Device, runs []*grid.Run) *grid.Run {
	if len(runs) == 1 {
		return runs[0]
	}
	mean := &grid.Run{Start: d.From, PowerKW: make([]float64, d.To-d.From)}
	for _, run := range runs {
		for k, kw := range run.PowerKW {
			mean.PowerKW[run.Start-d.From+k] += kw / float64(len(runs))
		}
	}
	return mean
}
