package grid

import "slices"

// limitTolerance is the share of a feeder's limit that rounding may add to a load that keeps it.
const limitTolerance = 1e-6

// PeakCharge returns what a peak costs.
func (p *Problem) PeakCharge(peakKW float64) float64 { return p.PeakCost * max(0, peakKW-p.PaidPeakKW) }

// OverloadKW returns by how much a load exceeds FeederLimitKW, or zero.
func (p *Problem) OverloadKW(loadKW float64) float64 {
	if p.FeederLimitKW == 0 || loadKW <= p.FeederLimitKW*(1+limitTolerance) {
		return 0
	}
	return loadKW - p.FeederLimitKW
}

// Unpaid returns the problem whose load is measured from PaidPeakKW up. It has the same plans and net
// revenues, but no paid peak, so that optimizers need not know of one. Without one, it is p itself.
func (p *Problem) Unpaid() *Problem {
	if p.PaidPeakKW == 0 {
		return p
	}
	lowered := func(loadKW Series) Series {
		loadKW = loadKW.Expand(p.Slots)
		for t := range loadKW {
			loadKW[t] -= p.PaidPeakKW
		}
		return loadKW
	}
	unpaid := *p
	unpaid.PaidPeakKW, unpaid.Scenarios = 0, slices.Clone(p.Scenarios)
	if len(p.Scenarios) == 0 || len(p.OtherLoadKW) > 0 {
		unpaid.OtherLoadKW = lowered(p.OtherLoadKW)
	}
	for i, scenario := range p.Scenarios {
		unpaid.Scenarios[i].OtherLoadKW = lowered(scenario.OtherLoadKW)
	}
	return &unpaid
}
