package search

import (
	"context"
	"math"

	"offpeak/pricing/internal/flat"
)

const (
	focusStages = 10
	// finestBlur, as a share of the price scale, is where near ties are as good as true.
	finestBlur = 1e-5
	// focusSoftness is the width of the peak, as a share of the devices' mean load.
	focusSoftness = 0.3
)

// focus climbs the blurred model from the given prices while the blur shrinks, and
// returns the best true state found on the way.
func focus(ctx context.Context, m *flat.Model, prices []float64, blur float64, work int64) *flat.State {
	c := newClimber(m, prices)
	c.peak.SetWidth(m.MeanKW * focusSoftness)
	shrink := min(finestBlur*m.PriceScale/blur, 0.1)
	best := m.Respond(prices)
	for stage := 0; stage < focusStages && ctx.Err() == nil; stage++ {
		c.blur = blur * math.Pow(shrink, float64(stage)/(focusStages-1))
		until := work * int64(stage+1) / focusStages
		for _, rounds := range []int64{2, 1} {
			c.climb(ctx, c.work+(until-c.work)/rounds)
			c.respond(c.prices)
			c.peak.Sharpen()
		}
		if stage%3 == 0 {
			snapped, spent := settled(m, c.snap())
			c.work += spent
			best = better(best, better(snapped, m.Respond(c.prices)))
		}
	}
	return best
}

func better(a, b *flat.State) *flat.State {
	if b.Value > a.Value {
		return b
	}
	return a
}
