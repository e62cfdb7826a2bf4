package simulator

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/meters"
)

// costTolerance is the share of the highest price by which a kWh may cost more
// than it need. It allows for prices that were rounded for publication.
const costTolerance = 1e-5

// audit returns what is wrong with a run, from the household's side. It shares no
// code with the planner's verifier, so that it can catch that verifier's faults.
//
// The run must serve the request, and from open on it must be a cheapest one at
// the published prices, unless more than those decided it: incentives, a
// contracted power, a competitor or the device's own limits.
func audit(r cycle.Request, run meters.Run, prices []meters.Price, open time.Time) error {
	if err := serves(r, run, open); err != nil || run.Coordinated || run.Shared || len(run.CompetitorKW) > 0 || run.Limited || r.ChargeNow {
		return err
	}
	var slots []meters.Price
	var scale float64
	for _, slot := range prices {
		if !slot.Start.Before(open) && !slot.Start.Before(r.Earliest) && !slot.End.After(r.Deadline) {
			slots, scale = append(slots, slot), max(scale, math.Abs(slot.Value))
		}
	}
	if len(slots) == 0 {
		return nil
	}
	var scheduled, least float64
	switch r.Kind { // serves has refused any other
	case grid.Preemptive:
		scheduled, least = interruptibleCosts(r, run, slots)
	case grid.NonPreemptive:
		scheduled, least = cycleCosts(r, run, slots)
	case grid.Phased:
		scheduled, least = phasedCosts(r, run, slots)
	case grid.Storage:
	}
	if scheduled > least+costTolerance*max(scale, 1)*r.Energy() {
		return fmt.Errorf("it costs %.6f with its delay, but a run for %.6f exists", scheduled, least)
	}
	return nil
}

// noDearer reports whether, from now on, a run draws what another does and costs no more.
func noDearer(r cycle.Request, run, other meters.Run, prices []meters.Price, now time.Time) bool {
	var moreKWh, more, scale float64
	for _, slot := range prices {
		if !slot.Start.Before(now) {
			kwh := powerOf(run).Integral(slot.Start, slot.End) - powerOf(other).Integral(slot.Start, slot.End)
			moreKWh, more, scale = moreKWh+kwh, more+kwh*unitCost(r, slot), max(scale, math.Abs(slot.Value))
		}
	}
	return math.Abs(moreKWh) <= negligibleKWh && more <= costTolerance*max(scale, 1)*r.Energy()
}

// unitCost is what a kWh in a slot costs the household, with its delay.
func unitCost(r cycle.Request, slot meters.Price) float64 {
	return slot.Value + *r.DelayCost*slot.Start.Sub(r.Earliest).Hours()
}

func starts(powerKW []float64) (n int) {
	for i, kw := range powerKW {
		if kw > 0 && (i == 0 || powerKW[i-1] <= 0) {
			n++
		}
	}
	return n
}

func serves(r cycle.Request, run meters.Run, open time.Time) error {
	// What a device did not draw may no longer fit, and the daemon then lists it as missed.
	mayFallShort := run.ShortKWh > 0
	if run.SlotMinutes <= 0 || len(run.PowerKW) == 0 || !powerOf(run).End().Equal(run.End) {
		return fmt.Errorf("its %d slots of %d minutes do not lead from its start to its end", len(run.PowerKW), run.SlotMinutes)
	}
	if run.Start.Before(r.Earliest.Truncate(time.Second)) || run.End.After(r.Deadline) && !r.ChargeNow {
		return fmt.Errorf("it runs from %s to %s, outside its window", run.Start.Format(time.RFC3339), run.End.Format(time.RFC3339))
	}
	if skips(r, run) {
		return nil
	}
	if energy := powerOf(run).Integral(run.Start, run.End) - run.ShortKWh; energy > r.Energy()+negligibleKWh || energy < r.Energy()-negligibleKWh && !mayFallShort {
		return fmt.Errorf("it delivers %.4f of %.4f kWh", energy, r.Energy())
	}
	switch r.Kind {
	case grid.Preemptive:
		return keepsLimits(r, run, open)
	case grid.NonPreemptive:
		return keepsProfile(r, run)
	case grid.Phased:
		return keepsPhases(r, run)
	case grid.Storage: // keepsBand is for those
	}
	return fmt.Errorf("it is of the unknown kind %q", r.Kind)
}

func keepsLimits(r cycle.Request, run meters.Run, open time.Time) error {
	if low, high := slices.Min(run.PowerKW), slices.Max(run.PowerKW); low < 0 || high > r.MaxKW+negligibleKWh {
		return fmt.Errorf("it draws from %g to %g kW, and the device takes 0 to %g", low, high, r.MaxKW)
	}
	if lostKWh := powerOf(run).Integral(open, run.End) - drawable(run, r.MinKW).Integral(open, run.End); lostKWh > negligibleKWh {
		return fmt.Errorf("%.4f kWh of it come at less than the device's least power of %g kW", lostKWh, *r.MinKW)
	}
	if n := starts(run.PowerKW); r.MaxStarts > 0 && n > r.MaxStarts && run.ShortKWh == 0 { // or some were not made
		return fmt.Errorf("it has %d starts, and the device takes %d", n, r.MaxStarts)
	}
	return nil
}

func keepsProfile(r cycle.Request, run meters.Run) error {
	profile := cycle.Curve{Start: run.Start, SlotMinutes: int(r.StepMinutes), Values: r.ProfileKW}
	for i, kw := range profile.Resample(run.Start, run.SlotMinutes, len(run.PowerKW)) {
		if math.Abs(kw-run.PowerKW[i]) > negligibleKWh {
			return fmt.Errorf("it draws %g kW in slot %d, where the cycle takes %g", run.PowerKW[i], i, kw)
		}
	}
	return nil
}

// interruptibleCosts returns the cost of what the run draws in slots, and the
// least for which that energy can be had in them.
func interruptibleCosts(r cycle.Request, run meters.Run, slots []meters.Price) (scheduled, least float64) {
	var leftKWh float64
	for _, slot := range slots {
		kwh := powerOf(run).Integral(slot.Start, slot.End)
		scheduled, leftKWh = scheduled+kwh*unitCost(r, slot), leftKWh+kwh
	}
	slices.SortFunc(slots, func(a, b meters.Price) int { return cmp.Compare(unitCost(r, a), unitCost(r, b)) })
	for _, slot := range slots {
		kwh := min(leftKWh, r.MaxKW*slot.End.Sub(slot.Start).Hours())
		least, leftKWh = least+kwh*unitCost(r, slot), leftKWh-kwh
	}
	return scheduled, least
}

// cycleCosts returns the cost of the run's start and that of the cheapest start.
// A run that does not lie within slots is no longer, or not yet, a choice.
func cycleCosts(r cycle.Request, run meters.Run, slots []meters.Price) (scheduled, least float64) {
	if run.Start.Before(slots[0].Start) || run.End.After(slots[len(slots)-1].End) {
		return 0, 0
	}
	least = math.Inf(1)
	for first := 0; first+len(run.PowerKW) <= len(slots); first++ {
		cost := *r.DelayCost * slots[first].Start.Sub(r.Earliest).Hours() * r.Energy()
		for i, kw := range run.PowerKW {
			slot := slots[first+i]
			cost += kw * slot.End.Sub(slot.Start).Hours() * slot.Value
		}
		if slots[first].Start.Equal(run.Start) {
			scheduled = cost
		}
		least = min(least, cost)
	}
	return scheduled, least
}
