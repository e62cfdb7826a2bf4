package device

import (
	"math"
	"slices"
	"sync"

	"offpeak/grid"
)

// A store's cheapest run is found in one pass over its slots. It begins from the lowest level that it
// could have, and each slot offers more: by not discharging, and by charging. Where the level would
// fall below its band it takes the cheapest offers so far, and it drops the dearest ones for which
// there is no room. The offers that are left are the slope of the least cost of each level.

// offer is energy that an earlier slot can still add to the level.
type offer struct {
	// kWh and cost, which is per kWh, are in terms of the present level. kw is the power that it takes.
	kWh, cost, kw float64
	// into is where that power is added up.
	into *float64
}

// split takes kWh off an offer, and returns that part.
func (o *offer) split(kWh float64) offer {
	part := *o
	if kWh < o.kWh {
		part.kWh, part.kw = kWh, o.kw*kWh/o.kWh
	}
	o.kWh, o.kw = o.kWh-part.kWh, o.kw-part.kw
	return part
}

// Margins are the costs of one more kWh in a store, at three of its levels after a slot. They are
// infinite where the store cannot have that level.
type Margins struct{ Low, Target, High float64 }

// Worth returns what one more kWh is worth in the slot, given what it is worth later. Each kWh away
// from the target costs so much meanwhile.
func (m Margins) Worth(later, strayCost float64) float64 {
	return min(max(min(max(m.Target, later-strayCost), later+strayCost), m.Low), m.High)
}

// filling is one such pass.
type filling struct {
	// offers is cheapest first, and lowestKWh the level without any of them.
	offers    []offer
	lowestKWh float64
	// These are by slot of the window.
	chargeKW, dischargeKW []float64
	margins               []Margins
}

var fillings = sync.Pool{New: func() any { return &filling{} }}

func (storage) Alone(d *grid.Device, hours float64, terms Terms) (grid.Run, error) {
	f := fillings.Get().(*filling)
	defer fillings.Put(f)
	if !f.fill(d, hours, terms) {
		return idle(d), ErrNoRun
	}
	powerKW, rounding := make([]float64, d.To-d.From), solverRounding*(d.MaxKW+d.DischargeKW)/1000
	for i, chargeKW := range f.chargeKW {
		if chargeKW > rounding && f.dischargeKW[i] < -rounding && d.EfficiencyAt(d.From+i) < 1 {
			return idle(d), ErrNeedsSolver // it would waste energy, which only a binary forbids
		}
		if kw := chargeKW + f.dischargeKW[i]; math.Abs(kw) > rounding {
			powerKW[i] = min(kw, d.MaxKW)
		}
	}
	return d.Run(powerKW), nil
}

// slotWorths returns what one more kWh in a storage device would save in each slot of its window. These
// are the multipliers of its levels, if it might charge and discharge at once. It is nil without a run.
func slotWorths(d *grid.Device, hours float64, terms Terms) []float64 {
	f := fillings.Get().(*filling)
	defer fillings.Put(f)
	if d.Store == nil || !f.fill(d, hours, terms) {
		return nil
	}
	worths, later := make([]float64, d.To-d.From), 0.0
	for i, margins := range slices.Backward(f.margins) {
		worths[i] = margins.Worth(later, terms.Weight*d.TargetCost*hours)
		later = worths[i] * (1 - d.LossPerHour*hours)
	}
	return worths
}

// leastOfStore lets each slot choose its power and level alone, with the store's energy bought and sold
// at its worth. That is a true limit whatever the worths are, so it checks the pass that finds them.
func leastOfStore(d *grid.Device, hours float64, terms Terms) float64 {
	worths, kept := append(slotWorths(d, hours, terms), 0), 1-d.LossPerHour*hours
	if len(worths) == 1 {
		return math.Inf(-1)
	}
	least := -worths[0] * kept * *d.StartKWh
	for t := d.From; t < d.To; t++ {
		price, worth, later := terms.Prices[t], worths[t-d.From], kept*worths[t-d.From+1]
		leastKW, mostKW := terms.powerRange(d, t)
		least += hours * (worth*d.DrawKW.At(t) + min(0, leastKW*(price-worth), mostKW*(price-worth*d.EfficiencyAt(t))))
		low, high := d.Band(t)
		target := d.TargetKWh.At(t)
		holding := func(kWh float64) float64 {
			return (worth-later)*kWh + terms.Weight*d.TargetCost*hours*math.Abs(kWh-target)
		}
		least += min(holding(low), holding(high), holding(min(max(target, low), high)))
	}
	return least
}

// fill reports whether the store can keep within its band.
func (f *filling) fill(d *grid.Device, hours float64, terms Terms) bool {
	slots, kept := d.To-d.From, 1-d.LossPerHour*hours
	f.offers, f.lowestKWh = f.offers[:0], *d.StartKWh
	f.chargeKW, f.dischargeKW = append(f.chargeKW[:0], make([]float64, slots)...), append(f.dischargeKW[:0], make([]float64, slots)...)
	f.margins = append(f.margins[:0], make([]Margins, slots)...)
	for i := range slots {
		t := d.From + i
		leastKW, mostKW := terms.powerRange(d, t)
		f.decay(kept)
		f.lowestKWh, f.dischargeKW[i] = d.LevelAfter(t, f.lowestKWh, leastKW, hours), leastKW
		// The nudge settles ties for little power, and early.
		efficiency, nudge := d.EfficiencyAt(t), terms.Tie/4*float64(t+1)/float64(len(terms.Prices))
		f.add(offer{-leastKW * hours, terms.Prices[t] - nudge, -leastKW, &f.dischargeKW[i]})
		f.add(offer{mostKW * efficiency * hours, (terms.Prices[t] + nudge) / efficiency, mostKW, &f.chargeKW[i]})
		low, high := d.Band(t)
		m := Margins{Low: f.raise(low)}
		m.High = f.cut(high)
		if rounding := 2 * FitTolerance * max(high, d.MaxKW*hours); f.lowestKWh < low-rounding || f.lowestKWh > high+rounding {
			return false
		}
		if strayCost := terms.Weight * d.TargetCost * hours; strayCost > 0 {
			m.Target = f.pull(d.TargetKWh.At(t), strayCost)
		}
		f.margins[i] = m
	}
	for _, o := range f.offers {
		if o.cost < 0 {
			*o.into += o.kw
		}
	}
	return true
}

func (f *filling) decay(kept float64) {
	for i, dearer := 0, 1/kept; kept < 1 && i < len(f.offers); i++ {
		o := &f.offers[i]
		o.kWh, o.cost = o.kWh*kept, o.cost*dearer
	}
}

func (f *filling) add(o offer) {
	if o.kWh <= 0 {
		return
	}
	at := len(f.offers)
	f.offers = append(f.offers, o)
	for ; at > 0 && f.offers[at-1].cost > o.cost; at-- {
		f.offers[at] = f.offers[at-1]
	}
	f.offers[at] = o
}

// raise takes the cheapest offers until the level is lowKWh, and returns the cost of the last.
func (f *filling) raise(lowKWh float64) (cost float64) {
	cost, taken := math.Inf(-1), 0
	for needKWh := lowKWh - f.lowestKWh; needKWh > 0 && taken < len(f.offers); {
		part := f.offers[taken].split(needKWh)
		*part.into += part.kw
		cost, needKWh, f.lowestKWh = part.cost, needKWh-part.kWh, f.lowestKWh+part.kWh
		if f.offers[taken].kWh == 0 {
			taken++
		}
	}
	f.offers = slices.Delete(f.offers, 0, taken)
	return cost
}

// cut drops the offers above a level, and returns the cost of the cheapest of them.
func (f *filling) cut(highKWh float64) (cost float64) {
	below, cost := f.divide(highKWh)
	f.offers = f.offers[:below]
	return cost
}

// pull makes the offers below the target cheaper, and those above it dearer. It returns the cost of
// the one that was at the target.
func (f *filling) pull(targetKWh, strayCost float64) (cost float64) {
	below, cost := f.divide(targetKWh)
	for i := range f.offers[:below] {
		f.offers[i].cost -= strayCost
	}
	for i := below; i < len(f.offers); i++ {
		f.offers[i].cost += strayCost
	}
	if targetKWh < f.lowestKWh {
		return math.Inf(-1)
	}
	return cost
}

// divide splits the offer that spans a level. It returns how many lie below, and the cost of the next.
func (f *filling) divide(levelKWh float64) (below int, cost float64) {
	leftKWh := levelKWh - f.lowestKWh
	for i := range f.offers {
		o := &f.offers[i]
		switch {
		case leftKWh <= 0:
			return i, o.cost
		case leftKWh < o.kWh:
			part := o.split(leftKWh)
			f.offers = slices.Insert(f.offers, i, part)
			return i + 1, part.cost
		}
		leftKWh -= o.kWh
	}
	return len(f.offers), math.Inf(1)
}
