package flat

import (
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
)

// nearest returns the problem without a competitor and contracted power, and whether households
// respond just the same in it. Prices stay at most the competitor's, and each preemptive
// device draws no more than its household has room for on average. A device of a general kind,
// unless it is a store, becomes a cycle that runs as it would at the ceiling, but may start at any time.
func nearest(p *grid.Problem) (_ *grid.Problem, exact bool) {
	near, exact := new(*p), len(p.CompetitorPrice) == 0
	if !exact {
		near.CompetitorPrice, near.CompetitorRise, near.CompetitorRiseSlots = nil, nil, 0
		near.PriceMax = p.PriceMax.Expand(p.Slots)
		for t, ceiling := range near.PriceMax {
			near.PriceMax[t] = max(p.PriceMin.At(t), min(ceiling, p.CompetitorPrice.At(t)))
		}
	}
	if !device.AllShiftable(p) {
		near.Households, exact = asCycles(p), false
	}
	if !slices.Contains(p.MarketTerms(), "contracted_kw") {
		return near, exact
	}
	near.Households = slices.Clone(near.Households)
	for i := range near.Households {
		h := &near.Households[i]
		roomKW := h.RoomKW(p.Slots)
		h.ContractedKW = nil
		if len(response.ContestedSlots(h, roomKW)) == 0 {
			continue
		}
		exact, h.Devices = false, slices.Clone(h.Devices)
		for k := range h.Devices {
			if d := &h.Devices[k]; device.Divisible(d) {
				d.MaxKW = usualKW(d, roomKW, p.Hours())
			}
		}
	}
	return near, exact
}

func asCycles(p *grid.Problem) []grid.Household {
	households := slices.Clone(p.Households)
	terms := device.Terms{Prices: p.PriceMax.Expand(p.Slots), Weight: 1, Tie: device.TieTolerance * p.PriceScale()}
	for i := range households {
		h := &households[i]
		h.Devices = slices.Clone(h.Devices)
		for j := range h.Devices {
			if d := &h.Devices[j]; device.General(d) && d.Store == nil {
				if d.Task != nil { // a cycle needs some power
					d.Task = &grid.Task{Phases: d.Phases}
				}
				run, _ := device.Alone(d, p.Hours(), terms)
				*d = grid.Device{ID: d.ID, Kind: grid.NonPreemptive, From: d.From, To: d.To, ProfileKW: run.PowerKW, DelayCost: d.DelayCost}
			}
		}
	}
	return households
}

// usualKW is the mean power that a preemptive device has room for, and enough to serve it.
func usualKW(d *grid.Device, roomKW []float64, hours float64) float64 {
	slots, meanKW := float64(d.To-d.From), 0.0
	for _, kw := range roomKW[d.From:d.To] {
		meanKW += min(kw, d.MaxKW) / slots
	}
	return max(meanKW, d.EnergyKWh/hours/slots)
}
