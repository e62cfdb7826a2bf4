package scheduler

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/internal/model/verify"
)

// placeWork keeps a household that has been placed far below the work at which it would
// fail a whole plan.
const placeWork = response.DefaultGroupWork / 20

// Place returns a cheapest run for one more device at the given prices, with ties
// broken away from the peak of loadKW, the feeder's load without it. Of p it reads
// only the slots and the price limits.
func Place(p *grid.Problem, prices, loadKW []float64, d *grid.Device) grid.Run {
	c := device.NewChooser(p, prices)
	c.StartsWork = device.HurriedStartsWork
	if device.General(d) {
		runs, _ := c.Jointly([]grid.Device{*d}, device.Budgets{FloorKW: make([]float64, p.Slots)}, loadKW) // an idle run if none serves it
		return runs[0]
	}
	ties := c.Ties(d)
	if len(ties.Tied) < 2 {
		return c.Earliest(d)
	}
	if ties.Divisible {
		alone := beside(p, prices, loadKW, grid.Household{Devices: []grid.Device{*d}})
		alone.CompetitorPrice, alone.CompetitorRise = nil, nil
		return response.PlaceDivisible(alone, prices, ties, placeWork)
	}
	run, lowest := grid.Run{ID: d.ID, PowerKW: d.ProfileKW}, math.Inf(1)
	for _, start := range ties.Tied {
		top := math.Inf(-1)
		for i, kw := range d.ProfileKW {
			top = max(top, loadKW[start+i]+kw)
		}
		if top < lowest {
			lowest, run.Start = top, start
		}
	}
	return run
}

// beside returns the problem of one household on a feeder, in which only the peak settles ties.
func beside(p *grid.Problem, prices, loadKW []float64, h grid.Household) *grid.Problem {
	return &grid.Problem{
		Slots: p.Slots, SlotMinutes: p.SlotMinutes, PriceMin: p.PriceMin, PriceMax: p.PriceMax,
		CompetitorPrice: p.CompetitorPrice, CompetitorRise: p.CompetitorRise, CompetitorRiseSlots: p.CompetitorRiseSlots,
		Spot: prices, OtherLoadKW: loadKW, PeakCost: max(100*p.PriceScale(), 1), Households: []grid.Household{h},
	}
}

// PlaceHousehold is Place for all of a household's devices, within its contracted power
// and beside a competitor. loadKW is the feeder's load without them. present, unless nil,
// has a run for each device; those that serve theirs stay, if that costs nothing. Of p it
// reads the slots, the price limits and the competitor.
func PlaceHousehold(p *grid.Problem, prices, loadKW []float64, h *grid.Household, present []grid.Run) ([]grid.Run, error) {
	all := grid.Household{ID: h.ID, ContractedKW: h.RoomKW(p.Slots), Devices: h.Devices}
	if device.Exports(h.Devices) { // they may supply its base load
		all = *h
	}
	runs, err := response.Place(beside(p, prices, loadKW, all), prices, placeWork)
	if err != nil || present == nil {
		return runs, err
	}
	rest, withKW := grid.Household{ID: h.ID, ContractedKW: h.RoomKW(p.Slots)}, grid.Series(loadKW).Expand(p.Slots)
	kept, energyKWh := slices.Clone(present), 0.0
	var moving []int
	for j := range h.Devices {
		d, run := &h.Devices[j], &present[j]
		energyKWh += device.SizeKWh(d, p.Hours())
		if verify.ServesDevice(p, d, run) != nil {
			moving, rest.Devices = append(moving, j), append(rest.Devices, *d)
			continue
		}
		for i, kw := range run.PowerKW {
			withKW[run.Start+i] += kw
			if rest.ContractedKW != nil {
				rest.ContractedKW[run.Start+i] = max(rest.ContractedKW[run.Start+i]-device.DrawKW(d, kw), 0)
			}
		}
	}
	if len(moving) == len(h.Devices) {
		return runs, nil
	}
	placed, err := response.Place(beside(p, prices, withKW, rest), prices, placeWork)
	for k, run := range placed {
		kept[moving[k]] = run
	}
	if err != nil || verify.Serves(p, h, kept) != nil ||
		verify.Cost(p, prices, h, kept) > verify.Cost(p, prices, h, runs)+TieTolerance*p.PriceScale()*energyKWh {
		return runs, nil //nolint:nilerr // the present runs leave no room, so all are placed anew
	}
	for j := range kept {
		kept[j].Limited = runs[j].Limited
	}
	return kept, nil
}
