package verify

import (
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// load is a device with its run, and the unit cost of each option from the cheaper supplier.
type load struct {
	*grid.Device
	device.Form
	run   *grid.Run
	costs []float64
}

// Cost returns a household's bills from both suppliers, plus its inconvenience. Its runs
// must serve it.
func Cost(p *grid.Problem, prices []float64, h *grid.Household, runs []grid.Run) float64 {
	v, cost := newVerifier(p, prices), 0.0
	for j := range runs {
		cost += v.cost(&h.Devices[j], &runs[j])
	}
	return cost
}

func (v *verifier) cost(d *grid.Device, run *grid.Run) float64 {
	cost := v.ours.Cost(d, run)
	for i, kw := range run.CompetitorKW {
		cost += v.hours * kw * (v.quotes[run.Start+i] - v.prices[run.Start+i])
	}
	return cost
}

func (v *verifier) load(d *grid.Device, run *grid.Run) *load {
	l := &load{Device: d, Form: device.FormOf(d, v.hours), run: run, costs: slices.Clone(v.ours.UnitCosts(d))}
	if len(v.problem.CompetitorPrice) > 0 {
		for k, cost := range v.theirs.UnitCosts(d) {
			l.costs[k] = min(l.costs[k], cost)
		}
	}
	return l
}

// leastAlone returns the least that a device costs with no regard to limits, per hour of a slot.
func (l *load) leastAlone() (cost float64) {
	if !l.Divisible {
		return l.DemandKW * slices.Min(l.costs)
	}
	leftKW := l.DemandKW
	for _, unit := range slices.Sorted(slices.Values(l.costs)) {
		cost += unit * min(max(leftKW, 0), l.PeakKW)
		leftKW -= l.PeakKW
	}
	return cost
}

// together checks the cost of a household's runs as a whole.
func (v *verifier) together(h *grid.Household, runs []grid.Run) error {
	loads, roomKW := make([]*load, len(runs)), h.RoomKW(v.problem.Slots)
	for j := range runs {
		loads[j] = v.load(&h.Devices[j], &runs[j])
	}
	var saving, slack float64
	for _, rivals := range competing(loads, roomKW) {
		cost, energyKWh, limited := 0.0, 0.0, false
		for _, l := range rivals {
			cost, energyKWh, limited = cost+v.cost(l.Device, l.run), energyKWh+l.Energy(v.hours), limited || l.run.Limited
		}
		allowed := sharedRegretTolerance*v.scale*energyKWh + 1e-12*math.Abs(cost)
		least, proven := leastCost(rivals, roomKW, (cost-allowed/16)/v.hours, limited)
		found := cost - least*v.hours
		switch {
		case limited && proven && found < allowed/8:
			return markedInVain(h)
		case limited:
			found = v.savingWithinLimits(rivals, roomKW)
		case !proven:
			return fmt.Errorf("household %q: its devices compete for contracted_kw in too many ways to be verified", h.ID)
		}
		saving, slack = saving+max(found, 0), slack+allowed
	}
	if saving > slack {
		return fmt.Errorf("household %q: would save %g by ignoring its schedule", h.ID, saving)
	}
	return nil
}

func markedInVain(h *grid.Household) error {
	return fmt.Errorf("household %q: has a run marked limited, though no limit costs it anything", h.ID)
}

// savingWithinLimits returns the most that any one device saves by a run that keeps its limits,
// in the room that the others leave. Without any limits, no run can rightly be marked limited.
func (v *verifier) savingWithinLimits(rivals []*load, roomKW []float64) float64 {
	if !slices.ContainsFunc(rivals, func(l *load) bool { return device.HasLimits(l.Device) }) {
		return math.Inf(1)
	}
	most := 0.0
	for _, l := range rivals {
		leftKW := slices.Clone(roomKW)
		for _, other := range rivals {
			for i := 0; roomKW != nil && other != l && i < len(other.run.PowerKW); i++ {
				leftKW[other.run.Start+i] -= device.DrawKW(other.Device, other.run.PowerKW[i])
			}
		}
		cost := v.cost(l.Device, l.run) / v.hours
		toBeat := cost - RegretTolerance*v.scale*l.DemandKW
		if least := l.leastWithin(leftKW, toBeat); least < toBeat && !v.excusedByCutOff(l, leftKW) {
			most = max(most, (cost-least)*v.hours)
		}
	}
	return most
}

// excusedByCutOff reports whether the planner's search for a run within MaxStarts is cut off before
// it finds a cheaper one. That search is repeated, since a plan could merely claim so.
func (v *verifier) excusedByCutOff(l *load, roomKW []float64) bool {
	lowest := make([]float64, len(v.prices))
	for t, price := range v.prices {
		lowest[t] = min(price, v.quotes[t])
	}
	c := device.NewChooser(v.problem, lowest)
	c.StartsWork = device.HurriedStartsWork // the least that any plan spends
	found, fits := c.Within(l.Device, roomKW)
	allowed := RegretTolerance * v.scale * l.Energy(v.hours)
	return c.Unproven && (!fits || c.Cost(l.Device, l.run) <= c.Cost(l.Device, &found)+allowed)
}

// competing splits devices into the sets that share a slot in which they could exceed the room.
func competing(loads []*load, roomKW []float64) (sets [][]*load) {
	label := make([]int, len(loads))
	for j := range label {
		label[j] = j
	}
	var present []int
	for t, kw := range roomKW {
		present = present[:0]
		for j, l := range loads {
			if t >= l.From && t < l.To {
				present, kw = append(present, j), kw-l.PeakKW
			}
		}
		for k := 1; kw < 0 && k < len(present); k++ {
			for j, old := 0, label[present[k]]; old != label[present[0]] && j < len(label); j++ {
				if label[j] == old {
					label[j] = label[present[0]]
				}
			}
		}
	}
	sets = make([][]*load, len(loads))
	for j, l := range loads {
		sets[label[j]] = append(sets[label[j]], l)
	}
	return slices.DeleteFunc(sets, func(set []*load) bool { return set == nil })
}
