package response

import (
	"math"
	"slices"

	"offpeak/internal/model/device"
)

// noticeableLoss is the share of net revenue that is worth winning back after clearing residue.
const noticeableLoss = 1e-7

func (f *finisher) clearResidues() {
	all := slices.DeleteFunc(f.allFlexible(), func(d *flexible) bool { return d.largestResidue() < 0 })
	if len(all) == 0 {
		return
	}
	before, peakKW := f.feeder.netRevenue(), f.feeder.bestPeakKW()
	for _, d := range all {
		f.clearResidue(d, peakKW)
	}
	if !f.Quick && !f.loyal && before-f.feeder.netRevenue() > noticeableLoss*math.Abs(before) {
		f.startPrice *= noticeableLoss // no limit asks the provider to pay for fewer starts
		f.makeRoom(residueKW)
	}
}

// largestResidue returns the tied slot that has it, or -1.
func (d *flexible) largestResidue() int {
	largest := -1
	for i, kw := range d.powerKW {
		if d.tied[i] && device.Short(kw, d.floorKW) && (largest < 0 || kw > d.powerKW[largest]) {
			largest = i
		}
	}
	return largest
}

// clearResidue rids a run of the residue that no trade has removed. The residue goes to the
// device's other tied slots, or else is gathered in one slot and topped up from them,
// whichever costs the provider less. peakKW is the feeder's peak.
func (f *finisher) clearResidue(d *flexible, peakKW float64) {
	largest := d.largestResidue()
	var best []float64
	most := math.Inf(-1)
	for _, kept := range []int{-1, largest} {
		powerKW := f.withoutResidue(d, kept)
		if powerKW == nil || d.breaks(powerKW) || !f.affords(d, powerKW) {
			continue
		}
		topKW := peakKW
		for i, kw := range powerKW {
			if kw > d.powerKW[i] {
				topKW = max(topKW, f.feeder.keptKW(d.From+i)+kw-d.powerKW[i])
			}
		}
		if value := f.earned(d, powerKW) - f.problem.PeakCost*topKW; value > most+f.indifference(d) {
			best, most = powerKW, value
		}
	}
	if best != nil {
		f.set(d, best)
	}
}

// withoutResidue returns the run with all residue gathered in slot kept, or with none if that
// is negative. The other tied slots make up the difference so as to level the feeder's load.
// It returns nil if they cannot.
func (f *finisher) withoutResidue(d *flexible, kept int) []float64 {
	powerKW, freedKW := slices.Clone(d.powerKW), 0.0
	for i, kw := range powerKW {
		if d.tied[i] && device.Short(kw, d.floorKW) {
			powerKW[i], freedKW = 0, freedKW+kw
		}
	}
	if kept >= 0 {
		powerKW[kept] = min(max(freedKW, d.floorKW), d.capKW(kept))
		freedKW -= powerKW[kept]
	}
	t := &f.trade
	t.reset()
	for i, kw := range powerKW {
		if !d.tied[i] || kw == 0 || i == kept {
			continue
		}
		lowKW, highKW := kw, max(d.capKW(i), kw)
		if freedKW < 0 {
			lowKW, highKW = min(d.steadyKW(), kw), kw
		}
		t.add(i, kw, lowKW, highKW, kw-f.feeder.keptKW(d.From+i))
	}
	t.needKW += freedKW
	t.spreadEvenly(t.sumKW)
	missingKW := t.needKW
	for k, i := range t.offsets {
		powerKW[i], missingKW = d.exact(t.shareKW[k]), missingKW-t.shareKW[k]
	}
	if math.Abs(missingKW) > device.FitTolerance*d.EnergyKWh {
		return nil
	}
	return powerKW
}

// roundToMilliwatts rounds the powers that miss a whole milliwatt only by the error of arithmetic.
func roundToMilliwatts(powerKW []float64) {
	for i, kw := range powerKW {
		if whole := math.Round(kw*1e6) / 1e6; math.Abs(kw-whole) < 20*rounding*kw {
			powerKW[i] = whole
		}
	}
}
