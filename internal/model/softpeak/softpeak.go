// Package softpeak is a smooth stand-in for the cost of the peak.
//
// The true cost, c·max(load), gives no credit for lowering one of two equal peaks, so
// local moves stall on it. The stand-in is
//
//	c·level + c/(2·width) · Σ max(0, load[t] + bias[t] − level)²
//
// at the level that makes it least. It tends to the true cost as the width shrinks, or
// at a fixed width as Sharpen is repeated (the method of multipliers).
package softpeak

import "slices"

// Penalty follows one load curve. Change the load through Add, and call Fit now and then.
type Penalty struct {
	// LoadKW is the feeder's load in each slot.
	LoadKW []float64

	cost, widthKW, stiffness, levelKW float64
	// zeroKW is the load above which each slot is penalized: level less bias.
	zeroKW, biasKW []float64
}

// New returns a penalty on loadKW, which it keeps. Cost and width must be positive.
func New(loadKW []float64, cost, widthKW float64) *Penalty {
	p := &Penalty{LoadKW: loadKW, cost: cost, zeroKW: make([]float64, len(loadKW)), biasKW: make([]float64, len(loadKW))}
	p.SetWidth(widthKW)
	return p
}

// SetWidth sets the softness, and forgets what Sharpen has learnt.
func (p *Penalty) SetWidth(widthKW float64) {
	p.widthKW, p.stiffness = widthKW, p.cost/widthKW
	clear(p.biasKW)
	p.Fit()
}

// Fit moves the level to where the penalty is least for the present load.
func (p *Penalty) Fit() {
	// Newton's method on a convex, piecewise linear function: exact in a few steps.
	level, above := p.levelKW, -1
	for range len(p.LoadKW) + 2 {
		sum, count := 0.0, 0
		for t, kw := range p.LoadKW {
			kw += p.biasKW[t]
			if kw > level {
				sum += kw
				count++
			}
		}
		if count == above {
			break
		}
		above = count
		if count == 0 {
			level = slices.Max(p.LoadKW) - p.widthKW
		} else {
			level = (sum - p.widthKW) / float64(count)
		}
	}
	p.levelKW = max(level, 0) // a feeder that only exports has no peak
	for t, bias := range p.biasKW {
		p.zeroKW[t] = p.levelKW - bias
	}
}

// Sharpen makes the slots that are penalized now dearer from here on.
func (p *Penalty) Sharpen() { p.Tighten(p.widthKW, 1) }

// Tighten takes a part, from 0 to 1, of a step of Sharpen, and sets the softness. What has been learnt stays.
func (p *Penalty) Tighten(widthKW, part float64) {
	p.Fit()
	for t, bias := range p.biasKW {
		p.biasKW[t] = ((1-part)*bias + part*p.excess(t)) * (widthKW / p.widthKW)
	}
	p.widthKW, p.stiffness = widthKW, p.cost/widthKW
	p.Fit()
}

// SetCost changes what a kW of the peak costs.
func (p *Penalty) SetCost(cost float64) { p.cost, p.stiffness = cost, cost/p.widthKW }

// Value returns the penalty.
func (p *Penalty) Value() float64 {
	sum := 0.0
	for t := range p.LoadKW {
		sum += p.excess(t) * p.excess(t)
	}
	return p.cost*p.levelKW + p.stiffness/2*sum
}

// Marginal returns the cost of one more kW in slot t. After Fit these sum to at most c.
func (p *Penalty) Marginal(t int) float64 { return p.stiffness * p.excess(t) }

// Change returns what kw more in slot t would add to the penalty.
func (p *Penalty) Change(t int, kw float64) float64 {
	over := p.LoadKW[t] - p.zeroKW[t]
	before, after := positive(over), positive(over+kw)
	return p.stiffness / 2 * (after*after - before*before)
}

// Add adds kw to slot t, and returns what that added to the penalty.
func (p *Penalty) Add(t int, kw float64) float64 {
	change := p.Change(t, kw)
	p.LoadKW[t] += kw
	return change
}

// BestTransfer returns the kW, at most limit, that are best moved from one slot to
// another when each kW moved earns gain.
func (p *Penalty) BestTransfer(from, to int, gain, limit float64) float64 {
	source, sink := p.LoadKW[from]-p.zeroKW[from], p.LoadKW[to]-p.zeroKW[to]
	pull := gain / p.stiffness
	var kw float64
	switch {
	case source+sink > max(pull, -pull): // both end up penalized
		kw = (pull + source - sink) / 2
	case pull > 0:
		kw = pull - sink
	default:
		kw = source + pull
	}
	return min(max(kw, 0), limit)
}

// PeakKW returns the true peak.
func (p *Penalty) PeakKW() float64 {
	peak := 0.0
	for _, kw := range p.LoadKW {
		if kw > peak {
			peak = kw
		}
	}
	return peak
}

func (p *Penalty) excess(t int) float64 { return positive(p.LoadKW[t] - p.zeroKW[t]) }

// positive is max(x, 0) without the built-in's care for NaN and signed zero.
func positive(x float64) float64 {
	if x > 0 {
		return x
	}
	return 0
}
