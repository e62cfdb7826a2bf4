// Package program states the pricing problem, and the subproblems that heuristics
// rest on, as linear and mixed-integer programs.
//
// A device's options are its starts if it is non-preemptive, and the slots of its
// window if it is preemptive. They are numbered from the start of the window.
package program

import (
	"math"

	"offpeak/grid"
	"offpeak/mip"
)

// dust is the share of a device's power or energy that is only a solver's rounding.
const dust = 1e-8

// Block is one device's part of a model.
type Block struct {
	// Power is the kW in each slot of the device's window.
	Power []mip.Expr
	// Inconvenience is the delay cost. Bill, which only a Tariff sets, is the cost of the energy.
	Inconvenience, Bill mip.Expr

	device *grid.Device
	hours  float64
	// settled are the options that are taken in full whatever the solution; open are those to decide on.
	settled []int
	open    []option
	// priced says that the options of a preemptive device have usable and full.
	priced bool
	// keepsBase is 1 only for the base case's run. It exists if base is set.
	keepsBase mip.Var
	base      *grid.Run
}

type option struct {
	index int
	// take is 1 for the chosen start, or the share of topKW drawn in a slot.
	take mip.Var
	// Only a usable slot is drawn from, and a full one is drawn from at MaxKW.
	usable, full mip.Var
}

// AddFree adds a device that may run in any way that serves it, whatever the prices.
func AddFree(m *mip.Model, d *grid.Device, hours float64) *Block {
	all := make([]int, optionCount(d))
	for i := range all {
		all[i] = i
	}
	return addRuns(m, d, hours, nil, all)
}

func addRuns(m *mip.Model, d *grid.Device, hours float64, settled, open []int) *Block {
	b := &Block{Power: make([]mip.Expr, d.To-d.From), device: d, hours: hours, settled: settled}
	if len(open) == 1 {
		b.open = []option{{index: open[0], take: -1}}
	}
	for _, i := range settled {
		b.draw(i, mip.Expr{Const: 1})
	}
	switch len(open) {
	case 0:
	case 1:
		b.draw(open[0], mip.Expr{Const: b.openShare()})
	default:
		var taken []mip.Term
		for _, i := range open {
			o := option{index: i}
			if d.Kind == grid.Preemptive {
				o.take = m.Continuous(0, 1, 0)
			} else {
				o.take = m.Binary(0)
			}
			b.open, taken = append(b.open, o), append(taken, o.take.Times(1))
			b.draw(i, mip.Sum(o.take.Times(1)))
		}
		m.Equal(b.openShare(), taken...)
	}
	return b
}

// draw adds the power and inconvenience of a share of an option.
func (b *Block) draw(index int, share mip.Expr) {
	d, profile := b.device, b.device.ProfileKW
	if d.Kind == grid.Preemptive {
		profile = []float64{b.topKW()}
	}
	for i, kw := range profile {
		b.Power[index+i].Add(kw, share)
		b.Inconvenience.Add(kw*b.hours*d.DelayCost*b.hours*float64(index), share)
	}
}

// Fixed reports whether the device has no choice left.
func (b *Block) Fixed() bool { return len(b.open) < 2 }

// topKW is the most that a preemptive device draws in one slot.
func (b *Block) topKW() float64 { return min(b.device.MaxKW, b.device.EnergyKWh/b.hours) }

// openShare is how many options' worth the open options must supply.
func (b *Block) openShare() float64 {
	return optionsNeeded(b.device, b.hours) - float64(len(b.settled))
}

// optionsNeeded is 1 start, or the slots that a preemptive device needs at full power.
func optionsNeeded(d *grid.Device, hours float64) float64 {
	if d.Kind != grid.Preemptive {
		return 1
	}
	slots := max(1, d.EnergyKWh/(d.MaxKW*hours))
	if whole := math.Round(slots); math.Abs(slots-whole) < dust*whole {
		return whole
	}
	return slots
}

func optionCount(d *grid.Device) int { return d.To - d.From - max(1, len(d.ProfileKW)) + 1 }

// Run reads the device's run from a solution, free of the solver's rounding errors.
func (b *Block) Run(values []float64) grid.Run {
	d := b.device
	if d.Kind != grid.Preemptive {
		chosen := b.open[0]
		for _, o := range b.open[1:] {
			if values[o.take] > values[chosen.take] {
				chosen = o
			}
		}
		return grid.Run{ID: d.ID, Start: d.From + chosen.index, PowerKW: d.ProfileKW}
	}
	power := make([]float64, d.To-d.From)
	for _, i := range b.settled {
		power[i] = 1
	}
	b.readShares(values, power)
	for i := range power {
		power[i] = tidy(power[i] * b.topKW())
	}
	return d.Run(power)
}

// readShares sets the open slots' shares so that they add up exactly.
func (b *Block) readShares(values, shares []float64) {
	missing := b.openShare()
	var adjustable []int
	for _, o := range b.open {
		switch {
		case b.Fixed():
			adjustable = append(adjustable, o.index)
		case b.priced && values[o.usable] < 0.5:
		case b.priced && values[o.full] > 0.5:
			shares[o.index] = 1
		default:
			adjustable = append(adjustable, o.index)
			if share := values[o.take]; share > 1-100*dust {
				shares[o.index] = 1
			} else if share > 100*dust {
				shares[o.index] = share
			}
		}
		missing -= shares[o.index]
	}
	// Slots that are partly used go first: touching another would tie it to them in price.
	for _, anySlot := range []bool{false, true} {
		for _, i := range adjustable {
			if before := shares[i]; before > 0 && before < 1 || anySlot && math.Abs(missing) > dust {
				shares[i] = min(max(before+missing, 0), 1)
				missing -= shares[i] - before
			}
		}
	}
}

// tidy rounds to 12 significant digits, so that 7 kW is not published as 6.999999999999999.
func tidy(kw float64) float64 {
	if kw == 0 {
		return 0
	}
	scale := math.Pow(10, 12-math.Ceil(math.Log10(kw)))
	if scale < 1 || math.IsInf(scale, 0) {
		return kw
	}
	return math.Round(kw*scale) / scale
}

// Hint adds to a warm start the integer values that stand for a run at some prices.
func (b *Block) Hint(start map[mip.Var]float64, run *grid.Run, prices []float64) {
	d := b.device
	if b.base != nil {
		start[b.keepsBase] = indicator(sameRun(d, run, b.base))
	}
	if b.Fixed() {
		return
	}
	if d.Kind != grid.Preemptive {
		for _, o := range b.open {
			start[o.take] = indicator(d.From+o.index == run.Start)
		}
		return
	}
	if !b.priced {
		return
	}
	full, dearest, dearestCost := 0.0, b.open[0], math.Inf(-1)
	for _, o := range b.open {
		t := d.From + o.index
		share := powerAt(run, t) / b.topKW()
		start[o.usable], start[o.full] = indicator(share > dust), indicator(share > 1-dust)
		full += start[o.full]
		if cost := prices[t] + d.DelayCost*b.hours*float64(o.index); share > dust && cost > dearestCost {
			dearest, dearestCost = o, cost
		}
	}
	if full >= b.openShare() {
		start[dearest.full] = 0 // the marginal slot never counts as full
	}
}

func indicator(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func powerAt(run *grid.Run, t int) float64 {
	if i := t - run.Start; i >= 0 && i < len(run.PowerKW) {
		return run.PowerKW[i]
	}
	return 0
}

func sameRun(d *grid.Device, a, b *grid.Run) bool {
	if d.Kind != grid.Preemptive {
		return a.Start == b.Start
	}
	for t := d.From; t < d.To; t++ {
		if math.Abs(powerAt(a, t)-powerAt(b, t)) > dust*d.MaxKW {
			return false
		}
	}
	return true
}
