package response

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/softpeak"
)

const (
	// softenings is how many ever narrower stand-ins for the peak are tried.
	softenings = 4
	// sweepWork bounds the options looked at for each of them.
	sweepWork = 4_000_000
	// flatteningCost is the least peak cost, relative to the price scale: where the peak
	// is free, flatness still settles what money does not.
	flatteningCost = 1e-9
	// leastMove is the share of a device's power below which a move is rounding error.
	leastMove = 1e-10
	// lonerOptions is how many tied options take as long as one slot of a general device.
	lonerOptions = 4
)

// tiedDevice is a device with more than one cheapest run.
type tiedDevice struct {
	device  *grid.Device
	run     *grid.Run
	options []int
	start   int       // of a cycle
	powerKW []float64 // of a divisible device, over its window
	// loner and present are those of a device of a general kind.
	loner   *Loner
	present grid.Run
}

// tieBreaker moves tied devices one at a time to where the provider likes them best.
type tieBreaker struct {
	devices []tiedDevice
	profit  []float64 // per kW, in each slot
	peak    *softpeak.Penalty
}

// breakTiesSingly is State.BreakTies for devices that each choose for themselves. It looks
// only at those with a choice, and so stays fast at a million devices.
func breakTiesSingly(p *grid.Problem, plan *grid.Plan) {
	devices, options, widthKW := findTies(p, plan)
	if len(devices) == 0 {
		return
	}
	cost := max(p.PeakCost, flatteningCost*p.PriceScale(), math.SmallestNonzeroFloat32)
	b := tieBreaker{devices, make([]float64, p.Slots), softpeak.New(loadKW(p, plan), cost, widthKW)}
	for t := range b.profit {
		b.profit[t] = p.Hours() * (plan.Prices[t] - p.Spot.At(t))
	}
	best := b.value(cost)
	sweeps := min(max(sweepWork/options, 3), 40)
	for range softenings {
		b.peak.SetWidth(widthKW)
		for sweep := range sweeps {
			moved := b.sweep()
			if value := b.value(cost); value > best {
				best = value
				b.keep()
			}
			if sweep > 0 && !moved {
				break
			}
			b.peak.Sharpen()
		}
		widthKW /= 4
	}
}

// loadKW returns the feeder's load under a plan in which nobody buys from a competitor.
func loadKW(p *grid.Problem, plan *grid.Plan) []float64 {
	load := make([]float64, p.Slots)
	for i := range plan.Households {
		for _, run := range plan.Households[i].Devices {
			addPower(load, run.Start, run.PowerKW, 1)
		}
	}
	baseKW, otherKW := p.FixedLoadKW()
	addPower(load, 0, baseKW, 1)
	addPower(load, 0, otherKW, 1)
	return load
}

// findTies also returns the number of tied options, and a softness to start from.
func findTies(p *grid.Problem, plan *grid.Plan) (devices []tiedDevice, options int, widthKW float64) {
	c := device.NewChooser(p, plan.Prices)
	totalKW := 0.0
	for i := range p.Households {
		h, runs := &p.Households[i], plan.Households[i].Devices
		supplying := slices.IndexFunc(runs, func(run grid.Run) bool { return slices.Min(run.PowerKW) < 0 })
		for j := range h.Devices {
			d, run := &h.Devices[j], &runs[j]
			if supplying >= 0 && j != supplying { // it counts on this run
				continue
			}
			if device.General(d) {
				if l := lonerOf(p, plan, i, j, supplying >= 0); l.Tied() {
					devices = append(devices, tiedDevice{device: d, run: run, loner: &l, present: *run})
					options += lonerOptions * (d.To - d.From)
					widthKW = max(widthKW, 4*device.FormOf(d, 1).PeakKW)
					totalKW += d.MaxKW
				}
				continue
			}
			ties := c.Ties(d)
			if len(ties.Tied) < 2 {
				continue
			}
			entry := tiedDevice{device: d, run: run, options: slices.Clone(ties.Tied), start: run.Start}
			if ties.Divisible {
				entry.powerKW = device.WindowKW(d, run)
			}
			devices = append(devices, entry)
			options += len(ties.Tied)
			totalKW += d.Energy(p.Hours()) / p.Hours()
			widthKW = max(widthKW, 4*slices.Max(run.PowerKW))
		}
	}
	return devices, options, max(widthKW, totalKW/20)
}

// lonerOf returns device j of household i. A battery that is idle may come to supply the
// base load. One that supplies already may go on supplying the other runs too.
func lonerOf(p *grid.Problem, plan *grid.Plan, i, j int, supplies bool) Loner {
	h := &p.Households[i]
	terms := device.Terms{Prices: plan.Prices, Weight: 1, Tie: device.TieTolerance * p.PriceScale(), FloorKW: make([]float64, p.Slots)}
	if supplies {
		terms = terms.Beside(device.FloorKW(p, h), plan.Households[i].Devices, j)
	} else if j == device.Supplier(h.Devices) {
		terms.FloorKW = device.FloorKW(p, h)
	}
	return Loner{&h.Devices[j], terms, p.Hours()}
}

// value is the net revenue, up to a constant.
func (b *tieBreaker) value(peakCost float64) float64 {
	value := -peakCost * b.peak.PeakKW()
	for t, kw := range b.peak.LoadKW {
		value += b.profit[t] * kw
	}
	return value
}

func (b *tieBreaker) sweep() (moved bool) {
	for i := range b.devices {
		move := b.restart
		if b.devices[i].powerKW != nil {
			move = b.spread
		} else if b.devices[i].loner != nil {
			move = b.ease
		}
		if move(&b.devices[i]) {
			moved = true
			b.peak.Fit()
		}
	}
	return moved
}

func (b *tieBreaker) ease(d *tiedDevice) bool { return d.loner.Ease(&d.present, b.profit, b.peak) }

// restart gives a cycle its best start.
func (b *tieBreaker) restart(d *tiedDevice) bool {
	before, best := d.start, math.Inf(-1)
	for i, kw := range d.device.ProfileKW {
		b.peak.Add(before+i, -kw)
	}
	for _, start := range d.options {
		gain := 0.0
		for i, kw := range d.device.ProfileKW {
			gain += b.profit[start+i]*kw - b.peak.Change(start+i, kw)
		}
		if gain > best {
			best, d.start = gain, start
		}
	}
	for i, kw := range d.device.ProfileKW {
		b.peak.Add(d.start+i, kw)
	}
	return d.start != before
}

// spread moves a divisible device's power from its worst slots to its best.
func (b *tieBreaker) spread(d *tiedDevice) (moved bool) {
	first, limit := d.device.From, d.device.MaxKW
	for range d.options {
		from, to, worst, best := -1, -1, math.Inf(1), math.Inf(-1)
		for _, t := range d.options {
			worth := b.profit[t] - b.peak.Marginal(t)
			if d.powerKW[t-first] > 0 && worth < worst {
				from, worst = t, worth
			}
			if d.powerKW[t-first] < limit && worth > best {
				to, best = t, worth
			}
		}
		if best <= worst {
			break
		}
		kw := b.peak.BestTransfer(from, to, b.profit[to]-b.profit[from], min(d.powerKW[from-first], limit-d.powerKW[to-first]))
		d.powerKW[from-first] -= kw
		d.powerKW[to-first] = min(d.powerKW[to-first]+kw, limit)
		b.peak.Add(from, -kw)
		b.peak.Add(to, kw)
		moved = moved || kw > leastMove*limit
	}
	return moved
}

// keep writes the present choices into the plan.
func (b *tieBreaker) keep() {
	for _, d := range b.devices {
		switch {
		case d.loner != nil:
			*d.run = d.present
		case d.powerKW != nil:
			*d.run = d.device.Run(slices.Clone(d.powerKW))
		default:
			d.run.Start = d.start
		}
	}
}
