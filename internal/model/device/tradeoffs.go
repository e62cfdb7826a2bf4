package device

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
)

// Outcome is what some runs come to under incentives.
type Outcome struct{ Discomfort, Bill float64 }

// Tradeoff is a series of picks, such as a start for each phase, with the outcome of them all.
type Tradeoff struct {
	Outcome
	pick   int
	before *Tradeoff
}

// picks returns them from the first to the last.
func (t *Tradeoff) picks() []int {
	if t.before == nil {
		return nil
	}
	return append(t.before.picks(), t.pick)
}

// extend appends those of a front that keep the limit with one more pick.
func extend(tradeoffs, front []Tradeoff, pick int, more Outcome, limit float64) []Tradeoff {
	for i := range front {
		sum := Outcome{front[i].Discomfort + more.Discomfort, front[i].Bill + more.Bill}
		if sum.Discomfort <= limit*(1+limitRounding) {
			tradeoffs = append(tradeoffs, Tradeoff{sum, pick, &front[i]})
		}
	}
	return tradeoffs
}

// unbeaten returns a front: the tradeoffs in order of discomfort, each cheaper than the last by more than a tie.
func unbeaten(tradeoffs []Tradeoff, tie float64) (front []Tradeoff) {
	slices.SortStableFunc(tradeoffs, func(a, b Tradeoff) int { return cmp.Compare(a.Discomfort, b.Discomfort) })
	least := math.Inf(1)
	for _, t := range tradeoffs {
		if t.Bill < least-tie {
			front, least = append(front, t), t.Bill
		}
	}
	return front
}

// asTask returns a cycle as a task of one phase, and a task as it is.
func asTask(d *grid.Device) *grid.Device {
	if d.Task != nil {
		return d
	}
	task := *d
	task.Task = &grid.Task{Phases: []grid.Phase{{ProfileKW: d.ProfileKW}}}
	return &task
}

// Tradeoffs returns the front of a cycle or a task within a discomfort limit.
func Tradeoffs(d *grid.Device, hours float64, terms Terms, limit float64) []Tradeoff {
	stages, slack := stagesOf(asTask(d))
	tie, begun := terms.Tie/16*d.Energy(hours)/float64(len(stages)), []Tradeoff{{}}
	ended := make([][]Tradeoff, slack+1) // by the delay of the last phase so far
	var found []Tradeoff
	for k, s := range stages {
		for late := slack; late >= 0; late-- {
			start := s.earliest + late
			more := Outcome{s.inconvenience(d, late, hours), Bill(&grid.Run{Start: start, PowerKW: s.ProfileKW}, terms.Prices, hours)}
			found = found[:0]
			if k == 0 {
				found = extend(found, begun, start, more, limit)
			}
			for before := late - min(late, s.MaxPauseSlots); k > 0 && before <= late; before++ {
				found = extend(found, ended[before], start, more, limit)
			}
			ended[late] = unbeaten(found, tie)
		}
	}
	found = slices.Concat(ended...)
	if d.Task != nil && d.SkipCost != nil && *d.SkipCost <= limit {
		found = append(found, Tradeoff{Outcome: Outcome{Discomfort: *d.SkipCost}})
	}
	return unbeaten(found, tie)
}

// run returns the device's run for one of its Tradeoffs.
func (t *Tradeoff) run(d *grid.Device) grid.Run {
	starts := t.picks()
	if starts == nil {
		return idle(d)
	}
	run := grid.Run{ID: d.ID, Start: starts[0]}
	for k, phase := range asTask(d).Phases {
		run.PowerKW = slices.Concat(run.PowerKW, make([]float64, starts[k]-run.Start-len(run.PowerKW)), phase.ProfileKW)
	}
	return run
}
