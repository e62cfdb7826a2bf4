package response

import (
	"cmp"
	"slices"

	"offpeak/internal/model/device"
)

const (
	// tradeWork bounds the slots that steady looks at, at about half a second. A device
	// that starts often or draws residue meets its nearest partners even beyond it.
	tradeWork = 5_000_000
	// tradeReach is the most partners on either side that a device meets, and tradeRounds how often.
	tradeReach, tradeRounds = 48, 8
	// leastGain is the least roughness that a move must save.
	leastGain = changeWeight / 4
)

// exact returns a power without the rounding error that would keep it off nothing or full.
func (d *flexible) exact(kw float64) float64 {
	if kw < 100*rounding*min(d.MaxKW, d.EnergyKWh) {
		return 0
	} else if kw > d.MaxKW*(1-100*rounding) {
		return d.MaxKW
	}
	return kw
}

// steady makes runs easier to follow, at no cost to households or provider.
func (f *finisher) steady() {
	all := f.allFlexible()
	if f.Quick || len(all) == 0 {
		return
	}
	// Devices whose ties are alike make good partners.
	slices.SortStableFunc(all, func(a, b *flexible) int {
		if a.DelayCost != b.DelayCost {
			return cmp.Compare(a.DelayCost, b.DelayCost)
		}
		return cmp.Compare(a.From+a.To, b.From+b.To)
	})
	limit, peakKW := f.feeder.work+tradeWork, f.feeder.bestPeakKW()
	due := func(d *flexible) bool { return f.feeder.work < limit || d.roughness >= 2 && d.followable() }
	for round, moved := 0, true; moved && round < tradeRounds && f.feeder.work < limit; round++ {
		moved = false
		for stride := 1; stride <= min(tradeReach, len(all)/2) && f.feeder.work < limit; stride++ {
			for i, d := range all {
				moved = due(d) && f.exchange(d, all[(i+stride)%len(all)]) || moved
			}
		}
		for _, d := range all {
			moved = due(d) && f.useHeadroom(d, peakKW) || moved
		}
	}
}

// exchange lets two devices share their power anew in the slots where both are tied.
func (f *finisher) exchange(a, b *flexible) (moved bool) {
	f.feeder.work++
	if a.smooth() && b.smooth() {
		return false
	}
	t, lag := &f.trade, a.From-b.From
	t.reset()
	for i := max(0, -lag); i < min(len(a.tied), len(b.tied)-lag); i++ {
		sumKW := a.powerKW[i] + b.powerKW[i+lag]
		if !a.tied[i] || !b.tied[i+lag] || sumKW == 0 {
			continue
		}
		lowKW, highKW := max(sumKW-b.capKW(i+lag), 0), min(a.capKW(i), sumKW)
		if lowKW > 0 { // both must run, so neither should run short
			lowKW = max(lowKW, min(a.leastKW, a.powerKW[i]))
		}
		if highKW < sumKW {
			highKW = min(highKW, max(sumKW-b.leastKW, a.powerKW[i]))
		}
		t.add(i, a.powerKW[i], min(lowKW, a.powerKW[i]), max(highKW, a.powerKW[i]), sumKW)
	}
	f.feeder.work += len(t.offsets)
	if len(t.offsets) < 2 {
		return false
	}
	t.keepDelay = f.problem.Incentives != nil && (a.budgets != nil || b.budgets != nil)
	least := a.roughness + b.roughness - leastGain
	t.ways(func() {
		t.trialKW[0], t.trialKW[1] = append(t.trialKW[0][:0], a.powerKW...), append(t.trialKW[1][:0], b.powerKW...)
		first, second := t.trialKW[0], t.trialKW[1]
		for k, i := range t.offsets {
			first[i], second[i+lag] = a.exact(t.shareKW[k]), b.exact(t.sumKW[k]-t.shareKW[k])
		}
		roughness := a.measure(first)
		if roughness+1 < least {
			roughness += b.measure(second)
			if roughness < least && f.affordBoth(a, b, first, second) {
				least, moved = roughness, true
				t.trialKW, t.bestKW = t.bestKW, t.trialKW
			}
		}
	})
	if moved {
		f.set(a, t.bestKW[0])
		f.set(b, t.bestKW[1])
	}
	return moved
}

// affordBoth also sees to it that no device which keeps its limits comes to break them.
func (f *finisher) affordBoth(a, b *flexible, first, second []float64) bool {
	if a.breaks(first) || b.breaks(second) || !f.affords(a, first) || !f.affords(b, second) {
		return false
	}
	h := a.budgets
	return h == nil || h != b.budgets || f.discomfort(a, first)+f.discomfort(b, second) <= max(h.comfortLeft, 0)
}

// useHeadroom moves a device within what the feeder has to spare under its peak, if that
// loses the provider nothing. It tries the slots that it uses, and each stretch with room.
func (f *finisher) useHeadroom(d *flexible, peakKW float64) (moved bool) {
	switch terms := f.problem.Incentives; {
	case d.smooth():
		return false
	case f.rival != nil && !f.loyal || terms != nil && terms.VariabilityCost > 0:
		return false // there a slot's load matters below the peak too
	case f.loyal && d.roughness < faultWeight && device.Starts(d.powerKW, d.leastKW) == 1:
		return false // it fills the valleys, and leaves the headroom to requests that are yet to come
	}
	f.feeder.work += 2 * len(d.tied)
	t := &f.trade
	t.reset()
	for i, kw := range d.powerKW {
		if kw > 0 {
			f.addHeadroom(d, i, peakKW)
		}
	}
	moved = f.redraw(d)
	for i, tied := range d.tied {
		if !f.addHeadroom(d, i, peakKW) && (tied || d.powerKW[i] == 0) {
			moved = f.redraw(d) || moved
		}
	}
	return f.redraw(d) || moved
}

// addHeadroom adds a slot to the trade, if it is tied and the device could run in it.
func (f *finisher) addHeadroom(d *flexible, i int, peakKW float64) (added bool) {
	highKW := d.capKW(i)
	if f.problem.PeakCost > 0 {
		highKW = min(highKW, d.powerKW[i]+peakKW-f.feeder.keptKW(d.From+i))
	}
	if highKW < d.steadyKW() {
		highKW = d.powerKW[i]
	}
	added = d.tied[i] && highKW >= d.floorKW
	if added {
		f.trade.add(i, 0, 0, max(highKW, d.powerKW[i]), highKW)
	}
	return added
}

// redraw moves all of a device's tied power to the slots of the trade, if that is smoother
// and earns as much. It leaves the trade empty.
func (f *finisher) redraw(d *flexible) (moved bool) {
	t := &f.trade
	if len(t.offsets) == 0 {
		return false
	}
	t.needKW = d.tiedKW()
	t.ways(func() {
		t.trialKW[0] = append(t.trialKW[0][:0], d.powerKW...)
		powerKW := t.trialKW[0]
		for i, tied := range d.tied {
			if tied {
				powerKW[i] = 0
			}
		}
		for k, i := range t.offsets {
			powerKW[i] = d.exact(t.shareKW[k])
		}
		if d.measure(powerKW) < d.roughness-leastGain && f.earned(d, powerKW) >= f.earned(d, d.powerKW)-f.indifference(d) && !d.breaks(powerKW) && f.affords(d, powerKW) {
			f.set(d, powerKW)
			moved = true
		}
	})
	t.reset()
	return moved
}

// tiedKW returns the device's power summed over its tied slots.
func (d *flexible) tiedKW() (sum float64) {
	for i, tied := range d.tied {
		if tied {
			sum += d.powerKW[i]
		}
	}
	return sum
}
