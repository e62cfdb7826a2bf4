package charging

import (
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/ocpp"
)

// firstCharge is how long a car charges when it is plugged in. That shows its phases and
// power while there is time to plan for them, and some cars do not wake without it.
const firstCharge = 3 * time.Minute

// mostPauses keeps a plug-in below the five that have stopped a car for good.
const mostPauses = 3

// Order is what a charger is to do in one session.
type Order struct {
	Charger     string
	Transaction ocpp.Transaction
	// Limits begin now, and end with full power.
	Limits  ocpp.Limits
	Control Control
}

// Orders returns one for each car that is plugged in at a charger.
func (h *Home) Orders(charger string, requests cycle.Household, site cycle.Site, config Config, now time.Time) []Order {
	var orders []Order
	for i := range h.Sessions {
		if s := &h.Sessions[i]; s.Charger == charger && s.Open() {
			entry, _ := requests.Find(s.Booking.Request)
			p := h.power(s, site, config)
			orders = append(orders, Order{
				Charger: charger, Transaction: ocpp.Transaction{Connector: s.Connector, ID: s.Identity.Transaction, Start: s.Start},
				Limits: s.sparingPauses(s.limits(entry, p, site.Slot()).Since(now), p), Control: s.Control,
			})
		}
	}
	return orders
}

// limits follows a request's run, and then offers full power for good: to a car that wants
// more, or is behind, whether or not the daemon is still there. Every step begins on a
// whole minute, which is when the daemon looks for profiles to renew.
func (s *Session) limits(entry cycle.Entry, p power, slot time.Duration) ocpp.Limits {
	l, run := ocpp.Limits{Phases: p.phases}, entry.Schedule
	l.Set(s.Start, p.offerKW)
	if run == nil || entry.ChargeNow && !p.shared {
		return l
	}
	if p.shared { // other devices may be using the contracted power
		l.Set(s.Start, p.leastKW)
	}
	on := bursts(run, p.floorKW())
	rest := s.Start.Add(firstCharge + time.Minute - 1).Truncate(time.Minute)
	if len(on) > 0 && on[0].Start.Sub(rest) < slot && !p.shared { // not worth a pause
		on[0].Start = clock.Earlier(on[0].Start, rest)
	}
	l.Set(rest, 0)
	for _, burst := range on {
		if burst.End.After(rest) {
			l.Set(clock.Later(burst.Start, rest), p.limitKW(burst.Value))
			l.Set(burst.End, 0)
		}
	}
	l.Set(clock.Later(run.End, rest), p.offerKW)
	return l
}

// sparingPauses has the car go on at its least power where it would pause once too often.
// A request's max_starts cannot see to that alone: it knows nothing of earlier requests,
// nor of what the charger did while it was offline.
func (s *Session) sparingPauses(l ocpp.Limits, p power) ocpp.Limits {
	spared, pauses := ocpp.Limits{Phases: l.Phases}, s.Draw.Pauses
	for i, step := range l.Steps {
		if step.KW == 0 && (i > 0 || s.Charging()) {
			pauses++
			if pauses > mostPauses {
				step.KW = p.leastKW
			}
		}
		spared.Set(step.From, step.KW)
	}
	return spared
}

// bursts returns the times at which a run draws. A slot below leastKW means that power
// for a share of the slot, which is put next to a neighbour so as to save a pause.
func bursts(run *cycle.Schedule, leastKW float64) []cycle.Interval {
	var on []cycle.Interval
	slots := run.Power().Intervals()
	for i, slot := range slots {
		if slot.Value <= 0 {
			continue
		}
		if slot.Value < leastKW {
			share := time.Duration(float64(slot.End.Sub(slot.Start)) * slot.Value / leastKW)
			length := min(slot.End.Sub(slot.Start), (share + time.Minute - 1).Truncate(time.Minute))
			follows, last := i > 0 && slots[i-1].Value > 0, i == len(slots)-1
			switch {
			case !follows:
				slot.Start = slot.End.Add(-length)
			case !last && slots[i+1].Value <= 0:
				slot.End = slot.Start.Add(length)
			}
			slot.Value = leastKW
		}
		on = append(on, slot)
	}
	return on
}
