package expected

import (
	"math"

	"offpeak/grid"
)

// widestSpread holds for up to fewDevices that have yet to ask. More of them even each other out.
const widestSpread, fewDevices = 0.5, 64

// likelyAboveKW returns by how much a peak exceeds a level on average, if its error is logistic
// with a scale of spreadKW. Without that error, the best prices would keep the few expected days
// just under the level, and every busier day would break it.
func likelyAboveKW(peakKW, levelKW, spreadKW float64) float64 {
	aboveKW := peakKW - levelKW
	if levelKW == 0 || spreadKW <= 0 {
		return max(0, aboveKW)
	}
	return max(0, aboveKW) + spreadKW*math.Log1p(math.Exp(-math.Abs(aboveKW)/spreadKW))
}

// spread returns how uncertain an expected day's peak is, as a share of the devices' highest load.
func spread(p *grid.Problem, day *grid.ExpectedDay) float64 {
	var late, lateKWh, knownKWh float64
	for d := range day.Devices() {
		late, lateKWh = late+day.Scale, lateKWh+day.Scale*d.Energy(p.Hours())
	}
	for d := range (&grid.ExpectedDay{Households: p.Households}).Devices() {
		knownKWh += d.Energy(p.Hours())
	}
	if lateKWh == 0 {
		return 0
	}
	return widestSpread * min(1, math.Sqrt(fewDevices/late)) * lateKWh / (lateKWh + knownKWh)
}
