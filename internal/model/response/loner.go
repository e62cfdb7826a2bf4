package response

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/softpeak"
)

// leastBlend is the least share of the way that a run goes towards another. Less would leave
// powers that are too small to follow.
const leastBlend = 1.0 / 16

// Loner is a device of a general kind that chooses alone, with the terms that it faces. Its ties
// cannot be listed, so it finds them by answering prices that are nudged by less than a tie.
type Loner struct {
	*grid.Device
	device.Terms
	Hours float64
}

// Tied reports whether the device has more than one cheapest run.
func (l Loner) Tied() bool {
	ranks := make([]float64, len(l.Prices))
	var runs [2]grid.Run
	for i, sign := range []float64{1, -1} {
		for t := l.From; t < l.To; t++ {
			_, scattered := math.Modf(float64(t*t+1) * math.Phi)
			ranks[t] = sign * scattered
		}
		runs[i], _ = device.Alone(l.Device, l.Hours, l.Ranked(ranks))
	}
	return !device.SameRun(l.Device, &runs[0], &runs[1], device.PowerTolerance)
}

// Ease moves a cheapest run towards the one that the provider likes best, as far as that pays, and
// reports whether it did. profit is what a kW earns in each slot, and peak carries the run.
func (l Loner) Ease(run *grid.Run, profit []float64, peak *softpeak.Penalty) bool {
	ranks := make([]float64, len(l.Prices))
	for t := l.From; t < l.To; t++ {
		ranks[t] = peak.Marginal(t) - profit[t]
	}
	liked, err := device.Alone(l.Device, l.Hours, l.Ranked(ranks))
	if err != nil {
		return false
	}
	fromKW, towardsKW := device.WindowKW(l.Device, run), device.WindowKW(l.Device, &liked)
	best, most := liked, 0.0
	for share := 1.0; share >= leastBlend; share /= 2 {
		gain := -l.Tie * device.SizeKWh(l.Device, l.Hours) * leastMove
		for i, kw := range fromKW {
			moreKW := share * (towardsKW[i] - kw)
			gain += profit[l.From+i]*moreKW - peak.Change(l.From+i, moreKW)
		}
		if gain <= most {
			continue
		}
		if blend, serves := l.blend(&liked, fromKW, towardsKW, share); serves {
			best, most = blend, gain
		}
	}
	if most == 0 {
		return false
	}
	for i, kw := range fromKW {
		peak.LoadKW[l.From+i] += device.PowerAt(&best, l.From+i) - kw
	}
	*run = best
	return true
}

// blend returns the run that lies a share of the way towards the liked one, if the device can have it.
func (l Loner) blend(liked *grid.Run, fromKW, towardsKW []float64, share float64) (grid.Run, bool) {
	if share == 1 {
		return *liked, true
	}
	powerKW := slices.Clone(fromKW)
	for i, kw := range towardsKW {
		if kw*powerKW[i] < 0 { // it would charge and discharge at once
			return *liked, false
		}
		powerKW[i] += share * (kw - powerKW[i])
	}
	run := l.Run(powerKW)
	return run, device.Check(l.Device, &run, l.Hours) == nil
}
