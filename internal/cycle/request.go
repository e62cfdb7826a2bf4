package cycle

import (
	"math"
	"reflect"
	"slices"
	"time"

	"offpeak/grid"
)

// Request asks for one device to run within a window, cancels such a request
// or reports its progress. It has one of five forms: EnergyKWh at up to MaxKW; ProfileKW in
// steps of StepMinutes; PowerKW for DurationMinutes; a Task; or a Store that charges at up to MaxKW.
type Request struct {
	ID string `json:"id"`
	// Revision orders the changes to one ID. Without it they apply as they arrive.
	Revision int64 `json:"revision,omitempty"`
	Cancel   bool  `json:"cancel,omitempty"`
	// Progress, like Cancel, needs nothing but the ID beside it.
	Progress *Progress `json:"progress,omitempty"`

	Kind     grid.Kind `json:"kind,omitempty"`
	Earliest time.Time `json:"earliest,omitzero"`
	Deadline time.Time `json:"deadline,omitzero"`
	// Repeat makes a standing request, and replaces Earliest and Deadline.
	Repeat *Repeat `json:"repeat,omitempty"`
	// DelayCost is nil for the site's.
	DelayCost *float64 `json:"delay_cost,omitempty"`
	// ChargeNow starts the device on arrival and at full power. It needs no window.
	ChargeNow bool `json:"charge_now,omitempty"`

	EnergyKWh float64 `json:"energy_kwh,omitempty"`
	MaxKW     float64 `json:"max_kw,omitempty"`
	// MinKW is the least that a preemptive device draws while it is on. Nil means the site's.
	MinKW *float64 `json:"min_kw,omitempty"`
	// MaxStarts is how often a preemptive device may be switched on. Zero does not limit.
	MaxStarts int `json:"max_starts,omitempty"`

	ProfileKW   []float64 `json:"profile_kw,omitempty"`
	StepMinutes float64   `json:"step_minutes,omitempty"`

	PowerKW         float64 `json:"power_kw,omitempty"`
	DurationMinutes float64 `json:"duration_minutes,omitempty"`

	Task
	Store
}

// Energy returns the kWh that the request asks for, in any of its forms. A store asks for none.
func (r Request) Energy() float64 {
	kwMinutes := sum(r.ProfileKW)*r.StepMinutes + r.PowerKW*r.DurationMinutes
	for _, p := range r.Phases {
		kwMinutes += p.PowerKW * p.DurationMinutes
	}
	return r.EnergyKWh + kwMinutes/60
}

// limitKW is the most that a preemptive device draws.
func (r Request) limitKW() float64 { return max(r.MaxKW, r.PowerKW) }

// leastKW is the least that a preemptive device draws while it is on.
func (s Site) leastKW(r Request) float64 {
	switch {
	case r.MinKW != nil:
		return *r.MinKW
	case r.PowerKW > 0:
		return r.PowerKW
	}
	return min(s.MinKW, r.MaxKW)
}

func (r Request) runMinutes() float64 {
	total := float64(len(r.ProfileKW))*r.StepMinutes + r.DurationMinutes
	for _, p := range r.Phases {
		total += p.DurationMinutes
	}
	return total
}

// runSlots is the length of a non-preemptive device's cycle.
func (r Request) runSlots(slotMinutes int) int {
	if r.phased() {
		return len(r.profile(slotMinutes))
	}
	return max(1, int(math.Ceil(r.runMinutes()/float64(slotMinutes)-tolerance)))
}

// profile resamples a non-preemptive device's cycle to slots, keeping its energy. Phases have no pauses in it.
func (r Request) profile(slotMinutes int) []float64 {
	if r.phased() {
		task, _ := r.inSlots(slotMinutes)
		return task.Unpaused()
	}
	steps, step, slot := r.ProfileKW, r.StepMinutes, float64(slotMinutes)
	if len(steps) == 0 {
		steps, step = []float64{r.PowerKW}, r.DurationMinutes
	}
	profile := make([]float64, r.runSlots(slotMinutes))
	for i, kw := range steps {
		profile = withStep(profile, float64(i)*step, float64(i+1)*step, kw, slot)
	}
	return profile
}

// withStep adds kw from one minute to another to a profile in slots of so many minutes, which grows to hold it.
func withStep(profile []float64, from, to, kw, slot float64) []float64 {
	profile = append(profile, make([]float64, max(0, max(1, int(math.Ceil(to/slot-tolerance)))-len(profile)))...)
	for t := int(from / slot); t < len(profile) && float64(t)*slot < to; t++ {
		profile[t] += kw * ((min(to, float64(t+1)*slot) - max(from, float64(t)*slot)) / slot)
	}
	return profile
}

// same reports whether two requests ask for the same, whatever their revisions.
func (r Request) same(other Request) bool {
	plain := func(r Request) Request {
		r.Revision, r.Earliest, r.Deadline = 0, r.Earliest.UTC(), r.Deadline.UTC()
		r.ProfileKW = slices.Concat(r.ProfileKW) // empty becomes nil
		return r
	}
	return reflect.DeepEqual(plain(r), plain(other))
}

// tolerance absorbs the rounding of sums of kWh or of slots: far below what a
// meter resolves, far above the error of float64.
const tolerance = 1e-9
