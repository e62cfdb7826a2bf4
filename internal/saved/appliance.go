package saved

import (
	"cmp"
	"fmt"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

const minutesInADay = 24 * 60

// Appliance runs a cycle, as a dishwasher does. It is described as its label does: by a run's
// energy and length.
type Appliance struct {
	// EnergyKWh and DurationMinutes are those of the first phase, if Then lists more.
	EnergyKWh       float64 `json:"energy_kwh"`
	DurationMinutes float64 `json:"duration_minutes"`
	Then            []Stage `json:"then,omitempty"`
	// SkipCost is as in [cycle.Task].
	SkipCost *float64 `json:"skip_cost,omitempty"`
	// ReadyBy is the time of day by which it is usually to be done.
	ReadyBy string `json:"ready_by"`
}

// Stage is a phase of a cycle, by its energy.
type Stage struct {
	EnergyKWh       float64 `json:"energy_kwh"`
	DurationMinutes float64 `json:"duration_minutes"`
	// MaxPauseMinutes is the longest pause before it.
	MaxPauseMinutes float64 `json:"max_pause_minutes,omitempty"`
}

// PhaseField returns what the name of each field of Then[i] begins with.
func PhaseField(i int) string { return fmt.Sprintf("then[%d].", i) }

func (p Stage) validate(prefix string, site cycle.Site) error {
	const leastKWh, mostKWh = 0.01, 100
	switch {
	case !(leastKWh <= p.EnergyKWh && p.EnergyKWh <= mostKWh):
		return refuse(prefix+"energy_kwh", "must be from %g to %d kWh, got %g", leastKWh, mostKWh, p.EnergyKWh)
	case !(1 <= p.DurationMinutes && p.DurationMinutes <= minutesInADay):
		return refuse(prefix+"duration_minutes", "must be from 1 to %d minutes, got %g", minutesInADay, p.DurationMinutes)
	case p.powerKW() > site.Limits.DeviceKW:
		return refuse(prefix+"duration_minutes", "makes a power of %.0f kW; the limit is %g kW", p.powerKW(), site.Limits.DeviceKW)
	case !(0 <= p.MaxPauseMinutes && p.MaxPauseMinutes <= minutesInADay):
		return refuse(prefix+"max_pause_minutes", "must be from 0 to %d minutes, got %g", minutesInADay, p.MaxPauseMinutes)
	}
	return nil
}

func (p Stage) powerKW() float64 { return p.EnergyKWh * 60 / p.DurationMinutes }

func (a Appliance) first() Stage {
	return Stage{EnergyKWh: a.EnergyKWh, DurationMinutes: a.DurationMinutes}
}

func (a Appliance) phased() bool { return len(a.Then) > 0 || a.SkipCost != nil }

func (a Appliance) validate(site cycle.Site) error {
	err := a.first().validate("", site)
	for i, p := range a.Then {
		err = cmp.Or(err, p.validate(PhaseField(i), site))
	}
	err = cmp.Or(err, checkReadyBy(a.ReadyBy))
	if err != nil || !a.phased() {
		return err
	}
	r := a.Request() // not every site takes phases
	r.ID, r.Repeat = "appliance", &cycle.Repeat{Earliest: "00:00", Deadline: "24:00"}
	return site.Check(r)
}

// Minutes returns the length of a run without pauses.
func (a Appliance) Minutes() float64 {
	total := a.DurationMinutes
	for _, p := range a.Then {
		total += p.DurationMinutes
	}
	return total
}

// longest returns the most that a run needs, since a phase after a pause begins with a slot.
func (a Appliance) longest(site cycle.Site) (length time.Duration) {
	for _, p := range append([]Stage{a.first()}, a.Then...) {
		length += (time.Duration(p.DurationMinutes*float64(time.Minute)) + site.Slot() - 1).Truncate(site.Slot())
	}
	return length
}

// DoneBy returns its usual time: the next that leaves room for a run that is asked for now.
func (a Appliance) DoneBy(now time.Time, site cycle.Site) time.Time {
	return next(a.ReadyBy, site.Ceil(now).Add(a.longest(site)-time.Second), site)
}

// Request returns a run, which has no id and no window yet.
func (a Appliance) Request() cycle.Request {
	if !a.phased() {
		return cycle.Request{Kind: grid.NonPreemptive, PowerKW: a.first().powerKW(), DurationMinutes: a.DurationMinutes}
	}
	r := cycle.Request{Kind: grid.Phased, Task: cycle.Task{SkipCost: a.SkipCost}}
	for _, p := range append([]Stage{a.first()}, a.Then...) {
		r.Phases = append(r.Phases, cycle.Phase{PowerKW: p.powerKW(), DurationMinutes: p.DurationMinutes, MaxPauseMinutes: p.MaxPauseMinutes})
	}
	return r
}
