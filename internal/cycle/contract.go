package cycle

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/response"
)

// Contract limits the power behind one meter.
type Contract struct {
	ContractedKW Daily `json:"contracted_kw,omitempty" yaml:"contracted_kw,omitempty"`
	// HouseholdLoadKW is the part of that which is kept for load that cannot move. The
	// site's base load already includes it.
	HouseholdLoadKW Daily `json:"household_load_kw,omitempty" yaml:"household_load_kw,omitempty"`
}

// MeterContract replaces, for one meter, the parts of the site's Contract that it gives.
type MeterContract struct {
	ID       string `json:"id" yaml:"id"`
	Contract `yaml:",inline"`
}

func (m Market) contract(meter string) Contract {
	c := m.Contract
	if i := slices.IndexFunc(m.Households, func(h MeterContract) bool { return h.ID == meter }); i >= 0 {
		c = m.Households[i].over(c)
	}
	return c
}

func (c Contract) over(site Contract) Contract {
	if len(c.ContractedKW) == 0 {
		c.ContractedKW = site.ContractedKW
	}
	if len(c.HouseholdLoadKW) == 0 {
		c.HouseholdLoadKW = site.HouseholdLoadKW
	}
	return c
}

func (m Market) limited(meter string) bool { return len(m.contract(meter).ContractedKW) > 0 }

// roomKW returns what a contract leaves for devices in the slots of h.
func (c Contract) roomKW(s Site, h Horizon) []float64 {
	room := c.ContractedKW.over(s, h.Start, h.Slots())
	for t, kw := range c.HouseholdLoadKW.over(s, h.Start, len(room)) {
		room[t] -= kw
	}
	return room
}

func (m Market) validateContracts(s Site) error {
	if len(m.HouseholdLoadKW) > 0 && len(m.ContractedKW) == 0 && len(m.Households) == 0 {
		return refuse("household_load_kw", "needs contracted_kw")
	}
	if err := m.Contract.validate("", s); err != nil {
		return err
	}
	seen := map[string]bool{}
	for i, h := range m.Households {
		prefix, c := fmt.Sprintf("households[%d].", i), h.over(m.Contract)
		switch {
		case !ValidID(h.ID):
			return refuse(prefix+"id", "%s, got %s", idRule, quote(h.ID))
		case seen[h.ID]:
			return refuse(prefix+"id", "%s is used twice", quote(h.ID))
		case len(c.ContractedKW) == 0:
			return refuse(prefix+"contracted_kw", "is required, since the site gives none")
		}
		if err := c.validate(prefix, s); err != nil {
			return err
		}
		seen[h.ID] = true
	}
	return nil
}

func (c Contract) validate(prefix string, s Site) error {
	if err := errors.Join(c.ContractedKW.validate(prefix+"contracted_kw", s, 0), c.HouseholdLoadKW.validate(prefix+"household_load_kw", s, 0)); err != nil {
		return err
	}
	h := s.Horizon(ordinaryDay)
	if t := slices.IndexFunc(c.roomKW(s, h), func(kw float64) bool { return kw < 0 }); t >= 0 {
		return refuse(prefix+"household_load_kw", "is above contracted_kw at %s", formatClock(timeOfDay(h.Time(t))))
	}
	return nil
}

// live returns the requests of h that have something left to run from open on, with the
// occurrences that open before until.
func (s Site) live(h Household, now, open, until time.Time) []Entry {
	h = h.clone()
	s.expand(&h, now, until)
	return slices.DeleteFunc(h.Requests, func(e Entry) bool {
		return e.Cancel || e.Repeat != nil || e.over(open) || e.Schedule == nil && !e.Deadline.After(open)
	})
}

// connected returns the entries whose windows overlap a time, directly or through one
// another, and the time that they cover with it.
func connected(entries []Entry, from, to time.Time) (_ []Entry, start, end time.Time) {
	overlaps := func(e Entry) bool { return e.Earliest.Before(to) && e.Deadline.After(from) }
	for grown := true; grown; {
		grown = false
		for _, e := range entries {
			if overlaps(e) && (e.Earliest.Before(from) || e.Deadline.After(to)) {
				from, to, grown = earlier(from, e.Earliest), later(to, e.Deadline), true
			}
		}
	}
	return slices.DeleteFunc(entries, func(e Entry) bool { return !overlaps(e) }), from, to
}

// checkContract refuses r, which h already holds, unless all of the meter's requests can
// still be met together within its contracted power. Stores take the room that is left.
func (s Site) checkContract(h Household, r Request, now time.Time) error {
	if !s.limited(h.Meter) || r.IsStore() {
		return nil
	}
	open, from, to := s.Ceil(now), r.Earliest, r.Deadline
	if r.Repeat != nil { // a week shows how it meets every other standing request
		from, to = now, now.AddDate(0, 0, 9)
		for _, e := range h.Requests {
			to = later(to, e.Deadline)
		}
	}
	entries := s.live(h, now, open, to.Add(day))
	if changed, _ := h.Find(r.ID); changed.over(open) { // its schedule is only what it has run so far
		entries = append(entries, changed)
	}
	entries = slices.DeleteFunc(entries, func(e Entry) bool { return e.IsStore() })
	entries, from, to = connected(entries, from, to)
	from = later(open, s.Floor(from))
	f := frame{Horizon: Horizon{Start: from, End: later(from, s.Ceil(to)), SlotMinutes: s.SlotMinutes}, open: from}
	fit := s.newFitting(h.Meter, entries, f)
	own := func(i int) bool { return entries[i].ID == r.ID || entries[i].Standing == r.ID }
	if _, err := fit.solve(func(int) bool { return true }); err == nil {
		return nil
	} else if _, alone := fit.solve(own); alone == nil {
		var others []string
		for i, e := range entries {
			if !own(i) {
				others = append(others, cmp.Or(e.Standing, e.ID))
			}
		}
		slices.Sort(others)
		reason := "leaves no room for this request beside"
		if errors.Is(err, response.ErrTooMany) {
			reason = "can be shared in too many ways to schedule this request beside"
		}
		return refuse("contracted_kw", "%s %s; widen or move a window, or cancel a request", reason, shorten(strings.Join(slices.Compact(others), ", ")))
	}
	for i, t := range fit.tasks {
		if _, err := fit.solve(func(k int) bool { return k == i }); err != nil && own(i) {
			return refuseAlone(t.device, fit.roomKW[t.device.From:t.device.To], s.Slot().Hours())
		}
	}
	return refuse("contracted_kw", "leaves no room for this request")
}

func refuseAlone(d *grid.Device, roomKW []float64, hours float64) error {
	switch d.Kind {
	case grid.Preemptive:
		fits := 0.0
		for _, kw := range roomKW {
			fits += hours * min(kw, d.MaxKW)
		}
		return refuse("contracted_kw", "%.6g kWh asked for, but at most %.6g kWh fit under it in the window", d.EnergyKWh, fits)
	case grid.Storage, grid.Phased:
		return refuse("contracted_kw", "leaves too little room for this request; its window has %.6g to %.6g kW", slices.Min(roomKW), slices.Max(roomKW))
	case grid.NonPreemptive:
		return refuse("contracted_kw", "leaves no start for a cycle that draws %g kW; its window has room for %.6g to %.6g kW",
			slices.Max(d.ProfileKW), slices.Min(roomKW), slices.Max(roomKW))
	}
	return refuseKind(d.Kind)
}
