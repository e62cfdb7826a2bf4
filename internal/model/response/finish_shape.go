package response

import (
	"math"
	"slices"

	"offpeak/internal/model/device"
)

const (
	// startShare is what the provider gives up to spare a device one start, where limits make
	// it choose again: this share of a slot at full power, at the price scale.
	startShare = 0.01
	// maxPickSteps limits pick's table, which only windows of many days fill.
	maxPickSteps = 1 << 23
)

// shaper has the buffers for choosing one device's run against the feeder's load.
type shaper struct {
	offsets                    []int
	on, stayed                 []bool
	shareKW, trialKW, chosenKW []float64
	least, next                []float64
}

func (f *finisher) startCost(d *flexible) float64 { return f.startPrice * d.MaxKW }

// breaks reports whether other powers would break limits that the present ones keep.
func (d *flexible) breaks(powerKW []float64) bool {
	return device.CheckLimits(d.Device, powerKW) != nil && device.CheckLimits(d.Device, d.powerKW) == nil
}

// reshape gives a device the run among its ties that keeps its limits and suits the provider
// best, as far as two tries find: in the slots that it uses, and in the best that there are.
func (f *finisher) reshape(d *flexible) (moved bool) {
	s, needKW := &f.shape, d.tiedKW()
	addPower(f.feeder.poolKW, d.From, d.powerKW, -1)
	least := math.Inf(1)
	if d.followable() {
		least = f.shapeCost(d, d.powerKW) - f.startCost(d)*1e-6
	}
	consider := func() (affordable bool) {
		if !f.fillSlots(d, needKW) || device.CheckLimits(d.Device, s.trialKW) != nil {
			return true
		}
		affordable = f.affords(d, s.trialKW)
		if cost := f.shapeCost(d, s.trialKW); affordable && cost < least {
			least, moved, s.chosenKW = cost, true, append(s.chosenKW[:0], s.trialKW...)
		}
		return affordable
	}
	s.on = s.on[:0]
	for i, kw := range d.powerKW {
		s.on = append(s.on, d.tied[i] && kw > 0 && d.usable(i))
	}
	consider()
	// Under a discomfort limit, waiting is given a rising weight until the run is within it.
	count, haste := f.slotCount(d, needKW), 0.0
	for try := 0; try < 8 && f.pick(d, count, needKW, haste) && !consider() && !math.IsInf(d.budgets.comfortLeft, 1); try++ {
		haste = max(4*haste, f.startCost(d)/4)
	}
	addPower(f.feeder.poolKW, d.From, d.powerKW, 1)
	if moved {
		f.set(d, s.chosenKW)
		f.feeder.fit()
	}
	return moved
}

// steadyKW is the least that the device should draw while it is on.
func (d *flexible) steadyKW() float64 { return max(d.leastKW, d.floorKW) }

func (d *flexible) usable(i int) bool {
	return d.tied[i] && d.capKW(i) >= d.steadyKW()*(1-device.FitTolerance)
}

// addedCost returns what kw more in a slot's pool would cost the provider, by Simpson's rule.
func (f *finisher) addedCost(t int, kw float64) float64 {
	return kw * (f.feeder.poolCost(t, 0) + 4*f.feeder.poolCost(t, kw/2) + f.feeder.poolCost(t, kw)) / 6
}

// shapeCost returns what powers would cost the provider, starts included.
func (f *finisher) shapeCost(d *flexible, powerKW []float64) float64 {
	cost := f.startCost(d) * float64(device.Starts(powerKW, d.leastKW))
	for i, kw := range powerKW {
		if kw > 0 && d.tied[i] {
			cost += f.addedCost(d.From+i, kw)
		}
	}
	return cost
}

// slotCount returns how many tied slots the device should use: as many as it would without
// limits, as far as its least power allows.
func (f *finisher) slotCount(d *flexible, needKW float64) int {
	s := &f.shape
	s.offsets, s.shareKW = s.offsets[:0], s.shareKW[:0]
	for i := range d.tied {
		if d.usable(i) {
			s.offsets, s.shareKW = append(s.offsets, i), append(s.shareKW, d.capKW(i))
		}
	}
	roomKW, capsKW, fewest := 0.0, slices.Sorted(slices.Values(s.shareKW)), 0
	for fewest < len(capsKW) && roomKW < needKW*(1-device.FitTolerance) {
		fewest++
		roomKW += capsKW[len(capsKW)-fewest]
	}
	most := int(min(needKW/d.steadyKW()*(1+device.FitTolerance), float64(len(capsKW))))
	if most <= fewest {
		return fewest
	}
	f.feeder.level(d.From, s.offsets, s.shareKW, needKW)
	used := 0
	for _, kw := range s.shareKW {
		if kw >= d.floorKW {
			used++
		}
	}
	return min(max(used, fewest), most)
}

// pick sets shape.on to the count tied slots in which an even share of needKW costs least,
// starts included, within the device's most starts. It reports whether there are any.
//
// It is a shortest path through the slots. A state is how many slots are taken, how many
// starts are made if they are limited, and whether the device is on.
func (f *finisher) pick(d *flexible, count int, needKW, haste float64) bool {
	s, slots := &f.shape, len(d.tied)
	perStart := 0
	if d.MaxStarts > 0 && d.MaxStarts <= slots/2 {
		perStart = 2
	}
	perSlot := 2 + perStart*d.MaxStarts
	states := (count + 1) * perSlot
	if count == 0 || slots*states > maxPickSteps {
		return false
	}
	f.feeder.work += slots * (states + 20)
	s.least, s.next = zeros(s.least, states), zeros(s.next, states)
	s.stayed = slices.Grow(s.stayed[:0], slots*states)[:slots*states]
	for k := 1; k < states; k++ {
		s.least[k] = math.Inf(1)
	}
	evenKW, startCost := max(needKW/float64(count), min(d.leastKW, needKW)), f.startCost(d)
	for i := range slots {
		onCost, offCost, taken := math.Inf(1), 0.0, perSlot
		if d.usable(i) {
			onCost = f.addedCost(d.From+i, evenKW) + haste*float64(i)
			onCost += 1e6 * startCost * max(1-d.capKW(i)/evenKW, 0) // too little room is a last resort
		} else if !d.tied[i] && d.powerKW[i] > 0 {
			onCost, offCost, taken = 0, math.Inf(1), 0
		}
		stayed := s.stayed[i*states:][:states]
		for off := 0; off < states; off += 2 {
			stayed[off], s.next[off] = s.least[off] <= s.least[off+1], s.least[off+1]+offCost
			if stayed[off] {
				s.next[off] = s.least[off] + offCost
			}
			going, starting := math.Inf(1), math.Inf(1)
			if before := off - taken; before >= 0 {
				going = s.least[before+1]
				if perStart == 0 || off%perSlot > 0 {
					starting = s.least[before-perStart] + startCost
				}
			}
			stayed[off+1], s.next[off+1] = going <= starting, starting+onCost
			if stayed[off+1] {
				s.next[off+1] = going + onCost
			}
		}
		s.least, s.next = s.next, s.least
	}
	ends := s.least[count*perSlot:]
	state := count*perSlot + slices.Index(ends, slices.Min(ends))
	if math.IsInf(s.least[state], 1) {
		return false
	}
	for i := slots - 1; i >= 0; i-- {
		running, stayed := state%2 == 1, s.stayed[i*states+state]
		s.on[i] = running && d.tied[i]
		if s.on[i] {
			state -= perSlot
		}
		if !stayed && running {
			state -= 1 + perStart
		} else if !stayed {
			state++
		}
	}
	return true
}

// fillSlots sets shape.trialKW to the run that draws needKW in the slots of shape.on, as suits
// the provider. It reports whether those slots can take that much and no more.
func (f *finisher) fillSlots(d *flexible, needKW float64) bool {
	s, steadyKW := &f.shape, d.steadyKW()
	s.offsets, s.shareKW, s.trialKW = s.offsets[:0], s.shareKW[:0], append(s.trialKW[:0], d.powerKW...)
	restKW, roomKW := needKW, 0.0
	for i, on := range s.on {
		if on {
			s.offsets, s.shareKW = append(s.offsets, i), append(s.shareKW, max(d.capKW(i)-steadyKW, 0))
			s.trialKW[i], restKW, roomKW = steadyKW, restKW-steadyKW, roomKW+s.shareKW[len(s.shareKW)-1]
		} else if d.tied[i] {
			s.trialKW[i] = 0
		}
	}
	slackKW := device.FitTolerance * needKW
	switch {
	case restKW > roomKW+slackKW || restKW <= -steadyKW || len(s.offsets) == 0:
		return false
	case restKW < -slackKW:
		s.trialKW[f.shortSlot(d)] += restKW
	case restKW > slackKW:
		addPower(f.feeder.poolKW, d.From, s.trialKW, 1)
		f.feeder.level(d.From, s.offsets, s.shareKW, restKW)
		addPower(f.feeder.poolKW, d.From, s.trialKW, -1)
		for k, i := range s.offsets {
			s.trialKW[i] = d.exact(steadyKW + s.shareKW[k])
		}
	}
	return true
}

// shortSlot returns the slot of shape.offsets that had best be the short one: of those at
// either end of a stretch, the one in which load costs the provider most.
func (f *finisher) shortSlot(d *flexible) int {
	s := &f.shape
	best, dearest := s.offsets[len(s.offsets)-1], math.Inf(-1)
	for _, i := range s.offsets {
		inside := i > 0 && i+1 < len(s.trialKW) && s.trialKW[i-1] > 0 && s.trialKW[i+1] > 0
		if cost := f.feeder.poolCost(d.From+i, d.leastKW); !inside && cost >= dearest {
			best, dearest = i, cost
		}
	}
	return best
}
