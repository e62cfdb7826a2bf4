package response

import (
	"slices"
	"sync"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// placer has the buffers for placing one household, which would take longer to make than to use.
type placer struct {
	state    State
	finisher finisher
}

var placers = sync.Pool{New: func() any { return &placer{} }}

// Place returns the cheapest runs of a problem's one household, in its emptiest tied slots and
// bought from the provider unless that is dearer. work limits each enumeration.
func Place(p *grid.Problem, prices []float64, work int) ([]grid.Run, error) {
	buffers := placers.Get().(*placer)
	defer placers.Put(buffers)
	s := &buffers.state
	s.reset(p)
	s.GroupWork = work
	if err := s.Earliest(prices); err != nil {
		return nil, err
	}
	return buffers.finish(p, s.spread(), work)
}

// PlaceDivisible is a fast path of Place, for a problem of one divisible device with the given
// ties, and no contracted power or competitor.
func PlaceDivisible(p *grid.Problem, prices []float64, ties device.Ties, work int) grid.Run {
	buffers := placers.Get().(*placer)
	defer placers.Put(buffers)
	d := &p.Households[0].Devices[0]
	powerKW := make([]float64, d.To-d.From)
	for _, t := range ties.Full {
		powerKW[t-d.From] = d.MaxKW
	}
	valleys := &buffers.finisher.trade
	valleys.reset()
	for _, t := range ties.Tied {
		valleys.add(t, 0, 0, d.MaxKW, -p.OtherLoadKW.At(t))
	}
	valleys.needKW = ties.LeftKWh / p.Hours()
	valleys.spreadEvenly(valleys.sumKW)
	for k, t := range ties.Tied {
		powerKW[t-d.From] = valleys.shareKW[k]
	}
	plan := &grid.Plan{Prices: prices, Households: []grid.Schedule{{Devices: []grid.Run{d.Run(powerKW)}}}}
	runs, _ := buffers.finish(p, plan, work) // without a contracted power it fits
	return runs[0]
}

// finish finishes the runs of a plan's one household, unless they are easy to follow as they are.
func (b *placer) finish(p *grid.Problem, plan *grid.Plan, work int) ([]grid.Run, error) {
	h, runs := &p.Households[0], plan.Households[0].Devices
	if unbroken(h.Devices, runs) {
		for j := range runs {
			if device.Divisible(&h.Devices[j]) {
				roundToMilliwatts(runs[j].PowerKW)
				roundToMilliwatts(runs[j].CompetitorKW)
			}
		}
		return runs, nil
	}
	finished, err := b.finisher.finish(p, plan, Finishing{loyal: true, groupWork: work})
	if err != nil {
		return nil, err
	}
	return finished.Households[0].Devices, nil
}

// unbroken reports whether each divisible device runs in one stretch, with no residue and no short slot.
func unbroken(devices []grid.Device, runs []grid.Run) bool {
	for j := range devices {
		if d := &devices[j]; device.Divisible(d) && slices.Min(runs[j].PowerKW) < max(device.LeastKW(d), residueKW) {
			return false
		}
	}
	return true
}
