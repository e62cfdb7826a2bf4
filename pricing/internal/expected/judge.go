// Package expected chooses prices for devices that have not asked yet.
//
// One problem that pools several past days is smoother than any real day, and its best prices
// rely on that. So prices are judged here by the mean result of the separate days, each played
// through the dispatch. That rewards exact ramps: where prices fall at a device's delay cost,
// every slot costs that device the same, and the dispatch may choose.
package expected

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/dispatch"
)

// judge plays a problem's expected days. It reuses its buffers.
type judge struct {
	*grid.Problem
	fixedKW     []float64
	known, day  dispatch.Outline
	loadKW      []float64
	totalWeight float64
}

func newJudge(p *grid.Problem) *judge {
	j := &judge{Problem: p, fixedKW: p.BaseLoadKW.Expand(p.Slots), loadKW: make([]float64, p.Slots)}
	for t := range j.fixedKW {
		j.fixedKW[t] += p.OtherLoadKW.At(t)
	}
	for _, day := range p.Expected {
		j.totalWeight += day.Weight
	}
	return j
}

// play returns the mean result at the given prices, but for the inconvenience. Unless steered, devices take their
// earliest cheapest runs.
func (j *judge) play(prices []float64, steered bool) grid.MeanResult {
	chooser, hours := device.NewChooser(j.Problem, prices), j.Hours()
	j.known.Reset(j.fixedKW)
	for d := range (&grid.ExpectedDay{Households: j.Households}).Devices() {
		j.known.Add(chooser, d, hours, 1)
	}
	mean, none, freeKW := grid.MeanResult{LoadKW: make([]float64, j.Slots)}, make([]float64, j.Slots), make([]float64, j.Slots)
	if !steered {
		freeKW = slices.Repeat([]float64{math.Inf(1)}, j.Slots)
	}
	for _, day := range j.Expected {
		j.day.Reset(none)
		j.day.Include(&j.known)
		for d := range day.Devices() {
			j.day.Add(chooser, d, hours, day.Scale)
		}
		j.day.Level(freeKW, j.loadKW)
		share := day.Weight / j.totalWeight
		mean.PeakKW += share * max(0, slices.Max(j.loadKW))
		for t, kw := range j.loadKW {
			mean.LoadKW[t] += share * kw
		}
	}
	mean.NetRevenue = -j.PeakCost * mean.PeakKW
	for t, kw := range mean.LoadKW {
		billedKWh := hours * (kw - j.OtherLoadKW.At(t))
		mean.Bill += billedKWh * prices[t]
		mean.NetRevenue += billedKWh * (prices[t] - j.Spot.At(t))
	}
	return mean
}

// Outlook returns what a folded problem's expected days come to at some prices, and at the base case's.
func Outlook(p *grid.Problem, prices, basePrices []float64) *grid.Outlook {
	j := newJudge(p)
	return &grid.Outlook{Planned: j.result(prices, true), BaseCase: j.result(basePrices, false)}
}

// result is play with the inconvenience: what devices' cheapest runs cost them beyond their bills.
func (j *judge) result(prices []float64, steered bool) grid.MeanResult {
	mean, chooser := j.play(prices, steered), device.NewChooser(j.Problem, prices)
	cost := 0.0
	for t, price := range prices {
		cost += j.Hours() * j.BaseLoadKW.At(t) * price
	}
	for _, day := range append(slices.Clip(j.Expected), grid.ExpectedDay{Weight: j.totalWeight, Scale: 1, Households: j.Households}) {
		for d := range day.Devices() {
			free := device.WithoutLimits(d)
			cost += day.Weight / j.totalWeight * day.Scale * chooser.Cost(d, new(chooser.Earliest(&free)))
		}
	}
	mean.Inconvenience = max(0, cost-mean.Bill)
	return mean
}
