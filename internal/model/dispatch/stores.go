package dispatch

import (
	"maps"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/internal/model/softpeak"
)

// easeStores moves the stores that have a choice, once the other devices have moved and left loadKW.
// It adds their runs only if those gain enough together.
func (r *round) easeStores(loadKW []float64, runs map[int]grid.Run) {
	p, eased := r.Problem, map[int]grid.Run{}
	// The level that the others were given took the stores' load as fixed.
	clear(r.freeKW)
	r.raise(r.freeKW, r.PeakKW-p.OverloadKW(r.PeakKW), r.NextPeakKW-p.OverloadKW(r.NextPeakKW))
	aboveKW := make([]float64, len(loadKW)) // what is free counts as none
	for t, kw := range loadKW {
		aboveKW[t] = kw - r.freeKW[t]
	}
	cost := max(p.PeakCost, 1e-9*p.PriceScale())
	if p.OverloadKW(highest(loadKW)) > 0 {
		cost += OverloadCost(p)
	}
	peak := softpeak.New(aboveKW, cost, max(highest(loadKW)/20, stepKW))
	gain, afterKW := 0.0, slices.Clone(loadKW)
	for _, i := range r.stores {
		run := r.Devices[i].Run
		if !r.loner(&r.Devices[i]).Ease(&run, r.worth, peak) {
			continue
		}
		peak.Fit()
		eased[i], gain = run, gain-changeKWh*r.priceScale()
		for t := r.Devices[i].From; t < r.Devices[i].To; t++ {
			moreKW := device.PowerAt(&run, t) - device.PowerAt(&r.Devices[i].Run, t)
			afterKW[t], gain = afterKW[t]+moreKW, gain+moreKW*r.worth[t]
		}
	}
	if gain+r.cost(nil, loadKW)-r.cost(nil, afterKW) <= 0 {
		return
	}
	maps.Copy(runs, eased)
}

func (r *round) loner(d *Device) response.Loner {
	terms := device.Terms{Prices: r.Prices, RoomKW: d.RoomKW, FloorKW: d.FloorKW, Weight: 1, Tie: device.TieTolerance * r.Problem.PriceScale()}
	return response.Loner{Device: &d.Device, Terms: terms, Hours: r.Problem.Hours()}
}
