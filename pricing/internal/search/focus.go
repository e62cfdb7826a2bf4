package search

import (
	"context"
	"math"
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
func (m *Model) focus(ctx context.Context, prices []float64, blur float64, work int64) *State {
	c := newClimber(m, prices)
	c.peak.SetWidth(m.meanKW * focusSoftness)
	shrink := min(finestBlur*m.priceScale/blur, 0.1)
	best := m.respond(prices)
	for stage := 0; stage < focusStages && ctx.Err() == nil; stage++ {
		c.blur = blur * math.Pow(shrink, float64(stage)/(focusStages-1))
		until := work * int64(stage+1) / focusStages
		for _, rounds := range []int64{2, 1} {
			c.climb(ctx, c.work+(until-c.work)/rounds)
			c.respond(c.prices)
			c.peak.Sharpen()
		}
		if stage%3 == 0 {
			snapped, spent := m.settled(c.snap())
			c.work += spent
			best = better(best, better(snapped, m.respond(c.prices)))
		}
	}
	return best
}

func better(a, b *State) *State {
	if b.Value > a.Value {
		return b
	}
	return a
}
