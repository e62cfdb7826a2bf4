package simulator

import (
	"strings"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
)

// A home is what stands behind a meter.
type home struct {
	id     string
	manner neighbourhood.Manner
	habits
	// requests returns those whose window opens on a date. Each states its delay cost.
	requests func(cycle.Date) []cycle.Request
	baseKW   func(time.Time) float64
	// generated has its stores. It and outdoorCelsius are nil in a home from a log.
	generated      *neighbourhood.Home
	outdoorCelsius series
}

func generatedHomes(n *neighbourhood.Neighbourhood, zone *time.Location) []home {
	homes := make([]home, len(n.Homes))
	for i := range n.Homes {
		h := &n.Homes[i]
		homes[i] = home{
			id: h.ID, manner: h.Manner, habits: habits(h.Habits), generated: h, outdoorCelsius: n.OutdoorCelsius,
			baseKW: func(t time.Time) float64 { return h.BaseKW(t.In(zone)) },
			requests: func(date cycle.Date) []cycle.Request {
				needs := h.Needs(date.Start(zone))
				for i, need := range needs {
					needs[i] = inPhases(need, h.Task(need))
				}
				return needs
			},
		}
	}
	return homes
}

type habits neighbourhood.Habits

// A car that leaves early stays for this share of its window, and one that draws less takes
// this share of the power that it states.
const stayShare, powerShare = 0.6, 0.7

func isCar(r cycle.Request) bool { return strings.HasPrefix(r.ID, neighbourhood.Car) }

func (h habits) leaves(r cycle.Request) time.Time {
	if !h.LeavesEarly || !isCar(r) {
		return r.Deadline
	}
	return r.Earliest.Add(time.Duration(stayShare * float64(r.Deadline.Sub(r.Earliest))))
}

func (h habits) power(r cycle.Request) float64 {
	if h.DrawsLess && isCar(r) {
		return powerShare * r.MaxKW
	}
	return r.MaxKW
}

// lateNotice is how long before a window opens a late meter asks.
const lateNotice = time.Hour

// asksAt returns when the meter sends a request for today or tomorrow. The zero time means at once.
func (h home) asksAt(r cycle.Request) time.Time {
	switch {
	case r.ChargeNow:
		return r.Earliest
	case h.manner == neighbourhood.Late:
		return r.Earliest.Add(-lateNotice)
	case h.Unannounced:
		return r.Earliest
	}
	return time.Time{}
}

// online reports whether the meter has its connection at a local time. An offline
// one misses the nightly plan.
func (h home) online(now time.Time) bool {
	const returns, drops = 7, 20
	return h.manner != neighbourhood.Offline || returns <= now.Hour() && now.Hour() < drops
}
