package ocpp

import (
	"math"
	"slices"
	"time"
)

const (
	volts = 230
	// PhaseKWPerAmp is what an ampere on one phase comes to.
	PhaseKWPerAmp = volts / 1000.0
	// LeastAmps is the least current that a car can be offered.
	LeastAmps = 6
)

// Limits is the power that a car is offered over time. The last step has no end.
type Limits struct {
	Steps  []Step `json:"steps"`
	Phases int    `json:"phases"`
}

// Step is a limit that holds until the next.
type Step struct {
	From time.Time `json:"from"`
	KW   float64   `json:"kw"`
}

// Set makes kw the limit from a time on, in place of all later steps.
func (l *Limits) Set(from time.Time, kw float64) {
	n := len(l.Steps)
	for n > 0 && !l.Steps[n-1].From.Before(from) {
		n--
	}
	l.Steps = l.Steps[:n]
	if n == 0 || l.Steps[n-1].KW != kw {
		l.Steps = append(l.Steps, Step{from, kw})
	}
}

// Since returns a copy without the time before t.
func (l Limits) Since(t time.Time) Limits {
	rest := Limits{Phases: l.Phases}
	for _, step := range l.Steps {
		if step.From.Before(t) {
			step.From = t
		}
		rest.Set(step.From, step.KW)
	}
	return rest
}

// Equal reports whether both offer the same.
func (l Limits) Equal(other Limits) bool {
	return l.Phases == other.Phases && slices.EqualFunc(l.Steps, other.Steps, func(a, b Step) bool { return a.KW == b.KW && a.From.Equal(b.From) })
}

// Range returns the least and the most that is offered between two times, both included.
// Before the first step there is no limit.
func (l Limits) Range(from, to time.Time) (leastKW, mostKW float64) {
	leastKW, mostKW = math.Inf(1), math.Inf(1)
	for _, step := range l.Steps {
		if !step.From.After(from) {
			leastKW, mostKW = step.KW, step.KW
		} else if !step.From.After(to) {
			leastKW, mostKW = min(leastKW, step.KW), max(mostKW, step.KW)
		}
	}
	return leastKW, mostKW
}
