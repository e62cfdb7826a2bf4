package scheduler

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// Figures are what a plan comes to.
type Figures struct {
	// DeviceKW is what devices buy from the provider in each slot; LoadKW adds base load
	// and the highest other load of any scenario.
	DeviceKW, LoadKW []float64
	// CompetitorKW is what devices buy from the competitor in each slot.
	CompetitorKW []float64
	PeakKW       float64
	// PeakToAverage is zero unless the average load is positive.
	PeakToAverage float64
	NetRevenue    float64
	// Bill is what all households pay to either supplier, base load included.
	Bill          float64
	Inconvenience float64
	// EnergyKWh is the devices' demand.
	EnergyKWh float64
	// Incentives, which Bill is net of, and VariabilityCost arise only in a market with incentives.
	Incentives, VariabilityCost float64
}

// Measure works out a plan's figures from its prices and runs.
func Measure(p *grid.Problem, plan *grid.Plan) Figures {
	f := Figures{DeviceKW: make([]float64, p.Slots), LoadKW: make([]float64, p.Slots), CompetitorKW: make([]float64, p.Slots)}
	hours := p.Hours()
	for i := range p.Households {
		for j := range p.Households[i].Devices {
			run := &plan.Households[i].Devices[j]
			for k, kw := range run.PowerKW {
				f.DeviceKW[run.Start+k] += kw
			}
			for k, kw := range run.CompetitorKW {
				f.CompetitorKW[run.Start+k] += kw
			}
			f.Inconvenience += Inconvenience(&p.Households[i].Devices[j], run, hours)
		}
	}
	average := 0.0
	baseKW, otherKW := p.FixedLoadKW()
	for t, awayKW := range f.CompetitorKW {
		f.EnergyKWh += hours * f.DeviceKW[t]
		f.DeviceKW[t] -= awayKW
		billed := f.DeviceKW[t] + baseKW[t]
		f.LoadKW[t] = billed + otherKW[t]
		f.Bill += hours * (billed*plan.Prices[t] + awayKW*p.CompetitorPrice.At(t))
		f.NetRevenue += hours * billed * (plan.Prices[t] - p.Spot.At(t))
		average += f.LoadKW[t] / float64(p.Slots)
	}
	f.PeakKW = max(0, slices.Max(f.LoadKW))
	f.NetRevenue -= p.PeakCharge(f.PeakKW)
	if average > 0 {
		f.PeakToAverage = f.PeakKW / average
	}
	if p.Incentives != nil {
		f.measureIncentives(p, plan, average)
	}
	return f
}

// measureIncentives adds the terms of a market with incentives to the other figures.
// Revenue is fixed in the first phase, so what a moved run adds to a bill is not
// counted as revenue, and the incentive that makes up for it is counted as a cost.
func (f *Figures) measureIncentives(p *grid.Problem, plan *grid.Plan, meanKW float64) {
	for i := range plan.Households {
		for j := range plan.Households[i].Devices {
			f.Incentives += plan.Households[i].Devices[j].Incentive
		}
	}
	for _, kw := range f.LoadKW {
		f.VariabilityCost += p.Incentives.VariabilityCost * p.Hours() * math.Abs(kw-meanKW)
	}
	f.Bill -= f.Incentives
	f.NetRevenue -= 2*f.Incentives + f.VariabilityCost
}

// Score sets the plan's net revenue and peak from its prices and runs.
func Score(p *grid.Problem, plan *grid.Plan) {
	f := Measure(p, plan)
	plan.NetRevenue, plan.PeakKW = f.NetRevenue, f.PeakKW
}

// Bill returns what a run pays the provider at the given prices, in slots of the given hours.
func Bill(run *grid.Run, prices []float64, hours float64) float64 {
	bill := 0.0
	for i, kw := range run.PowerKW {
		bill += kw * prices[run.Start+i]
	}
	for i, kw := range run.CompetitorKW {
		bill -= kw * prices[run.Start+i]
	}
	return bill * hours
}

// Inconvenience returns the delay cost of a device's run.
func Inconvenience(d *grid.Device, run *grid.Run, hours float64) float64 {
	return device.Inconvenience(d, run, hours)
}
