package cycle

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/scheduler"
)

// ControlGroup draws the homes that stay on the flat tariff and run at once, so that the
// others can be compared with them. A day's first plan fixes it for that day.
type ControlGroup struct {
	// Share is each home's chance of being in it. Zero means that there is none.
	Share float64 `json:"share" yaml:"share"`
	Seed  uint64  `json:"seed" yaml:"seed"`
}

// Has depends on nothing but the seed and the meter's id, so no home changes group as others
// enrol. A larger share keeps the homes of a smaller one.
func (g ControlGroup) Has(meter string) bool {
	if g.Share <= 0 {
		return false
	}
	hash := sha256.Sum256(fmt.Appendf(nil, "%d/%s", g.Seed, meter))
	return float64(binary.BigEndian.Uint64(hash[:]))/(1<<64) < g.Share
}

// FlatPrice returns the flat tariff of the plan's day.
func (p Plan) FlatPrice() float64 { return *cmp.Or(p.AveragePrice, &p.PriceMax) }

// ControlPrice returns the flat tariff that a meter pays at a moment, or false if it is not in
// the control group then. plans are oldest first, and each holds until the next begins.
func ControlPrice(plans []Plan, meter string, at time.Time) (float64, bool) {
	for i := len(plans) - 1; i >= 0; i-- {
		if p := &plans[i]; !p.Start.After(at) {
			return p.FlatPrice(), p.ControlGroup.Has(meter)
		}
	}
	return 0, false
}

// PricesOf returns what a meter pays: the site's prices, or the flat tariff where it is in the
// control group. plans are as for [ControlPrice].
func PricesOf(plans []Plan, meter string, prices Curve) Curve {
	until := prices.End()
	prices.Values = slices.Clone(prices.Values)
	for i := len(plans) - 1; i >= 0 && until.After(prices.Start); i-- {
		p := &plans[i]
		if p.ControlGroup.Has(meter) {
			for t := range prices.Overlap(p.Start, until) {
				prices.Values[t] = p.FlatPrice()
			}
		}
		until = earlier(until, p.Start)
	}
	return prices
}

// runsAtOnce reports whether h is in the control group when one of the listed requests can start.
// On the eve of a new setting, that differs between today's requests and tomorrow's.
func (s *State) runsAtOnce(h *Household, which []int, open time.Time) bool {
	return slices.ContainsFunc(which, func(i int) bool {
		_, control := ControlPrice(s.plans, h.Meter, later(open, s.site.Ceil(h.Requests[i].Earliest)))
		return control
	})
}

// slightRise, as a share of price_max in each slot, is ten times what counts as a tie.
const slightRise = 10 * scheduler.TieTolerance

// placeAtOnce gives the listed requests of h their earliest schedules. Those are the cheapest
// at ever rising prices, so a contracted power and the devices' limits are kept in the usual way.
// The rise is too slight for a store to buy ahead.
func (s Site) placeAtOnce(h *Household, which []int, f frame, now time.Time) {
	s.CompetitorPrice = nil
	rising := make([]float64, f.Slots())
	for t := range rising {
		rising[t] = s.FlatPrice() + s.PriceMax*slightRise*float64(t)
	}
	s.placeJointly(s.priceLimits(f.Slots()), rising, make([]float64, f.Slots()), h, which, f, now)
}

// addControlLoad counts what a control home will draw in the frame. h must be the caller's own copy.
func (in *Inputs) addControlLoad(h *Household, f frame, now time.Time) {
	in.Site.placeAtOnce(h, in.Site.decided(h, f, now), f, now)
	in.ControlKW = grid.Series(in.ControlKW).Expand(in.Slots())
	for _, run := range h.runs() {
		for t, kw := range run.Power().Resample(f.open, in.SlotMinutes, in.Slots()-in.Open) {
			in.ControlKW[in.Open+t] += kw
		}
	}
}

// applyControlGroup makes other load of the control homes' devices and of their share of the
// base load: it counts towards the peak, but neither moves nor pays the plan's prices.
func (in *Inputs) applyControlGroup(p *grid.Problem) {
	share := in.Site.ControlGroup.Share
	if share <= 0 {
		return
	}
	p.OtherLoadKW = slices.Clone(p.OtherLoadKW)
	for t, baseKW := range in.BaseLoadKW {
		kw := share*baseKW + grid.Series(in.ControlKW).At(t)
		p.BaseLoadKW[t] -= share * baseKW
		p.OtherLoadKW[t] += kw
		for _, scenario := range p.Scenarios {
			scenario.OtherLoadKW[t] += kw
		}
	}
}
