package charging

import (
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"offpeak/grid"
	"offpeak/internal/clock"
	"offpeak/internal/cycle"
)

const (
	// maxStarts leaves one of mostPauses for the end of the first charge.
	maxStarts = mostPauses - 1
	// mostPlans is how often one plug-in is made to wait anew.
	mostPlans = 2
	// leastKWh is the least that is worth planning, or reporting within a slot.
	leastKWh = 1
)

// Booking ties a session to its request. A session has one at a time: a planned one,
// and if the car then wants more, others that charge at once.
type Booking struct {
	// Request is empty while there is none, and the car is then offered full power.
	Request string `json:"request,omitempty"`
	// BeforeKWh had been drawn when it was made.
	BeforeKWh   float64   `json:"before_kwh,omitempty"`
	Asked       time.Time `json:"asked,omitzero"`
	ReportedKWh float64   `json:"reported_kwh,omitempty"`
	Reported    time.Time `json:"reported,omitzero"`
	// Plans counts the requests that made the car wait.
	Plans int `json:"plans,omitempty"`
	// Hurried says that the car waits no more: the household said so, or its plan is used up.
	Hurried bool `json:"hurried,omitempty"`
	// Refusal is why the last request was rejected.
	Refusal string `json:"refusal,omitempty"`
}

// review brings a session's request in line with what the car has done.
func (u *Update) review(s *Session) {
	b := &s.Booking
	if b.Request != "" {
		entry, found := u.State.Household(u.Home.Meter).Find(b.Request)
		usedUp := !found || !entry.Open(u.Now) || s.DrawnKWh()-b.BeforeKWh >= entry.Energy()
		if s.Open() && !s.Draw.Full && !usedUp {
			u.follow(s, entry.Request)
			return
		}
		b.Hurried = b.Hurried || usedUp
		u.release(s)
	}
	justRefused := b.Refusal != "" && u.Now.Sub(b.Asked) < u.State.Site().Slot()
	if s.Open() && !s.Draw.Full && !justRefused && (b.Asked.IsZero() || s.Charging()) {
		u.book(s)
	}
}

// report sends progress once a slot, and in between for each leastKWh.
func (u *Update) report(s *Session, ended bool) {
	b, site := &s.Booking, u.State.Site()
	drawn, at := s.DrawnKWh()-b.BeforeKWh, clock.Later(s.Register.At, b.Asked)
	newSlot := s.Register.At.After(b.Asked) && site.Floor(at).After(b.Reported)
	if !ended && !newSlot && drawn-b.ReportedKWh < leastKWh {
		return
	}
	if ended {
		at = u.Now
	}
	b.ReportedKWh, b.Reported = drawn, at
	u.submit(cycle.Request{ID: b.Request, Progress: &cycle.Progress{At: at, DrawnKWh: &drawn, Ended: ended}})
}

// release frees what is left of a session's request.
func (u *Update) release(s *Session) {
	if entry, found := u.State.Household(u.Home.Meter).Find(s.Booking.Request); found && !entry.Cancel {
		s.setAsideEarlier(entry.Request)
		u.report(s, true)
	}
	s.Booking.Request = ""
}

func (u *Update) submit(r cycle.Request) cycle.Receipt { return u.State.Submit(u.Home.Meter, r, u.Now) }

// book makes a request for what the car still needs. If the household's contracted
// power has no room for that, it asks for less.
func (u *Update) book(s *Session) {
	b, p := &s.Booking, u.Home.power(s, u.State.Site(), u.Config)
	left := s.Need.EnergyKWh - s.DrawnKWh()
	var tries []cycle.Request
	if r, canWait := u.planned(left, s.Need, p); canWait && !b.Hurried && b.Plans < mostPlans {
		tries = append(tries, r)
		b.Plans++
	} else {
		tries = append(tries, u.atOnce(left, p))
	}
	for _, share := range []float64{0.5, 0.25} {
		if r, canWait := u.planned(share*tries[0].EnergyKWh, s.Need, p); canWait && !b.Hurried {
			tries = append(tries, r)
		}
	}
	*b = Booking{BeforeKWh: s.DrawnKWh(), Asked: u.Now.UTC(), Plans: b.Plans, Hurried: b.Hurried}
	for _, r := range tries {
		r.ID = "car-" + strconv.FormatUint(uint64(rand.Uint32()), 36)
		receipt := u.submit(r)
		b.Refusal = receipt.Reason
		if receipt.Status == cycle.Accepted {
			b.Request = r.ID
			return
		}
	}
}

func (u *Update) request(kwh float64, deadline time.Time, p power) cycle.Request {
	return cycle.Request{
		Kind: grid.Preemptive, Earliest: u.Now, Deadline: deadline,
		EnergyKWh: math.Round(1000*kwh) / 1000, MaxKW: p.planKW, MinKW: new(p.floorKW()), MaxStarts: maxStarts,
	}
}

// planned returns a request that may wait, or false if there is no time for that. It ends
// before the car leaves, to keep time for what the car may want beyond its need: an hour
// at least, but no more than half of the time to spare.
func (u *Update) planned(kwh float64, need Need, p power) (cycle.Request, bool) {
	site := u.State.Site()
	readyBy := clock.Earlier(need.ReadyBy, u.Now.Add(time.Duration(site.Limits.WindowHours)*time.Hour))
	spare := u.spare(kwh, readyBy, p)
	reserve := min(spare/2, max(time.Hour, chargingTime(need.beyondKWh(), p))).Truncate(site.Slot())
	return u.request(kwh, site.Floor(readyBy).Add(-reserve), p), kwh >= leastKWh && spare >= site.Slot()
}

// spare is how much of the whole slots before a deadline is not needed for kwh.
func (u *Update) spare(kwh float64, deadline time.Time, p power) time.Duration {
	site := u.State.Site()
	return site.Floor(deadline).Sub(site.Ceil(u.Now)) - chargingTime(kwh, p)
}

func chargingTime(kwh float64, p power) time.Duration {
	return time.Duration(kwh / p.planKW * float64(time.Hour))
}

// atOnce returns a request to charge now, for an hour at least.
func (u *Update) atOnce(kwh float64, p power) cycle.Request {
	r := u.request(max(kwh, p.planKW), time.Time{}, p)
	r.ChargeNow = true
	return r
}

// follow reports a request's progress, and changes it if the car turns out to take
// another power, or to have drawn energy before it was made.
func (u *Update) follow(s *Session, r cycle.Request) {
	b, p := &s.Booking, u.Home.power(s, u.State.Site(), u.Config)
	totalKWh := r.Energy() + b.BeforeKWh
	backdated := s.setAsideEarlier(r)
	u.report(s, false)
	if backdated && !r.ChargeNow || r.MaxKW != p.planKW || r.MinKW == nil || *r.MinKW != p.floorKW() {
		u.replace(s, r, totalKWh)
	}
}

// setAsideEarlier takes out of a request's progress what cannot have been drawn since it
// was made, as when a charger began offline, and reports whether there was any.
func (s *Session) setAsideEarlier(r cycle.Request) bool {
	const generous = 1.5
	b := &s.Booking
	possibleKWh := r.MaxKW * max(0, s.Register.At.Sub(b.Asked).Hours())
	if s.DrawnKWh()-b.BeforeKWh < generous*possibleKWh+leastKWh {
		return false
	}
	b.BeforeKWh = s.DrawnKWh() - possibleKWh
	return true
}

// rebook gives a session another need.
func (u *Update) rebook(s *Session, need Need, hurried bool) {
	s.Need, s.Draw.Full, s.Draw.IdleSince = need, false, time.Time{}
	s.Booking.Hurried, s.Booking.Plans = hurried, 0
	entry, _ := u.State.Household(u.Home.Meter).Find(s.Booking.Request)
	u.replace(s, entry.Request, need.EnergyKWh)
}

// replace asks anew for a session's total. It changes the old request if it can, which
// spares a car that is charging a pause.
func (u *Update) replace(s *Session, old cycle.Request, totalKWh float64) {
	b := &s.Booking
	r, canWait := u.planned(totalKWh-s.DrawnKWh(), s.Need, u.Home.power(s, u.State.Site(), u.Config))
	if canWait && !b.Hurried && old.ID != "" && !old.Cancel && !old.ChargeNow {
		r.ID, r.Earliest, r.DelayCost, r.EnergyKWh = old.ID, old.Earliest, old.DelayCost, totalKWh-b.BeforeKWh
		if u.submit(r).Status == cycle.Accepted {
			return
		}
	}
	u.release(s)
	u.book(s)
}
