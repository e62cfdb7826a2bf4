package cycle

import (
	"math"
	"slices"
	"time"

	"offpeak/grid"
)

// Schedule is when one device runs, from its first slot with power to its last. Power is negative
// while a battery discharges.
type Schedule struct {
	ID          string    `json:"id"`
	Start       time.Time `json:"start"`
	End         time.Time `json:"end"`
	SlotMinutes int       `json:"slot_minutes"`
	PowerKW     []float64 `json:"power_kw"`
	// Cost is the bill at the published prices, FlatCost the bill at the flat tariff.
	Cost     float64 `json:"cost"`
	FlatCost float64 `json:"flat_cost"`
	// CompetitorKW is the part of PowerKW that is bought from the competitor, if any is, at
	// CompetitorPrices. CompetitorCost is its part of Cost.
	CompetitorKW     []float64 `json:"competitor_kw,omitempty"`
	CompetitorPrices []float64 `json:"competitor_prices,omitempty"`
	CompetitorCost   float64   `json:"competitor_cost,omitempty"`
	// Shared says that the meter has a contracted power or a battery, so that its runs are the
	// cheapest together rather than each alone.
	Shared bool `json:"shared,omitempty"`
	// Coordinated says that a plan with incentives chose the run, which need not be a cheapest
	// one. Incentive is what the household is paid for it, and is not taken off Cost.
	Coordinated bool    `json:"coordinated,omitempty"`
	Incentive   float64 `json:"incentive,omitempty"`

	// ShortKWh is how much of the run's past was not drawn, or does not count towards the request.
	// It is negative if the device is ahead. PowerKW adds up to the request's energy plus this.
	ShortKWh float64 `json:"short_kwh,omitempty"`
	// Limited says that min_kw or max_starts decided the run, which may then be dearer than the cheapest.
	Limited bool `json:"limited,omitempty"`
	// ChargeNow says that the run began when it was asked for, which may be within a slot.
	ChargeNow bool `json:"charge_now,omitempty"`

	Kind grid.Kind `json:"kind"`
	// Asked is when the request came.
	Asked time.Time `json:"asked,omitzero"`
	// Earliest and Deadline are the window that was left on arrival, in whole slots.
	Earliest  time.Time `json:"earliest"`
	Deadline  time.Time `json:"deadline"`
	DelayCost float64   `json:"delay_cost"`
	EnergyKWh float64   `json:"energy_kwh"`
	MaxKW     float64   `json:"max_kw,omitempty"`
	MinKW     float64   `json:"min_kw,omitempty"`
	MaxStarts int       `json:"max_starts,omitempty"`
	// Standing is the ID of the standing request of which this is an occurrence.
	Standing string `json:"standing,omitempty"`

	Task
	// PhaseStarts says when each of Phases begins. Skipped says that none does, since the
	// cycle would cost more than SkipCost.
	PhaseStarts []time.Time `json:"phase_starts,omitempty"`
	Skipped     bool        `json:"skipped,omitempty"`
	StoreRun
}

// Power returns the schedule as a curve of kW.
func (s Schedule) Power() Curve { return Curve{s.Start, s.SlotMinutes, s.PowerKW} }

// drawnKWh is the energy of the whole run, less what is known not to have been drawn. It is in
// whole milliwatt-hours, so that sums of it can be undone.
func (s Schedule) drawnKWh() float64 {
	return math.Round(max(0, s.EnergyKWh-max(0, s.ShortKWh))*1e6) / 1e6
}

// undrawn returns the kW that are known not to have been drawn. When they were missed is not
// kept, so they are spread over the run.
func (s Schedule) undrawn() Curve {
	if s.ShortKWh <= 0 {
		return Curve{s.Start, s.SlotMinutes, nil}
	}
	power := slices.Clone(s.PowerKW)
	for t := range power {
		power[t] *= min(1, s.ShortKWh/s.EnergyKWh)
	}
	return Curve{s.Start, s.SlotMinutes, power}
}

// baseCase is Unmanaged for the energy that was drawn.
func (s Schedule) baseCase() Curve {
	s.EnergyKWh -= max(0, s.ShortKWh)
	if s.EnergyKWh <= 0 { // a start that a cycle let pass
		s.PowerKW, s.PhaseStarts = nil, nil
	}
	return s.Unmanaged()
}

// Request returns a request for what the run drew, in the window that it had.
func (s Schedule) Request() Request {
	// The run ends past the deadline if that was brought forward while it ran.
	r := Request{ID: s.ID, Kind: s.Kind, Earliest: s.Earliest, Deadline: later(s.Deadline, s.End), DelayCost: &s.DelayCost, ChargeNow: s.ChargeNow}
	switch s.Kind { // the site refuses a request of any other
	case grid.Preemptive:
		r.EnergyKWh, r.MaxKW = s.EnergyKWh-max(0, s.ShortKWh), max(s.MaxKW, slices.Max(s.PowerKW))
		r.MinKW, r.MaxStarts = &s.MinKW, s.MaxStarts
	case grid.NonPreemptive:
		r.ProfileKW, r.StepMinutes = s.PowerKW, float64(s.SlotMinutes)
	case grid.Phased:
		r.Task = s.Task
	case grid.Storage:
		r.Store, r.MaxKW, r.StepMinutes, r.DelayCost = s.Store.from(*s.StartLevel), s.MaxKW, s.DrawMinutes, nil
	}
	return r
}

// Unmanaged returns the kW of the same run made as early as possible, which
// is what the device does on a flat tariff.
func (s Schedule) Unmanaged() Curve {
	switch s.Kind {
	case grid.Preemptive:
		return Curve{s.Earliest, s.SlotMinutes, flatOut(s.EnergyKWh, s.MaxKW, s.SlotMinutes)}
	case grid.NonPreemptive:
		return Curve{s.Earliest, s.SlotMinutes, s.PowerKW}
	case grid.Phased:
		if s.PhaseStarts != nil { // else it is skipped, or was cut short
			return Curve{s.Earliest, s.SlotMinutes, s.Request().profile(s.SlotMinutes)}
		}
	case grid.Storage:
		return Curve{s.Start, s.SlotMinutes, s.FlatKW}
	}
	return s.Power() // nothing says that it would have run otherwise
}

// DelayHours is how much later than on a flat tariff the average kWh is drawn.
func (s Schedule) DelayHours() float64 {
	if s.IsStore() || s.Skipped {
		return 0
	}
	centre := func(c Curve) float64 {
		var moment float64
		for i, kw := range c.Values {
			moment += kw * c.Time(i).Sub(s.Earliest).Hours()
		}
		return moment / sum(c.Values)
	}
	return max(0, centre(s.Power())-centre(s.Unmanaged()))
}

// flatOut is the power of drawing energy at full rate.
func flatOut(energyKWh, maxKW float64, slotMinutes int) []float64 {
	var power []float64
	hours := minutes(slotMinutes).Hours()
	for left := energyKWh; left > tolerance && maxKW > 0; left -= maxKW * hours {
		power = append(power, min(maxKW, left/hours))
	}
	return power
}

// withPower returns s running at power from start on, or nil if that is no
// run at all. A cycle keeps its idle slots; a preemptive run loses the outer ones. A store or a
// skipped task may be idle throughout.
func (s Schedule) withPower(start time.Time, slotMinutes int, power []float64) *Schedule {
	first := slices.IndexFunc(power, func(kw float64) bool { return kw > 0 })
	s.Skipped = first < 0 && s.SkipCost != nil && s.PhaseStarts == nil
	if len(power) == 0 || first < 0 && !s.IsStore() && !s.Skipped {
		return nil
	}
	if s.StartLevel != nil {
		s.cutStore(start, slotMinutes, len(power))
	}
	if s.phased() {
		s.PhaseStarts = s.phaseStarts(Curve{start, slotMinutes, power})
	}
	if s.preemptive() {
		start, power = start.Add(minutes(first*slotMinutes)), power[first:]
		for power[len(power)-1] <= 0 {
			power = power[:len(power)-1]
		}
	}
	bought, movedKWh := s.Competitor(), s.movedKWh(s.Start, s.End)
	s.Start, s.SlotMinutes, s.PowerKW = start, slotMinutes, slices.Clone(power)
	s.alignCompetitor(bought)
	s.End, s.EnergyKWh = s.Power().End(), sum(power)*minutes(slotMinutes).Hours()
	if s.Incentive > 0 && movedKWh > 0 { // a part of a run earns its share
		s.Incentive *= s.movedKWh(s.Start, s.End) / movedKWh
	}
	return &s
}

// movedKWh returns the energy that the run draws or gives back in some time.
func (s Schedule) movedKWh(from, to time.Time) (kwh float64) {
	for i, hours := range s.Power().Overlap(from, to) {
		kwh += math.Abs(s.PowerKW[i]) * hours
	}
	return kwh
}

// part returns what a schedule runs between two slot boundaries, in the
// site's slots, or nil if that is nothing. Its costs are yet to be worked out.
func (s Site) part(of *Schedule, from, to time.Time) *Schedule {
	if of == nil {
		return nil
	}
	from, to = later(from, s.Floor(of.Start)), earlier(to, s.Ceil(of.End))
	return of.withPower(from, s.SlotMinutes, of.Power().Resample(from, s.SlotMinutes, s.slots(from, to)))
}

// before returns what a schedule runs before cut.
func (s Site) before(of *Schedule, cut time.Time) *Schedule { return s.part(of, time.Time{}, cut) }
