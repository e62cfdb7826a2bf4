package search

import (
	"math"

	"offpeak/internal/model/device"
	"offpeak/pricing/internal/flat"
)

// leastKept is the least that a reservoir keeps over its whole window. Below it, rounding would take over.
const leastKept = 1e-8

// firstMargin is how many slots beside a change of prices answer it at first.
const firstMargin = 5

// reservoir is a store under blurred prices. With w what a kWh in it is worth, it charges at
//
//	clamp((w·efficiency − price) / blur, 0, 1)
//
// of its power, and discharges at clamp((price − w) / blur, 0, 1). The worth is the same through a
// stretch of slots, but for what straying from a target costs. A stretch ends where the level meets
// a limit or the target.
//
// Levels are counted as they would have been at the start, before any loss, so that nothing decays.
type reservoir struct {
	from, end        int
	startKWh, maxKW  float64
	count            float64
	slots            []reservoirSlot
	stocking, before stocking
}

type reservoirSlot struct {
	// A kWh that is bought adds stored to the level, and one that is given back takes given from it.
	stored, given                        float64
	dischargeKW, drawKWh                 float64
	lowKWh, highKWh, targetKWh, straying float64
}

// stocking is a reservoir's response, by slot of its window.
type stocking []stock

type stock struct {
	kw, worth, levelKWh float64
	// last says that a stretch ends with this slot.
	last bool
}

func newReservoirs(m *flat.Model) []reservoir {
	reservoirs := make([]reservoir, len(m.Stores))
	for i, s := range m.Stores {
		n := s.To - s.From
		r := reservoir{
			from: s.From, end: s.To, startKWh: *s.StartKWh, maxKW: s.MaxKW, count: s.Count,
			slots: make([]reservoirSlot, n), stocking: make(stocking, n), before: make(stocking, n),
		}
		kept, scale := max(1-s.LossPerHour*m.Hours, math.Pow(leastKept, 1/float64(n))), 1.0
		for t := s.From; t < s.To; t++ {
			scale /= kept
			low, high := s.Band(t)
			r.slots[t-s.From] = reservoirSlot{
				stored: scale * s.EfficiencyAt(t), given: scale, drawKWh: scale * m.Hours * s.DrawKW.At(t),
				lowKWh: scale * low, highKWh: scale * high, targetKWh: scale * s.TargetKWh.At(t), straying: s.TargetCost * m.Hours / scale,
			}
			if s.FloorKW != nil {
				r.slots[t-s.From].dischargeKW = min(s.DischargeKW, -s.FloorKW[t])
			}
		}
		reservoirs[i] = r
	}
	return reservoirs
}

func unitShare(x float64) float64 {
	if x <= 0 {
		return 0
	}
	if x >= 1 {
		return 1
	}
	return x
}

// powerAt returns the power in slot i of the window.
func (r *reservoir) powerAt(i int, worth, price, blur float64) float64 {
	s := &r.slots[i]
	return r.maxKW*unitShare((worth*s.stored-price)/blur) - s.dischargeKW*unitShare((price-worth*s.given)/blur)
}

// feels reports whether new prices in slots from to end-1 change the response.
func (r *reservoir) feels(prices []float64, from, end int, blur float64) bool {
	for t := max(from, r.from); t < min(end, r.end); t++ {
		if now := &r.stocking[t-r.from]; r.powerAt(t-r.from, now.worth, prices[t], blur) != now.kw {
			return true
		}
	}
	return false
}

// respond answers new prices in slots from to end-1, changes the load to suit, and returns its work.
// It solves the stretches round those slots, and more only if their ends no longer hold.
func (r *reservoir) respond(b *blurred, from, end int) (work int64) {
	copy(r.before, r.stocking)
	for margin := firstMargin; ; margin *= 4 {
		first, after := max(from-r.from-margin, 0), min(end-r.from+margin, len(r.slots))
		for first > 0 && !r.before[first-1].last {
			first--
		}
		for after < len(r.slots) && !r.before[after-1].last {
			after++
		}
		work += r.solve(b, first, after)
		if r.endsStretch(first-1) && r.endsStretch(after-1) {
			for i := first; i < after; i++ {
				b.peak.LoadKW[r.from+i] += r.count * (r.stocking[i].kw - r.before[i].kw)
			}
			return work
		}
	}
}

// solve finds the response in slots first to after-1 of the window, between the levels that they had
// before. It follows the level as a function of the worth forwards, and picks the worths backwards.
func (r *reservoir) solve(b *blurred, first, after int) (work int64) {
	prices, c, levelKWh, worth := b.prices[r.from:r.end], &b.curve, r.startKWh, 0.0
	if first > 0 {
		levelKWh = r.before[first-1].levelKWh
	}
	c.reset(levelKWh, after)
	for i := first; i < after; i++ {
		s := &r.slots[i]
		if s.dischargeKW > 0 {
			takenKWh := b.Hours * s.dischargeKW * s.given
			c.lower(takenKWh)
			c.ramp((prices[i]-b.blur)/s.given, b.blur/s.given, takenKWh)
		}
		c.ramp(prices[i]/s.stored, b.blur/s.stored, b.Hours*r.maxKW*s.stored)
		c.lower(s.drawKWh)
		lowKWh, highKWh := s.lowKWh, s.highKWh
		if i == after-1 && after < len(r.slots) {
			lowKWh, highKWh, worth = r.before[i].levelKWh, r.before[i].levelKWh, r.before[after].worth
		}
		m := device.Margins{Low: c.raise(lowKWh), High: c.cut(highKWh)}
		if s.straying > 0 {
			m.Target = c.pull(s.targetKWh, s.straying)
		}
		c.margins[i] = m
		work += int64(18 + (len(c.knots)-c.first)/3)
	}
	for i := after - 1; i >= first; i-- {
		m, straying := c.margins[i], r.slots[i].straying
		worth = m.Worth(worth, straying)
		last := worth == m.Low || worth == m.High || worth == m.Target && straying > 0
		r.stocking[i] = stock{kw: r.powerAt(i, worth, prices[i], b.blur), worth: worth, last: last}
	}
	for i := first; i < after; i++ {
		s, now := &r.slots[i], &r.stocking[i]
		rate := s.stored
		if now.kw < 0 {
			rate = s.given
		}
		levelKWh += b.Hours*now.kw*rate - s.drawKWh
		now.levelKWh = levelKWh
	}
	return work + 100
}

// endsStretch reports whether the level after slot i allows the worth to change there as it does.
func (r *reservoir) endsStretch(i int) bool {
	if i < 0 || i == len(r.slots)-1 {
		return true
	}
	s, now := &r.slots[i], &r.stocking[i]
	fall, near := now.worth-r.stocking[i+1].worth, 1e-7*s.highKWh
	least, most := -s.straying, s.straying
	if now.levelKWh < s.targetKWh-near {
		least = most
	} else if now.levelKWh > s.targetKWh+near {
		most = least
	}
	rounding := 1e-12 * math.Abs(now.worth)
	return (fall >= least-rounding || now.levelKWh > s.highKWh-near) && (fall <= most+rounding || now.levelKWh < s.lowKWh+near)
}

// partial returns the full power that slot i has a part of, and what a kWh of it does to the
// level. Both are zero if the slot has none or all of it.
func (r *reservoir) partial(i int) (fullKW, rate float64) {
	switch s, kw := &r.slots[i], r.stocking[i].kw; {
	case kw > 0 && kw < r.maxKW:
		return r.maxKW, s.stored
	case kw < 0 && kw > -s.dischargeKW:
		return s.dischargeKW, s.given
	}
	return 0, 0
}

// pull adds the gradient of what its load is worth, given the worth of a kW in each slot. A dearer
// slot loses power to the other partial ones of its stretch, unless that runs on to the end.
func (r *reservoir) pull(gradient, slotWorth []float64, blur float64) {
	first, sum, weight := 0, 0.0, 0.0
	for i, now := range r.stocking {
		fullKW, rate := r.partial(i)
		sum, weight = sum+fullKW*rate*slotWorth[r.from+i], weight+fullKW*rate*rate
		if !now.last && i < len(r.stocking)-1 {
			continue
		}
		if !now.last {
			sum = 0
		}
		for k := first; k <= i && weight > 0; k++ {
			fullKW, rate = r.partial(k)
			gradient[r.from+k] += r.count * fullKW / blur * (rate*sum/weight - slotWorth[r.from+k])
		}
		first, sum, weight = i+1, 0, 0
	}
}
