package dispatch

import (
	"math"
	"slices"

	"offpeak/internal/model/device"
)

const (
	// stepKW is the resolution of a steered power: finer than any charger's.
	stepKW = 0.01
	// trickleShare of a device's highest power is not worth switching it on for.
	trickleShare = 0.02
)

// place returns the job's best power that keeps loadKW within levelKW, or nil if it finds none.
func (r *round) place(j *job, loadKW, levelKW []float64) []float64 {
	if j.profileKW != nil {
		return r.placeCycle(j, loadKW, levelKW)
	}
	for _, costOfStart := range []float64{r.startCost(j), math.MaxFloat32} { // the second try makes as few as it can
		if powerKW := r.placeStretches(j, loadKW, levelKW, costOfStart); powerKW == nil || j.followable(powerKW) {
			return powerKW
		}
	}
	return nil
}

func (r *round) placeCycle(j *job, loadKW, levelKW []float64) []float64 {
	best, bestWorth := -1, math.Inf(-1)
	for _, start := range j.tied {
		if !j.fitsAt(start, loadKW, levelKW) || j.RoomKW != nil && !device.FitsAt(j.profileKW, start, j.RoomKW) {
			continue
		}
		worth := 0.0
		for i, kw := range j.profileKW {
			worth += kw * r.worth[start+i]
		}
		if worth > bestWorth {
			best, bestWorth = start, worth
		}
	}
	if best < 0 {
		return nil
	}
	powerKW := make([]float64, len(j.presentKW))
	copy(powerKW[best-j.first:], j.profileKW)
	return powerKW
}

// placeStretches fills unbroken stretches of tied slots, each at all the power that there is
// room for. It takes the one that is worth most per kWh, its start paid for, until it has enough.
func (r *round) placeStretches(j *job, loadKW, levelKW []float64, costOfStart float64) []float64 {
	powerKW, roomKW := slices.Clone(j.presentKW), make([]float64, len(j.presentKW)+1)
	for _, t := range j.tied {
		powerKW[t-j.first] = 0
		if kw := min(j.mostKW(t), math.Floor((levelKW[t]-loadKW[t])/stepKW+1e-6)/(1/stepKW)); kw >= max(j.leastKW, trickleShare*j.MaxKW) {
			roomKW[t-j.first] = kw
		}
	}
	on := func(i int) bool { return i >= 0 && i < len(powerKW) && powerKW[i] > 0 }
	last := -1
	for leftKW := j.demandKW; leftKW > device.PowerTolerance*j.demandKW; {
		from, bestWorth := -1, math.Inf(-1)
		for _, t := range j.tied {
			end, takenKW, worth := t-j.first, 0.0, 0.0
			for ; roomKW[end] > 0 && takenKW < leftKW; end++ {
				kw := min(roomKW[end], leftKW-takenKW)
				takenKW, worth = takenKW+kw, worth+kw*r.worth[end+j.first]
			}
			if !on(t-j.first-1) && !on(end) {
				worth -= costOfStart
			}
			if takenKW > 0 && worth/takenKW > bestWorth {
				from, bestWorth = t-j.first, worth/takenKW
			}
		}
		if from < 0 {
			return nil
		}
		for i := from; roomKW[i] > 0 && leftKW > device.PowerTolerance*j.demandKW; i++ {
			powerKW[i], last = min(roomKW[i], tidy(leftKW)), i
			leftKW -= powerKW[i]
			roomKW[i] = 0
		}
	}
	j.raiseToLeast(powerKW, last)
	return powerKW
}

// raiseToLeast brings a short slot up to the least power, if the other tied slots can spare that.
func (j *job) raiseToLeast(powerKW []float64, short int) {
	lackingKW, spareKW := j.leastKW-powerKW[short], 0.0
	for _, t := range j.tied {
		spareKW += max(0, powerKW[t-j.first]-j.leastKW)
	}
	if lackingKW <= 0 || spareKW < lackingKW {
		return
	}
	powerKW[short] = j.leastKW
	for _, t := range slices.Backward(j.tied) {
		if givenKW := min(lackingKW, powerKW[t-j.first]-j.leastKW); givenKW > 0 {
			powerKW[t-j.first] = tidy(powerKW[t-j.first] - givenKW)
			lackingKW -= givenKW
		}
	}
}

// tidy drops what sums of floats leave in the last digits.
func tidy(kw float64) float64 { return math.Round(kw*1e10) / 1e10 }
