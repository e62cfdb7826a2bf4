package search

import (
	"context"

	"offpeak/internal/model/softpeak"
	"offpeak/pricing/internal/flat"
)

const (
	focusStages = 10
	// finestBlur, as a share of the price scale, is where near ties are as good as true.
	finestBlur = 1e-5
	// focusSoftness is the width of the peak, as a share of the devices' mean load.
	focusSoftness = 0.3
	// clearingReach is how many blurs a price may move to make a blurred load true.
	clearingReach = 10
)

// focus climbs the blurred model from the given prices while the blur shrinks, and
// returns the best true state found on the way. It goes on from what peak has learnt.
func focus(ctx context.Context, m *flat.Model, prices []float64, blur float64, peak *softpeak.Penalty, work int64) *flat.State {
	c, b := newClimber(m), newBlurred(m, peak)
	peak.Tighten(m.MeanKW*focusSoftness, 0)
	blurs := fade{blur, min(finestBlur*m.PriceScale, blur/10)}
	best := m.Respond(prices)
	snapped := best
	for stage := range focusStages {
		b.reset(prices, blurs.at(float64(stage)/(focusStages-1)))
		prices = b.prices
		until := work * int64(stage+1) / focusStages
		for _, rounds := range []int64{2, 1} {
			c.climb(b, (until-b.work)/rounds)
			peak.Sharpen()
		}
		if stage%3 == 0 {
			var spent int64
			snapped, spent = settled(m, b.snap())
			b.work += spent
			best = better(best, snapped)
		}
		if ctx.Err() != nil {
			return best
		}
	}
	return better(best, cleared(m, snapped, peak.LoadKW, clearingReach*b.blur, work/4))
}

func better(a, b *flat.State) *flat.State {
	if b.Value > a.Value {
		return b
	}
	return a
}
