package simulator

import (
	"math"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/meters"
)

// crumbKWh is far below what a meter resolves, and above the planner's rounding.
const crumbKWh = 1e-4

// A job is one request, as its meter sees it.
type job struct {
	cycle.Request
	receipt meters.Receipt // without a status until it comes
	// unmanagedKW is the run on a flat tariff: at once, and flat out.
	unmanagedKW cycle.Curve
	// powerKW is what the device really does. Without a schedule it does not wait.
	powerKW cycle.Curve
	// audited names the plan whose schedule was last audited, if there was one.
	audited *string
}

func newJob(r cycle.Request) *job {
	run := cycle.Schedule{Kind: r.Kind, Earliest: r.Earliest, SlotMinutes: int(r.StepMinutes), PowerKW: r.ProfileKW}
	if r.Kind == grid.Preemptive {
		run.SlotMinutes, run.MaxKW = 1, r.MaxKW
		run.EnergyKWh = min(r.EnergyKWh, r.MaxKW*r.Deadline.Sub(r.Earliest).Hours())
	}
	return &job{Request: r, unmanagedKW: run.Unmanaged(), powerKW: run.Unmanaged()}
}

// follow switches to a schedule, unless that assumes another past than the
// device has had, as it may after an outage. The run in hand is then completed.
func (j *job) follow(run meters.Run, now time.Time) {
	scheduled := powerOf(run)
	if math.Abs(scheduled.Integral(j.Earliest, now)-j.powerKW.Integral(j.Earliest, now)) <= crumbKWh {
		j.powerKW = scheduled
	}
}

// servedKWh returns what the device draws within its window.
func (j *job) servedKWh() float64 { return j.powerKW.Integral(j.Earliest, j.Deadline) }

func powerOf(run meters.Run) cycle.Curve {
	return cycle.Curve{Start: run.Start, SlotMinutes: run.SlotMinutes, Values: run.PowerKW}
}
