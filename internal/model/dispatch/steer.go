package dispatch

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

const (
	// startKWh is what a device's first start costs, in kWh at the highest price. Each start
	// that it has made triples that.
	startKWh = 0.03
	// A device takes a new run if that alone gains betterKWh, and a round goes out if it gains
	// changeKWh for each schedule that it changes. Both are in the same unit.
	betterKWh, changeKWh = 0.003, 0.01
	// holdStarts is how many starts make a running device keep its least power before others' turns.
	holdStarts = 2
	// levelQuantile is the share of expected days that the level suffices for. Too high a level
	// is paid for at once; too low a one can still be raised.
	levelQuantile = 0.45
	// riskHours is the time over which energy that waited too long raises the peak.
	riskHours = 16
)

// Situation is a feeder from the next slot on.
type Situation struct {
	// Problem has the slots, price limits, spot prices, peak cost and feeder limit. Of its Expected days, Coming
	// yields the devices that may yet come today, in these slots. Each holds until the next.
	Problem *grid.Problem
	Coming  func(*grid.ExpectedDay) iter.Seq[*grid.Device]
	Prices  []float64
	// LoadKW is all load on the feeder, with the present runs of Devices.
	LoadKW  []float64
	Devices []Device
	// Tomorrow is the first slot whose peak is paid for separately: that of the next day, or month.
	Tomorrow int
	// PeakKW is what is paid for already before that slot, and NextPeakKW what is expected to be after it.
	PeakKW, NextPeakKW float64
}

// overloadKWh, at the highest price, is what each kW above a feeder's limit counts for: far more than
// any spot price or start can save.
const overloadKWh = 100

// OverloadCost returns what a search charges for each kW above the feeder's limit.
func OverloadCost(p *grid.Problem) float64 { return overloadKWh * p.PriceScale() }

// round is one call of Steer.
type round struct {
	*Situation
	jobs []job // by urgency
	// stores lists the devices of general kinds that have a choice.
	stores  []int
	fixedKW []float64
	// freeKW is the load in each slot that is expected to add nothing to its day's peak.
	freeKW []float64
	// worth is what the provider makes of one kW in each slot.
	worth []float64
}

// Steer returns, by index of device, the runs that should change. Each costs its household what
// its present one does, and if it is preemptive may have idle slots at either end.
func Steer(s *Situation) map[int]grid.Run {
	r := &round{Situation: s, fixedKW: slices.Clone(s.LoadKW)}
	chooser := device.NewChooser(s.Problem, s.Prices)
	for i := range s.Devices {
		if d := &s.Devices[i]; device.General(&d.Device) {
			if r.loner(d).Tied() {
				r.stores = append(r.stores, i)
			}
		} else if j, movable := newJob(chooser, d); movable {
			j.index = i
			j.addMovable(r.fixedKW, j.presentKW, -1)
			r.jobs = append(r.jobs, j)
		}
	}
	if len(r.jobs)+len(r.stores) == 0 {
		return nil
	}
	slices.SortStableFunc(r.jobs, func(a, b job) int { return cmp.Compare(a.lastStart(), b.lastStart()) })
	r.lookAhead(chooser)

	best := r.choose()
	runs, loadKW := map[int]grid.Run{}, slices.Clone(s.LoadKW)
	for k, powerKW := range best.powersKW {
		if j := &r.jobs[k]; powerKW != nil {
			runs[j.index] = j.run(powerKW)
			j.addMovable(loadKW, j.presentKW, -1)
			j.addMovable(loadKW, powerKW, 1)
		}
	}
	if len(r.stores) > 0 {
		r.easeStores(loadKW, runs)
	}
	return runs
}

// lookAhead sets what load is free and what it is worth, in view of the devices to come.
func (r *round) lookAhead(chooser *device.Chooser) {
	p := r.Problem
	r.freeKW = make([]float64, p.Slots)
	r.raise(r.freeKW, r.PeakKW, r.NextPeakKW)
	r.raise(r.freeKW, highest(r.fixedKW[:r.Tomorrow]), highest(r.fixedKW[r.Tomorrow:]))

	type outcome struct{ levelKW, weight float64 }
	var outcomes []outcome
	var outline Outline
	var totalWeight float64
	arrivingKWh, loadKW := make([]float64, p.Slots), make([]float64, p.Slots)
	for _, day := range p.Expected {
		outline.Reset(r.fixedKW)
		for i := range r.jobs {
			outline.add(r.jobs[i].task)
		}
		for d := range r.Coming(&day) {
			outline.Add(chooser, d, p.Hours(), day.Scale)
			arrivingKWh[d.From] += day.Weight * day.Scale * d.Energy(p.Hours())
		}
		outcomes, totalWeight = append(outcomes, outcome{outline.Level(r.freeKW, loadKW), day.Weight}), totalWeight+day.Weight
	}
	slices.SortFunc(outcomes, func(a, b outcome) int { return cmp.Compare(a.levelKW, b.levelKW) })
	for i, below := 0, 0.0; i < len(outcomes) && below < levelQuantile*totalWeight; i++ {
		r.raise(r.freeKW, outcomes[i].levelKW, outcomes[i].levelKW)
		below += outcomes[i].weight
	}

	for t, kw := range r.freeKW {
		r.freeKW[t] = kw - p.OverloadKW(kw)
	}
	// A peak that is paid for already is at risk only on the days that reach it.
	reaching := 0.0
	for _, o := range outcomes {
		if o.levelKW > p.PaidPeakKW {
			reaching += o.weight
		}
	}
	peakCost := p.PeakCost
	if p.PaidPeakKW > 0 && totalWeight > 0 {
		peakCost *= reaching / totalWeight
	}

	// Energy that waits meets the devices that have come meanwhile, and may then raise the peak.
	r.worth = make([]float64, p.Slots)
	comeKWh := 0.0
	for t := range r.worth {
		risk := 0.0
		if arrivingKWh[t] > 0 || comeKWh > 0 {
			comeKWh += arrivingKWh[t] / totalWeight
			risk = peakCost / riskHours * comeKWh / (comeKWh + r.freeKW[0])
		}
		r.worth[t] = p.Hours() * (r.Prices[t] - p.Spot.At(t) - risk)
	}
}

// raise lifts a level, by slot, to at least each day's.
func (r *round) raise(levelKW []float64, todayKW, tomorrowKW float64) {
	for t, kw := range levelKW {
		if t < r.Tomorrow {
			levelKW[t] = max(kw, todayKW)
		} else {
			levelKW[t] = max(kw, tomorrowKW)
		}
	}
}

func highest(loadKW []float64) (peakKW float64) {
	for _, kw := range loadKW {
		peakKW = max(peakKW, kw)
	}
	return peakKW
}

// arrangement is new powers for the jobs, or nil for each that stays as it is.
type arrangement struct {
	powersKW [][]float64
	cost     float64
	// tomorrowKW is the next day's peak.
	tomorrowKW float64
	// fits says that the load keeps within the level.
	fits bool
}

// choose returns the best arrangement at any levels, which may be the present one.
func (r *round) choose() arrangement {
	best := arrangement{powersKW: make([][]float64, len(r.jobs))}
	best.cost = r.cost(best.powersKW, r.LoadKW)
	try := func(todayKW, tomorrowKW float64) arrangement {
		a := r.arrange(todayKW, tomorrowKW)
		if a.cost < best.cost {
			best = a
		}
		return a
	}
	both := func(levelKW float64) arrangement { return try(levelKW, levelKW) }
	levelKW, last := leastLevel(slices.Min(r.freeKW), highest(r.LoadKW), both)
	if freeKW := r.freeKW[len(r.freeKW)-1]; last.tomorrowKW > freeKW+stepKW {
		leastLevel(freeKW, levelKW, func(kw float64) arrangement { return try(levelKW, kw) })
	}
	// Cheaper energy may pay for a higher peak.
	for riseKW := max(levelKW/20, stepKW); ; riseKW *= 2 {
		a := both(levelKW + riseKW)
		if a.cost >= last.cost && a.fits || riseKW > highestRiseKW {
			return best
		}
		last = a
	}
}

// leastLevel searches from low to high for the least level at which an arrangement fits.
func leastLevel(low, high float64, arrange func(levelKW float64) arrangement) (float64, arrangement) {
	found := arrange(low)
	if found.fits {
		return low, found
	}
	high, _ = bisect(low, high, levelSteps-2, func(levelKW float64) bool {
		a := arrange(levelKW)
		if a.fits {
			found = a
		}
		return a.fits
	})
	return high, found
}

// highestRiseKW is beyond any feeder.
const highestRiseKW = 1e7

// arrange gives each job in turn its best power below each day's level, or what is free if that is more.
func (r *round) arrange(todayKW, tomorrowKW float64) arrangement {
	a := arrangement{powersKW: make([][]float64, len(r.jobs)), fits: true}
	loadKW, levelKW := slices.Clone(r.fixedKW), slices.Clone(r.freeKW)
	r.raise(levelKW, todayKW, tomorrowKW)
	for i := range r.jobs {
		r.jobs[i].hold(loadKW, 1)
	}
	for i := range r.jobs {
		j := &r.jobs[i]
		j.hold(loadKW, -1)
		powerKW, fitsAlready := r.place(j, loadKW, levelKW), j.fitsUnder(j.presentKW, loadKW, levelKW)
		if powerKW == nil || fitsAlready && r.runCost(j, powerKW)+betterKWh*r.priceScale() >= r.runCost(j, j.presentKW) {
			a.fits = a.fits && fitsAlready
			powerKW = j.presentKW
		} else {
			a.powersKW[i] = powerKW
		}
		j.addMovable(loadKW, powerKW, 1)
	}
	a.cost, a.tomorrowKW = r.cost(a.powersKW, loadKW), highest(loadKW[r.Tomorrow:])
	return a
}

// hold keeps room for a running device that should not pause again, or with a sign of -1 frees it.
func (j *job) hold(loadKW []float64, sign float64) {
	if j.profileKW != nil || !j.running() || j.pastStarts < min(holdStarts, cmp.Or(j.MaxStarts, holdStarts)) {
		return
	}
	leastKW := max(j.leastKW, trickleShare*j.MaxKW) + stepKW
	for i, t := range j.tied {
		if t == j.From+i && float64(i)*leastKW < j.demandKW {
			loadKW[t] += sign * leastKW
		}
	}
}

func (r *round) priceScale() float64 { return r.Problem.PriceMax.At(0) }

func (r *round) startCost(j *job) float64 {
	return startKWh * r.priceScale() * math.Pow(3, float64(min(j.pastStarts, 6)))
}

// runCost is what a job's power costs the provider, with its starts.
func (r *round) runCost(j *job, powerKW []float64) (cost float64) {
	for t := j.From; t < j.To; t++ {
		cost -= powerKW[t-j.first] * r.worth[t]
	}
	if j.profileKW == nil {
		cost += r.startCost(j) * float64(device.Starts(powerKW, j.leastKW))
	}
	return cost
}

func (r *round) cost(powersKW [][]float64, loadKW []float64) (cost float64) {
	for _, day := range [][2]int{{0, r.Tomorrow}, {r.Tomorrow, len(loadKW)}} {
		if from, to := day[0], day[1]; from < to {
			cost += r.Problem.PeakCost * max(r.freeKW[from], highest(loadKW[from:to]))
		}
	}
	for t := 0; r.Problem.FeederLimitKW > 0 && t < len(loadKW); t++ {
		cost += OverloadCost(r.Problem) * r.Problem.OverloadKW(loadKW[t])
	}
	for i, powerKW := range powersKW {
		if j := &r.jobs[i]; powerKW == nil {
			cost += r.runCost(j, j.presentKW)
		} else {
			cost += r.runCost(j, powerKW) + changeKWh*r.priceScale()
		}
	}
	return cost
}
