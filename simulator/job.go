package simulator

import (
	"math"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/meters"
)

const (
	// negligibleKWh is far below what a meter resolves, and above the planner's rounding.
	negligibleKWh = 1e-4
	// reportKWh is how far a device strays from its schedule before its meter says so.
	reportKWh = 0.01
)

// A job is one request, as its meter sees it, and the device behind it.
type job struct {
	cycle.Request
	// The device is unplugged at leaves, and draws at most ableKW. Its meter knows neither in advance.
	leaves time.Time
	ableKW float64

	receipt meters.Receipt // without a status until it comes
	// unmanagedKW is the run on a flat tariff: at once, and flat out.
	unmanagedKW cycle.Curve
	// wantedKW is what the device is told to draw. Without a schedule it does not wait.
	wantedKW cycle.Curve
	// heard is the last schedule, of the named plan. following says that wantedKW is a schedule.
	heard     meters.Run
	plan      string
	following bool

	drawnKWh float64
	// reportedKWh is the shortfall that the daemon was last told of.
	reportedKWh   float64
	strayed, gone bool
	// pauses says that it is a charger, which can follow a new schedule at any time.
	pauses bool
	// skipped says that the task is to be left out.
	skipped bool
}

func newJob(r cycle.Request, habits habits) *job {
	j := &job{Request: r, leaves: r.Deadline}
	run := cycle.Schedule{Kind: r.Kind, Earliest: r.Earliest}
	switch r.Kind {
	case grid.NonPreemptive, grid.Phased:
		r = unphased(r)
		run.Kind, run.SlotMinutes, run.PowerKW = r.Kind, int(r.StepMinutes), r.ProfileKW
		if j.SkipCost != nil && *j.SkipCost < neighbourhood.PriceMax*r.Energy() {
			run.PowerKW, j.skipped = nil, true
		}
	case grid.Storage: // that is a store, not a job
	case grid.Preemptive:
		j.pauses, j.ableKW, j.leaves = true, habits.power(r), habits.leaves(r)
		run.SlotMinutes, run.MaxKW = 1, j.ableKW
		run.EnergyKWh = min(r.EnergyKWh, j.ableKW*j.leaves.Sub(r.Earliest).Hours())
	}
	j.unmanagedKW, j.wantedKW = run.Unmanaged(), run.Unmanaged()
	return j
}

// hear takes note of a schedule, and returns what is wrong with it. A plan's day begins at open, and
// the plan leaves earlier energy where it is, even if it has made later slots cheaper. Steering may
// then move that energy into the day, at the cost that it had.
func (j *job) hear(run meters.Run, plan string, prices []meters.Price, now, open time.Time) error {
	was, steerable := j.heard, plan == j.plan || powerOf(j.heard).Integral(now, open) > 0
	j.heard, j.plan = run, plan
	if steerable && noDearer(j.Request, run, was, prices, now) {
		return serves(j.Request, run, open)
	}
	return audit(j.Request, run, prices, open)
}

// follow switches to a schedule. A cycle that has begun runs on, and one that was to begin
// before the meter heard of it stays as it was. A phased one takes any run that has the same past.
func (j *job) follow(run meters.Run, measured time.Time) {
	samePast := j.Phases != nil && math.Abs(powerOf(run).Integral(run.Start, measured)-j.drawnKWh) <= negligibleKWh
	if j.pauses || samePast || j.drawnKWh == 0 && !run.Start.Before(measured) {
		j.wantedKW, j.following, j.skipped = drawable(run, j.MinKW), true, skips(j.Request, run)
	}
}

// drawable returns what a charger makes of a run. It draws nothing below its least power, but for
// the last such slot, in which it draws that for a part of the time.
func drawable(run meters.Run, minKW *float64) cycle.Curve {
	power, shortSlots := slices.Clone(run.PowerKW), 0
	for i, kw := range slices.Backward(power) {
		if minKW == nil || kw <= 0 || kw >= *minKW-negligibleKWh {
			continue
		}
		shortSlots++
		if shortSlots > 1 {
			power[i] = 0
		}
	}
	return cycle.Curve{Start: run.Start, SlotMinutes: run.SlotMinutes, Values: power}
}

// draw runs the device for a time, and returns the kWh.
func (j *job) draw(from, to time.Time) (kwh float64) {
	if j.leaves.Before(to) {
		to = j.leaves
	}
	until := to
	if j.ChargeNow && j.following && to.Equal(j.Deadline) { // its last slot may reach past that, and holds only what fits before
		until = j.wantedKW.End()
	}
	for i, hours := range j.wantedKW.Overlap(from, until) {
		kw := j.wantedKW.Values[i]
		if j.pauses {
			kw = min(kw, j.ableKW)
		}
		kwh += kw * hours
	}
	if j.pauses {
		kwh = min(kwh, j.ableKW*max(0, to.Sub(from).Hours()))
	}
	kwh = min(kwh, max(0, j.Energy()-j.drawnKWh))
	j.drawnKWh += kwh
	return kwh
}

func (j *job) served() bool { return math.Abs(j.drawnKWh-j.Energy()) <= negligibleKWh }

// wayward reports whether the device does other than its request says.
func (j *job) wayward() bool { return j.leaves.Before(j.Deadline) || j.ableKW < j.MaxKW }

// news returns the report that is due when the device has been measured up to a time, if one is.
func (j *job) news(measured time.Time) (report *cycle.Progress, shortKWh float64) {
	if !j.following || j.gone || !j.pauses {
		return nil, 0
	}
	shortKWh = powerOf(j.heard).Integral(j.heard.Start, measured) - j.drawnKWh
	left := j.leaves.Before(j.Deadline) && !j.leaves.After(measured) && !j.served()
	if !left && math.Abs(shortKWh-j.reportedKWh) <= reportKWh {
		return nil, 0
	}
	return &cycle.Progress{At: measured, DrawnKWh: new(j.drawnKWh), Ended: left}, shortKWh
}

func powerOf(run meters.Run) cycle.Curve {
	return cycle.Curve{Start: run.Start, SlotMinutes: run.SlotMinutes, Values: run.PowerKW}
}

func sameRun(a, b meters.Run) bool {
	return a.Start.Equal(b.Start) && slices.Equal(a.PowerKW, b.PowerKW)
}
