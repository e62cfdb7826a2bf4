package device

import (
	"errors"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/mip"
)

func init() { Register(grid.Phased, phased{}) }

// phased is a cycle that may pause between its phases, and may be one that can be skipped: see grid.Task.
type phased struct{}

// stage is a phase with its place in the earliest run.
type stage struct {
	grid.Phase
	earliest int
	energyKW float64
}

// stagesOf also returns by how many slots a phase can be late.
func stagesOf(d *grid.Device) (stages []stage, slack int) {
	at := d.From
	for _, phase := range d.Phases {
		s := stage{Phase: phase, earliest: at}
		for _, kw := range phase.ProfileKW {
			s.energyKW += kw
		}
		stages, at = append(stages, s), at+len(phase.ProfileKW)
	}
	return stages, d.To - at
}

func (s stage) inconvenience(d *grid.Device, late int, hours float64) float64 {
	return s.energyKW * hours * float64(late) * hours * d.DelayCost
}

// Describe states a path through the phases' delays, each step of which is one phase after one pause.
func (phased) Describe(d *grid.Device, hours float64) *Program {
	p := &Program{}
	stages, slack := stagesOf(d)
	var begun []mip.Term
	if d.SkipCost != nil {
		begun = append(begun, p.Add(Variable{Binary: true, Start: d.From, Inconvenience: *d.SkipCost}).Times(1))
	}
	var ended [][]mip.Term // the last phase's steps, by its delay
	for k, s := range stages {
		steps := make([][]mip.Term, slack+1)
		for late := range steps {
			for before := late - min(late, s.MaxPauseSlots); before <= late; before++ {
				step := p.Add(Variable{Binary: true, Start: s.earliest + late, PowerKW: s.ProfileKW, Inconvenience: s.inconvenience(d, late, hours)})
				steps[late] = append(steps[late], step.Times(1))
				if k == 0 {
					begun = append(begun, step.Times(1))
				} else {
					ended[before] = append(ended[before], step.Times(-1))
				}
			}
		}
		for _, balance := range ended {
			p.Limit(0, 0, balance...)
		}
		ended = steps
	}
	p.Limit(1, 1, begun...)
	return p
}

func (phased) Range(d *grid.Device) (lowKW, highKW float64) { return 0, slices.Max(d.Unpaused()) }

func (phased) Serves(d *grid.Device, run *grid.Run, _ float64) error {
	if Skipped(run) && d.SkipCost != nil || PhaseStarts(d.Task, WindowKW(d, run)) != nil {
		return nil
	}
	return errors.New("does not run its phases in order, within their longest pauses")
}

// Skipped reports whether a run has no power.
func Skipped(run *grid.Run) bool {
	return !slices.ContainsFunc(run.PowerKW, func(kw float64) bool { return kw != 0 })
}

// PhaseStarts returns where in powerKW each phase begins, or nil unless that is a whole run of the task.
func PhaseStarts(task *grid.Task, powerKW []float64) (starts []int) {
	at := 0
	for k, phase := range task.Phases {
		pause := slices.IndexFunc(powerKW[at:], func(kw float64) bool { return kw != 0 })
		start, end := at+pause, at+pause+len(phase.ProfileKW)
		if pause < 0 || k > 0 && pause > phase.MaxPauseSlots || end > len(powerKW) || !slices.Equal(powerKW[start:end], phase.ProfileKW) {
			return nil
		}
		starts, at = append(starts, start), end
	}
	if !Skipped(&grid.Run{PowerKW: powerKW[at:]}) {
		return nil
	}
	return starts
}

func (phased) Inconvenience(d *grid.Device, run *grid.Run, hours float64) float64 {
	if Skipped(run) && d.SkipCost != nil {
		return *d.SkipCost
	}
	late := 0.0
	for i, kw := range run.PowerKW {
		late += kw * float64(run.Start-d.From+i)
	}
	for i, kw := range d.Unpaused() {
		late -= kw * float64(i)
	}
	return max(late, 0) * hours * hours * d.DelayCost
}

func (phased) Unavoidable(*grid.Device, float64) float64 { return 0 }

// Alone works backwards from the last phase. On a tie it runs rather than skips.
func (phased) Alone(d *grid.Device, hours float64, terms Terms) (grid.Run, error) {
	stages, slack := stagesOf(d)
	tie := terms.Tie / 4 * d.Energy(hours) / float64(len(stages))
	// rest has, for each phase and delay, the least cost from that phase on.
	rest := make([][]float64, len(stages))
	next := func(k, late, pause int) (int, float64) {
		costs := rest[k][late : late+min(pause, slack-late)+1]
		least := slices.Min(costs)
		first := slices.IndexFunc(costs, func(cost float64) bool { return cost <= least+tie })
		return late + first, costs[first]
	}
	for k, s := range slices.Backward(stages) {
		rest[k] = make([]float64, slack+1)
		for late := range rest[k] {
			cost := Bill(&grid.Run{Start: s.earliest + late, PowerKW: s.ProfileKW}, terms.Prices, hours) + terms.Weight*s.inconvenience(d, late, hours)
			if terms.RoomKW != nil && !FitsAt(s.ProfileKW, s.earliest+late, terms.RoomKW) {
				cost = math.Inf(1)
			}
			if k+1 < len(stages) {
				_, later := next(k+1, late, stages[k+1].MaxPauseSlots)
				cost += later
			}
			rest[k][late] = cost
		}
	}
	late, cost := next(0, 0, slack)
	switch {
	case d.SkipCost != nil && terms.Weight**d.SkipCost < cost-tie:
		return idle(d), nil
	case math.IsInf(cost, 1):
		return idle(d), ErrNoRun
	}
	run := grid.Run{ID: d.ID, Start: d.From + late}
	for k, s := range stages {
		before := late
		late, _ = next(k, late, s.MaxPauseSlots)
		run.PowerKW = slices.Concat(run.PowerKW, make([]float64, late-before), s.ProfileKW)
	}
	return run, nil
}
