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
	fixedKW    []float64
	known, day dispatch.Outline
	loadKW     []float64
}

func newJudge(p *grid.Problem) *judge {
	j := &judge{Problem: p, fixedKW: p.BaseLoadKW.Expand(p.Slots), loadKW: make([]float64, p.Slots)}
	for t := range j.fixedKW {
		j.fixedKW[t] += p.OtherLoadKW.At(t)
	}
	return j
}

// play returns the mean result at the given prices. Unless steered, devices take their
// earliest cheapest runs.
func (j *judge) play(prices []float64, steered bool) grid.Outlook {
	chooser, hours := device.NewChooser(j.Problem, prices), j.Hours()
	j.known.Reset(j.fixedKW)
	for d := range (&grid.ExpectedDay{Households: j.Households}).Devices() {
		j.known.Add(chooser, d, hours, 1)
	}
	mean, none, freeKW := grid.Outlook{LoadKW: make([]float64, j.Slots)}, make([]float64, j.Slots), make([]float64, j.Slots)
	if !steered {
		freeKW = slices.Repeat([]float64{math.Inf(1)}, j.Slots)
	}
	totalWeight := 0.0
	for _, day := range j.Expected {
		totalWeight += day.Weight
	}
	for _, day := range j.Expected {
		j.day.Reset(none)
		j.day.Include(&j.known)
		for d := range day.Devices() {
			j.day.Add(chooser, d, hours, day.Scale)
		}
		j.day.Level(freeKW, j.loadKW)
		share := day.Weight / totalWeight
		mean.PeakKW += share * max(0, slices.Max(j.loadKW))
		for t, kw := range j.loadKW {
			mean.LoadKW[t] += share * kw
		}
	}
	mean.NetRevenue = -j.PeakCost * mean.PeakKW
	for t, kw := range mean.LoadKW {
		mean.NetRevenue += hours * (kw - j.OtherLoadKW.At(t)) * (prices[t] - j.Spot.At(t))
	}
	return mean
}

// Outlook returns what a folded problem's expected days come to at some prices, and at the base case's.
func Outlook(p *grid.Problem, prices, basePrices []float64) *grid.Outlook {
	j := newJudge(p)
	outlook, base := j.play(prices, true), j.play(basePrices, false)
	outlook.BasePeakKW, outlook.BaseNetRevenue = base.PeakKW, base.NetRevenue
	return &outlook
}
