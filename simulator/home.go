package simulator

import (
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
)

// A home is what stands behind a meter.
type home struct {
	id     string
	manner neighbourhood.Manner
	// requests returns those whose window opens on a date. Each states its delay cost.
	requests func(cycle.Date) []cycle.Request
	baseKW   func(time.Time) float64
}

func generatedHomes(n *neighbourhood.Neighbourhood, zone *time.Location) []home {
	homes := make([]home, len(n.Homes))
	for i := range n.Homes {
		h := &n.Homes[i]
		homes[i] = home{
			id: h.ID, manner: h.Manner,
			baseKW: func(t time.Time) float64 { return h.BaseKW(t.In(zone)) },
			requests: func(date cycle.Date) (requests []cycle.Request) {
				for _, need := range h.Needs(date.Start(zone)) {
					requests = append(requests, requestFor(need))
				}
				return requests
			},
		}
	}
	return homes
}

func requestFor(need neighbourhood.Need) cycle.Request {
	r := cycle.Request{
		ID: need.ID, Kind: grid.Preemptive, Earliest: need.Earliest, Deadline: need.Deadline,
		DelayCost: &need.DelayCost, EnergyKWh: need.EnergyKWh, MaxKW: need.MaxKW,
	}
	if need.ProfileKW != nil {
		r.Kind, r.ProfileKW, r.StepMinutes = grid.NonPreemptive, need.ProfileKW, neighbourhood.Step.Minutes()
	}
	return r
}

// lateNotice is how long before a window opens a late meter asks.
const lateNotice = time.Hour

// asks reports whether the meter sends, by now, a request for today or tomorrow.
func (h home) asks(r cycle.Request, now time.Time) bool {
	return h.manner != neighbourhood.Late || r.Earliest.Sub(now) <= lateNotice
}

// online reports whether the meter has its connection at a local time. An offline
// one misses the nightly plan.
func (h home) online(now time.Time) bool {
	const returns, drops = 7, 20
	return h.manner != neighbourhood.Offline || returns <= now.Hour() && now.Hour() < drops
}
