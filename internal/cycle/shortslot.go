package cycle

import (
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

func hasShortSlot(powerKW []float64, d grid.Device) bool {
	return slices.ContainsFunc(powerKW, func(kw float64) bool { return device.Short(kw, device.LeastKW(&d)) })
}

// withoutSecondShortSlot mends a run that has a short slot both before open and after it. It raises
// the later one to the least power, which is the room that it took anyway, and lowers the other
// slots from open on. It returns nil if there is no need, or they have too little to give.
func withoutSecondShortSlot(run Curve, open time.Time, d grid.Device) []float64 {
	past := 0
	for past < len(run.Values) && run.Time(past).Before(open) {
		past++
	}
	if !hasShortSlot(run.Values[:past], d) || !hasShortSlot(run.Values[past:], d) {
		return nil
	}
	leastKW, lackKW, spareKW := device.LeastKW(&d), 0.0, 0.0
	for _, kw := range run.Values[past:] {
		if kw > 0 {
			lackKW, spareKW = lackKW+max(leastKW-kw, 0), spareKW+max(kw-leastKW, 0)
		}
	}
	if spareKW < lackKW {
		return nil
	}
	powerKW := slices.Clone(run.Values)
	for i := past; i < len(powerKW); i++ {
		if powerKW[i] > 0 {
			powerKW[i] = leastKW + max(powerKW[i]-leastKW, 0)*(1-lackKW/spareKW)
		}
	}
	return powerKW
}
