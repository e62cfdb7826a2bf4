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
	spreads     []float64 // by day
}

func newJudge(p *grid.Problem) *judge {
	j := &judge{Problem: p, fixedKW: p.BaseLoadKW.Expand(p.Slots), loadKW: make([]float64, p.Slots)}
	for t := range j.fixedKW {
		j.fixedKW[t] += p.OtherLoadKW.At(t)
	}
	for _, day := range p.Expected {
		j.totalWeight += day.Weight
		j.spreads = append(j.spreads, spread(p, &day))
	}
	return j
}

// paid returns what devices pay in each slot: the competitor's price where that is lower. Under a
// rise it never is, since prices keep to what households expect it to rise to.
func (j *judge) paid(prices []float64) []float64 {
	if len(j.CompetitorPrice) == 0 || len(j.CompetitorRise) > 0 {
		return prices
	}
	paid, tie := slices.Clone(prices), device.TieTolerance*j.PriceScale()
	for t, price := range prices {
		if rival := j.CompetitorPrice.At(t); rival < price-tie {
			paid[t] = rival
		}
	}
	return paid
}

// play returns the mean result at the given prices, without the inconvenience, and what a search
// makes of it: its net revenue if peaks are uncertain, less a penalty for load above the feeder's limit. Unless steered,
// devices take their earliest cheapest runs. What they draw from a competitor is in the bill, but
// not in the provider's load.
func (j *judge) play(prices []float64, steered bool) (_ grid.MeanResult, worth float64) {
	paid := j.paid(prices)
	chooser, hours := device.NewChooser(j.Problem, paid), j.Hours()
	j.known.Reset(j.fixedKW)
	for i := range j.Households {
		h := &j.Households[i]
		if runs := j.supplied(h, paid); runs != nil {
			for k := range runs {
				j.known.AddRun(&runs[k], 1)
			}
			continue
		}
		for k := range h.Devices {
			j.known.Add(chooser, &h.Devices[k], hours, 1)
		}
	}
	mean, none, freeKW := grid.MeanResult{LoadKW: make([]float64, j.Slots)}, make([]float64, j.Slots), make([]float64, j.Slots)
	for t := range freeKW {
		if !steered || paid[t] < prices[t] {
			freeKW[t] = math.Inf(1)
		}
	}
	var unpaidKW, likelyUnpaidKW, overloadKW float64
	for i, day := range j.Expected {
		j.day.Reset(none)
		j.day.Include(&j.known)
		for d := range day.Devices() {
			j.day.Add(chooser, d, hours, day.Scale)
		}
		j.day.Level(freeKW, j.loadKW)
		share, devicesKW := day.Weight/j.totalWeight, 0.0
		for t, kw := range j.loadKW {
			if paid[t] < prices[t] {
				mean.Bill += share * hours * (kw - j.fixedKW[t]) * paid[t]
				j.loadKW[t] = j.fixedKW[t]
			}
			mean.LoadKW[t] += share * j.loadKW[t]
			devicesKW = max(devicesKW, j.loadKW[t]-j.fixedKW[t])
		}
		peakKW := max(0, slices.Max(j.loadKW))
		mean.PeakKW += share * peakKW
		unpaidKW += share * max(0, peakKW-j.PaidPeakKW)
		spreadKW := j.spreads[i] * devicesKW
		likelyUnpaidKW += share * likelyAboveKW(peakKW, j.PaidPeakKW, spreadKW)
		if j.FeederLimitKW > 0 {
			overloadKW += share * likelyAboveKW(peakKW, j.FeederLimitKW, spreadKW)
		}
	}
	mean.NetRevenue = -j.PeakCost * unpaidKW
	for t, kw := range mean.LoadKW {
		billedKWh := hours * (kw - j.OtherLoadKW.At(t))
		mean.Bill += billedKWh * prices[t]
		mean.NetRevenue += billedKWh * (prices[t] - j.Spot.At(t))
	}
	return mean, mean.NetRevenue - j.PeakCost*(likelyUnpaidKW-unpaidKW) - dispatch.OverloadCost(j.Problem)*overloadKW
}

// supplied returns the runs of a household whose battery discharges at the given prices, or else nil.
func (j *judge) supplied(h *grid.Household, prices []float64) []grid.Run {
	if !device.Exports(h.Devices) {
		return nil
	}
	terms := device.Terms{Prices: prices, Weight: 1, Tie: device.TieTolerance * j.PriceScale()}
	runs := device.ChooseApart(h.Devices, device.Budgets{FloorKW: device.FloorKW(j.Problem, h)}, j.Hours(), terms).Runs
	if !slices.ContainsFunc(runs, func(run grid.Run) bool { return slices.Min(run.PowerKW) < 0 }) {
		return nil
	}
	return runs
}

// Outlook returns what a folded problem's expected days come to at some prices, and at the base case's.
func Outlook(p *grid.Problem, prices, basePrices []float64) *grid.Outlook {
	j := newJudge(p)
	// The judge only levels the load, which can cost more in spot prices than it saves in peak.
	// The dispatch would then leave the runs as they are.
	planned, worth := j.play(prices, false)
	if steered, steeredWorth := j.play(prices, true); steeredWorth >= worth {
		planned = steered
	}
	base, _ := j.play(basePrices, false)
	return &grid.Outlook{Planned: j.withInconvenience(planned, prices), BaseCase: j.withInconvenience(base, basePrices)}
}

// withInconvenience completes a result of play with what devices' cheapest runs cost them beyond their bills.
func (j *judge) withInconvenience(mean grid.MeanResult, prices []float64) grid.MeanResult {
	chooser := device.NewChooser(j.Problem, j.paid(prices))
	cost := 0.0
	for t, price := range prices {
		cost += j.Hours() * j.BaseLoadKW.At(t) * price
	}
	for _, day := range append(slices.Clip(j.Expected), grid.ExpectedDay{Weight: j.totalWeight, Scale: 1, Households: j.Households}) {
		for i := range day.Households {
			h := &day.Households[i]
			runs := j.supplied(h, prices)
			for k := range h.Devices {
				if len(runs) == k {
					runs = append(runs, chooser.Earliest(new(device.WithoutLimits(&h.Devices[k]))))
				}
				cost += day.Weight / j.totalWeight * day.Scale * chooser.Cost(&h.Devices[k], &runs[k])
			}
		}
	}
	mean.Inconvenience = max(0, cost-mean.Bill)
	return mean
}
