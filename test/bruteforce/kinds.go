package bruteforce

import (
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
)

// storeWays returns the ways of a storage device that begin with powerKW.
func storeWays(p *grid.Problem, d grid.Device, powerKW []float64) (ways []way) {
	if len(powerKW) == d.To-d.From {
		if w, err := storeWay(p, d, grid.Run{Start: d.From, PowerKW: powerKW}); err == nil {
			return []way{w}
		}
		return nil
	}
	for kw := -d.DischargeKW; kw <= d.MaxKW; kw++ {
		ways = append(ways, storeWays(p, d, append(powerKW, kw))...)
	}
	return ways
}

// storeWay follows a store's level through a run.
func storeWay(p *grid.Problem, d grid.Device, run grid.Run) (way, error) {
	w, levelKWh, endKWh := idle(p.Slots), *d.StartKWh, *d.StartKWh
	copy(w.oursKW[run.Start:], run.PowerKW)
	if d.EndKWh != nil {
		endKWh = *d.EndKWh
	}
	for t := d.From; t < d.To; t++ {
		chargeKW, dischargeKW, efficiency := max(w.oursKW[t], 0), max(-w.oursKW[t], 0), 1.0
		if len(d.Efficiency) > 0 {
			efficiency = d.Efficiency.At(t)
		}
		levelKWh += efficiency*chargeKW - dischargeKW - d.DrawKW.At(t) - d.LossPerHour*levelKWh
		w.inconvenience += d.TargetCost * math.Abs(levelKWh-d.TargetKWh.At(t))
		if max(chargeKW-d.MaxKW, dischargeKW-d.DischargeKW, levelKWh-d.CapacityKWh.At(t), d.MinKWh.At(t)-levelKWh) > tolerance {
			return w, fmt.Errorf("device %s breaks a limit in slot %d with %v", d.ID, t, w.oursKW)
		}
	}
	if levelKWh < endKWh-tolerance {
		return w, fmt.Errorf("device %s ends with %g kWh", d.ID, levelKWh)
	}
	return w, nil
}

// taskWays returns those of a phased device.
func taskWays(p *grid.Problem, d grid.Device) (ways []way) {
	var place func(w way, phases []grid.Phase, earliest, late, mostLate int)
	place = func(w way, phases []grid.Phase, earliest, late, mostLate int) {
		profileKW := phases[0].ProfileKW
		for ; late <= mostLate && earliest+late+len(profileKW) <= d.To; late++ {
			placed := w
			for i, kw := range profileKW {
				placed = placed.plus(draw(p, d, earliest+late+i, late, kw, 0))
			}
			if len(phases) == 1 {
				ways = append(ways, placed)
			} else {
				place(placed, phases[1:], earliest+len(profileKW), late, late+phases[1].MaxPauseSlots)
			}
		}
	}
	place(idle(p.Slots), d.Phases, d.From, 0, p.Slots)
	if d.SkipCost != nil {
		skipped := idle(p.Slots)
		skipped.inconvenience = *d.SkipCost
		ways = append(ways, skipped)
	}
	return ways
}

// taskWay finds a run among the ways of a phased device.
func taskWay(p *grid.Problem, d grid.Device, run grid.Run) (way, error) {
	given := idle(p.Slots)
	copy(given.oursKW[run.Start:], run.PowerKW)
	for _, w := range taskWays(p, d) {
		if slices.Equal(w.oursKW, given.oursKW) {
			return w, nil
		}
	}
	return given, fmt.Errorf("device %s does not run its phases with %v", d.ID, given.oursKW)
}
