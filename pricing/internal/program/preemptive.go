package program

import (
	"math"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
)

// preemptive is the block of a device that shares its energy among the slots of its window.
type preemptive struct {
	usage  Usage
	device *grid.Device
	hours  float64
	// settled are the options that are full in every solution; open are those to decide on.
	settled []int
	open    []openSlot
	// priced says that the open slots have usable and full.
	priced bool
	// keepsBase is 1 only for the base case's run. It exists if base is set.
	keepsBase mip.Var
	base      *grid.Run
}

type openSlot struct {
	index int
	// take is the share of topKW that is drawn.
	take mip.Var
	// Only a usable slot is drawn from, and a full one is drawn from at MaxKW.
	usable, full mip.Var
}

func (b *preemptive) Usage() *Usage { return &b.usage }

func (b *preemptive) addFree(m *mip.Model) {
	all := make([]int, len(b.usage.Power))
	for i := range all {
		all[i] = i
	}
	b.addRuns(m, nil, all)
}

// addRuns fills the settled slots, and shares the rest of the energy among the open ones.
func (b *preemptive) addRuns(m *mip.Model, settled, open []int) {
	b.settled = settled
	for _, i := range settled {
		b.draw(i, constant(1))
	}
	if len(open) == 1 {
		b.open = []openSlot{{index: open[0]}}
		b.draw(open[0], constant(b.openShare()))
	} else if len(open) > 1 {
		var taken []mip.Term
		for _, i := range open {
			o := openSlot{index: i, take: m.Continuous(0, 1, 0)}
			b.open, taken = append(b.open, o), append(taken, o.take.Times(1))
			b.draw(i, mip.Sum(o.take.Times(1)))
		}
		m.Equal(b.openShare(), taken...)
	}
}

// draw adds the power and inconvenience of a share of a slot.
func (b *preemptive) draw(index int, share mip.Expr) {
	b.usage.Power[index].Add(b.topKW(), share)
	b.usage.Inconvenience.Add(b.topKW()*b.hours*b.device.DelayCost*b.hours*float64(index), share)
}

// fixed reports whether the device has no choice left.
func (b *preemptive) fixed() bool { return len(b.open) < 2 }

// topKW is the most that the device draws in one slot.
func (b *preemptive) topKW() float64 { return min(b.device.MaxKW, b.device.EnergyKWh/b.hours) }

// slotsNeeded is how many slots the device needs at topKW.
func (b *preemptive) slotsNeeded() float64 {
	slots := max(1, b.device.EnergyKWh/(b.device.MaxKW*b.hours))
	if whole := math.Round(slots); math.Abs(slots-whole) < roundoff*whole {
		return whole
	}
	return slots
}

// openShare is how many slots' worth the open slots must supply.
func (b *preemptive) openShare() float64 { return b.slotsNeeded() - float64(len(b.settled)) }

func (b *preemptive) Run(values []float64) grid.Run {
	power := make([]float64, len(b.usage.Power))
	for _, i := range b.settled {
		power[i] = 1
	}
	b.readShares(values, power)
	for i := range power {
		power[i] = tidy(power[i] * b.topKW())
	}
	return b.device.Run(power)
}

// readShares sets the open slots' shares so that they add up exactly.
func (b *preemptive) readShares(values, shares []float64) {
	missing := b.openShare()
	var adjustable []int
	for _, o := range b.open {
		switch {
		case b.fixed():
			adjustable = append(adjustable, o.index)
		case b.priced && values[o.usable] < 0.5:
		case b.priced && values[o.full] > 0.5:
			shares[o.index] = 1
		default:
			adjustable = append(adjustable, o.index)
			if share := values[o.take]; share > 1-100*roundoff {
				shares[o.index] = 1
			} else if share > 100*roundoff {
				shares[o.index] = share
			}
		}
		missing -= shares[o.index]
	}
	// Slots that are partly used go first: touching another would tie it to them in price.
	for _, anySlot := range []bool{false, true} {
		for _, i := range adjustable {
			if before := shares[i]; before > 0 && before < 1 || anySlot && math.Abs(missing) > roundoff {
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

func (b *preemptive) Hint(start map[mip.Var]float64, run *grid.Run, prices []float64) {
	if !b.priced {
		return
	}
	d := b.device
	if b.base != nil {
		start[b.keepsBase] = indicator(device.SameRun(d, run, b.base, roundoff))
	}
	full, dearest, dearestCost := 0.0, b.open[0], math.Inf(-1)
	for _, o := range b.open {
		t := d.From + o.index
		share := device.PowerAt(run, t) / b.topKW()
		start[o.usable], start[o.full] = indicator(share > roundoff), indicator(share > 1-roundoff)
		full += start[o.full]
		if cost := prices[t] + d.DelayCost*b.hours*float64(o.index); share > roundoff && cost > dearestCost {
			dearest, dearestCost = o, cost
		}
	}
	if full >= b.openShare() {
		start[dearest.full] = 0 // the marginal slot never counts as full
	}
}
