package dispatch

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// task is the part of a device's run that may move at no cost to its household.
type task struct {
	// tied are the slots that share demandKW, with at most maxKW in each. If profileKW is set,
	// they are its starts, and scale multiplies it.
	tied            []int
	demandKW, maxKW float64
	profileKW       []float64
	scale           float64
}

// lastStart is the latest slot in which the task can begin. The earlier, the more urgent it is.
func (t *task) lastStart() int {
	if t.profileKW != nil {
		return t.tied[len(t.tied)-1]
	}
	return t.tied[max(0, len(t.tied)-int(math.Ceil(t.demandKW/t.maxKW)))]
}

// Outline is the demand of some devices at given prices: the load that those fix, and the
// tasks that they leave open.
type Outline struct {
	FixedKW []float64
	tasks   []urgent
	tied    []int // holds those of all tasks
}

type urgent struct {
	task
	lastStart int
}

// Reset empties the outline, but for a copy of a fixed load.
func (o *Outline) Reset(fixedKW []float64) {
	o.FixedKW, o.tasks, o.tied = append(o.FixedKW[:0], fixedKW...), o.tasks[:0], o.tied[:0]
}

// Include adds another outline, which must not be reset while o is in use.
func (o *Outline) Include(other *Outline) {
	for t, kw := range other.FixedKW {
		o.FixedKW[t] += kw
	}
	o.tasks = append(o.tasks, other.tasks...)
}

// Add adds the response of scale devices like d, which need not be a whole number.
func (o *Outline) Add(c *device.Chooser, d *grid.Device, hours, scale float64) {
	if device.General(d) {
		o.AddRun(new(c.Earliest(d)), scale)
		return
	}
	ties := c.Ties(d)
	t := task{demandKW: scale * ties.LeftKWh / hours, maxKW: scale * d.MaxKW, scale: scale}
	for _, slot := range ties.Full {
		o.FixedKW[slot] += t.maxKW
	}
	if !ties.Divisible {
		t.profileKW = d.ProfileKW
	}
	if len(ties.Tied) == 1 {
		t.tied = ties.Tied
		t.fill(o.FixedKW, nil)
		return
	}
	o.tied = append(o.tied, ties.Tied...)
	t.tied = o.tied[len(o.tied)-len(ties.Tied):]
	o.add(t)
}

// AddRun adds scale runs that do not move.
func (o *Outline) AddRun(run *grid.Run, scale float64) {
	for i, kw := range run.PowerKW {
		o.FixedKW[run.Start+i] += scale * kw
	}
}

func (o *Outline) add(t task) { o.tasks = append(o.tasks, urgent{t, t.lastStart()}) }

// fill adds the task to loadKW as early as levelKW allows, and reports whether all of it fits.
// A nil levelKW allows anything.
func (t *task) fill(loadKW, levelKW []float64) bool {
	if t.profileKW != nil {
		for _, start := range t.tied {
			if levelKW == nil || t.fitsAt(start, loadKW, levelKW) {
				for i, kw := range t.profileKW {
					loadKW[start+i] += t.scale * kw
				}
				return true
			}
		}
		return false
	}
	leftKW := t.demandKW
	for _, slot := range t.tied {
		kw := t.maxKW
		if levelKW != nil && levelKW[slot]-loadKW[slot] < kw {
			kw = levelKW[slot] - loadKW[slot]
		}
		if kw >= leftKW {
			loadKW[slot] += leftKW
			return true
		}
		if kw > 0 {
			loadKW[slot] += kw
			leftKW -= kw
		}
	}
	return leftKW <= device.PowerTolerance*t.demandKW
}

func (t *task) fitsAt(start int, loadKW, levelKW []float64) bool {
	for i, kw := range t.profileKW {
		if kw > 0 && loadKW[start+i]+t.scale*kw > levelKW[start+i] {
			return false
		}
	}
	return true
}

// levelSteps halve the range of levels to a five-hundredth.
const levelSteps = 9

// Level returns the least level at which all tasks fit, and writes their load with the fixed
// one to loadKW. A slot may also be filled up to its freeKW.
func (o *Outline) Level(freeKW, loadKW []float64) float64 {
	slices.SortStableFunc(o.tasks, func(a, b urgent) int { return cmp.Compare(a.lastStart, b.lastStart) })
	levelKW := make([]float64, len(loadKW))
	fits := func(level float64) bool {
		copy(loadKW, o.FixedKW)
		for t, kw := range freeKW {
			levelKW[t] = max(kw, level)
		}
		for i := range o.tasks {
			if !o.tasks[i].fill(loadKW, levelKW) {
				return false
			}
		}
		return true
	}
	low := highestAbove(o.FixedKW, freeKW)
	if fits(low) {
		return low
	}
	fits(math.Inf(1))
	level, found := bisect(low, highestAbove(loadKW, freeKW), levelSteps, fits)
	if found {
		fits(level)
	} else {
		fits(math.Inf(1))
	}
	return level
}

// bisect returns the least level that it finds to fit, or else high.
func bisect(low, high float64, steps int, fits func(levelKW float64) bool) (levelKW float64, found bool) {
	for range steps {
		if middle := (low + high) / 2; fits(middle) {
			high, found = middle, true
		} else {
			low = middle
		}
	}
	return high, found
}

// highestAbove returns the highest load that exceeds what is free, or else 0.
func highestAbove(loadKW, freeKW []float64) (highest float64) {
	for t, kw := range loadKW {
		if kw > freeKW[t] && kw > highest {
			highest = kw
		}
	}
	return highest
}
