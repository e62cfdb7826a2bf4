// Package incentive is the second phase of a market with incentives, after the two-phase
// framework for demand-response aggregation: the provider rearranges the households' runs
// within their discomfort limits, and pays each what that adds to its least bill.
//
// No runs cost a household less than those of the first phase, so its incentive is its bill
// less a constant. That leaves one program, with x the devices' load and L the feeder's:
//
//	minimize  Σ h·(tariff + spot)·x  +  variability_cost·Σ h·|L − mean L|  +  peak_cost·peak
//
// The first phase is a solution, so the optimum never pays more than it saves.
//
// Every function expects a valid, folded problem with incentives.
package incentive

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/scheduler"
)

const defaultClusterSize = 10

// Market is a problem with its first phase worked out.
type Market struct {
	problem *grid.Problem
	first   *grid.Plan
	// unitCost is what a kWh costs the provider in each slot: spot price and incentive.
	unitCost []float64
	// fixedKW is the feeder's load without the devices.
	fixedKW []float64
	// bearable is the most inconvenience that each household may have, rounding included.
	bearable []float64
	// deviceKW is the power of a large device.
	deviceKW float64
	// worth less a plan's cost is its net revenue.
	worth float64
}

// runs holds the runs of each household. A household's are replaced, never changed.
type runs [][]grid.Run

// New returns the market of a problem whose base case is first.
func New(p *grid.Problem, first *grid.Plan) *Market {
	m := &Market{problem: p, first: first, deviceKW: math.SmallestNonzeroFloat32}
	for t := range p.Slots {
		m.unitCost = append(m.unitCost, p.PriceMax.At(t)+p.Spot.At(t))
		m.fixedKW = append(m.fixedKW, p.BaseLoadKW.At(t)+p.OtherLoadKW.At(t))
	}
	m.worth = first.NetRevenue + m.cost(m.load(runsOf(first)))
	for i, household := range runsOf(first) {
		m.bearable = append(m.bearable, p.DiscomfortLimit(&p.Households[i]))
		for j, run := range household {
			d := &p.Households[i].Devices[j]
			m.bearable[i] += device.Unavoidable(d, p.Hours()) + 2e-7*device.MostInconvenience(d, p.Hours())
			m.deviceKW = max(m.deviceKW, slices.Max(run.PowerKW))
			if device.General(d) { // it may be idle in the first phase
				m.deviceKW = max(m.deviceKW, device.FormOf(d, 1).PeakKW)
			}
		}
	}
	return m
}

func (m *Market) clusterSize() int {
	return cmp.Or(m.problem.Incentives.ClusterSize, defaultClusterSize)
}

func runsOf(plan *grid.Plan) runs {
	all := make(runs, len(plan.Households))
	for i, schedule := range plan.Households {
		all[i] = schedule.Devices
	}
	return all
}

func addLoad(loadKW []float64, factor float64, household []grid.Run) {
	for _, run := range household {
		for i, kw := range run.PowerKW {
			loadKW[run.Start+i] += factor * kw
		}
	}
}

// load returns the feeder's load.
func (m *Market) load(all runs) []float64 {
	loadKW := slices.Clone(m.fixedKW)
	for _, household := range all {
		addLoad(loadKW, 1, household)
	}
	return loadKW
}

func mean(values []float64) float64 {
	sum := 0.0
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}

// cost is the program's objective for a load of the feeder.
func (m *Market) cost(loadKW []float64) float64 {
	p := m.problem
	cost, meanKW := p.PeakCost*max(0, slices.Max(loadKW)), mean(loadKW)
	for t, kw := range loadKW {
		cost += p.Hours() * (m.unitCost[t]*(kw-m.fixedKW[t]) + p.Incentives.VariabilityCost*math.Abs(kw-meanKW))
	}
	return cost
}

// plan returns the runs with their incentives, scored.
func (m *Market) plan(all runs) *grid.Plan {
	p, tariff := m.problem, m.problem.PriceMax.Expand(m.problem.Slots)
	plan := scheduler.NewPlan(p, tariff)
	for i, household := range all {
		copy(plan.Households[i].Devices, household)
	}
	response.Compensate(p, plan, m.first)
	scheduler.Score(p, plan)
	return plan
}
