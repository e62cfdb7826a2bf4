package scheduler

import (
	"cmp"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/response"
)

// placeWork keeps a household that has been placed far below the work at which it would
// fail a whole plan.
const placeWork = response.DefaultGroupWork / 20

// PlaceHousehold is Place for all of a household's devices, within its contracted power
// and beside a competitor. loadKW is the feeder's load without them. present, unless nil,
// has a run for each device; those that serve theirs stay, if that costs nothing. Of p it
// reads the slots, the price limits and the competitor.
func PlaceHousehold(p *grid.Problem, prices, loadKW []float64, h *grid.Household, present []grid.Run) ([]grid.Run, error) {
	runs, least, err := placeWithin(p, prices, loadKW, grid.Household{ID: h.ID, ContractedKW: h.RoomKW(p.Slots), Devices: h.Devices})
	if err != nil || present == nil {
		return runs, err
	}
	rest, withKW := grid.Household{ID: h.ID, ContractedKW: h.RoomKW(p.Slots)}, grid.Series(loadKW).Expand(p.Slots)
	kept, quotes := slices.Clone(present), reckonedQuotes(p, prices)
	var moving []int
	cost, energyKWh := 0.0, 0.0
	for j := range h.Devices {
		d, run := &h.Devices[j], &present[j]
		if energyKWh += d.Energy(p.Hours()); cmp.Or(checkService(d, run, p.Hours()), checkSupplier(p, d, run)) != nil {
			moving, rest.Devices = append(moving, j), append(rest.Devices, *d)
			continue
		}
		cost += runCost(d, run, prices, quotes, p.Hours())
		for i, kw := range run.PowerKW {
			if withKW[run.Start+i] += kw; rest.ContractedKW != nil {
				rest.ContractedKW[run.Start+i] = max(rest.ContractedKW[run.Start+i]-kw, 0)
			}
		}
	}
	if len(moving) == len(h.Devices) {
		return runs, nil
	}
	placed, added, err := placeWithin(p, prices, withKW, rest)
	for k, run := range placed {
		kept[moving[k]] = run
	}
	if err == nil && cost+added <= least+TieTolerance*p.PriceScale()*energyKWh && checkContract(h, kept, p.Slots) == nil {
		return kept, nil
	}
	return runs, nil
}

// placeWithin returns a household's cheapest runs, and their cost.
func placeWithin(p *grid.Problem, prices, loadKW []float64, h grid.Household) ([]grid.Run, float64, error) {
	s := response.New(&grid.Problem{
		Slots: p.Slots, SlotMinutes: p.SlotMinutes, PriceMin: p.PriceMin, PriceMax: p.PriceMax,
		CompetitorPrice: p.CompetitorPrice, CompetitorRise: p.CompetitorRise, CompetitorRiseSlots: p.CompetitorRiseSlots,
		Spot: prices, OtherLoadKW: loadKW, PeakCost: 1, // so that only the peak settles ties
		Households: []grid.Household{h},
	})
	s.GroupWork = placeWork
	if err := s.Earliest(prices); err != nil {
		return nil, 0, err
	}
	cost := s.Cost()
	return s.Spread().Households[0].Devices, cost, nil
}
