package cycle

// Settlement sets a household's readings against the plan. Time without
// readings counts for nothing.
type Settlement struct {
	// Date is empty in a sum over days.
	Date      Date    `json:"date,omitempty"`
	Meter     string  `json:"meter"`
	HoursRead float64 `json:"hours_read"`
	KWh       float64 `json:"kwh"`
	// Bill is at the published prices, FlatBill at the flat tariff.
	Bill     float64 `json:"bill"`
	FlatBill float64 `json:"flat_bill"`
	// CompetitorKWh and CompetitorBill are the competitor's part of KWh and Bill.
	CompetitorKWh  float64 `json:"competitor_kwh,omitempty"`
	CompetitorBill float64 `json:"competitor_bill,omitempty"`
	// Incentive is what the household earned, and has been taken off Bill.
	Incentive float64 `json:"incentive,omitempty"`
	// Control says that the home was in the control group, and so paid the flat tariff. In a sum,
	// it was on at least one day.
	Control bool `json:"control,omitempty"`
	// ScheduledKWh is what the devices were to draw in the time that was read,
	// and FollowedKWh the part of that which the readings bear out.
	ScheduledKWh float64 `json:"scheduled_kwh"`
	FollowedKWh  float64 `json:"followed_kwh"`
	// ExcessKWh was drawn far beyond the schedules. So much of them does not count as followed.
	ExcessKWh float64 `json:"excess_kwh,omitempty"`
}

// Followed returns the share of the devices' energy that was drawn on schedule: of what was
// scheduled, or of what they drew if that is more. It is false if there was neither.
func (s Settlement) Followed() (float64, bool) {
	kwh := max(s.ScheduledKWh, s.FollowedKWh+s.ExcessKWh)
	if kwh <= 0 {
		return 0, false
	}
	return s.FollowedKWh / kwh, true
}

// Add returns the sum of two settlements, under s's meter.
func (s Settlement) Add(other Settlement) Settlement {
	s.Date = ""
	s.HoursRead += other.HoursRead
	s.KWh += other.KWh
	s.Bill += other.Bill
	s.FlatBill += other.FlatBill
	s.CompetitorKWh += other.CompetitorKWh
	s.CompetitorBill += other.CompetitorBill
	s.Incentive += other.Incentive
	s.ScheduledKWh += other.ScheduledKWh
	s.FollowedKWh += other.FollowedKWh
	s.ExcessKWh += other.ExcessKWh
	s.Control = s.Control || other.Control
	return s
}

// Settler settles one day.
type Settler struct {
	horizon   Horizon
	prices    Curve
	flatPrice float64
	control   ControlGroup
}

// Settler returns the settler for date. plans are those of the days around
// it, oldest first; the day is settled on its own plan's terms, whatever the
// site's have become.
func (s Site) Settler(date Date, plans []Plan) Settler {
	h := s.Horizon(date)
	var control ControlGroup
	for _, p := range plans {
		if p.Date <= date {
			s.PriceMax, s.AveragePrice, control = p.PriceMax, p.AveragePrice, p.ControlGroup
		}
		if p.Date == date {
			s.SlotMinutes, h = p.SlotMinutes, p.Horizon
		}
	}
	return Settler{h, s.Tariff(plans, h.Start, h.DaySlots()), s.FlatPrice(), control}
}

// Prices returns the prices that held on the day.
func (s Settler) Prices() Curve { return s.prices }

// Settle sets readings, which must not overlap, against a household's schedules.
func (s Settler) Settle(day HouseholdDay, readings []Reading) Settlement {
	total := Settlement{Date: s.horizon.Date, Meter: day.Meter, Control: s.control.Has(day.Meter)}
	read := make([]Reading, 0, len(readings))
	for _, whole := range readings {
		r, within := whole.Cut(s.horizon.Start, s.horizon.FirmUntil)
		if !within {
			continue
		}
		read = append(read, r)
		hours, scheduled := r.End.Sub(r.Start).Hours(), max(0, scheduledKWh(day.Schedules, r))
		total.HoursRead += hours
		total.KWh += r.KWh
		total.Bill += r.KWh * s.prices.Integral(r.Start, r.End) / hours
		total.FlatBill += r.KWh * s.flatPrice
		total.ScheduledKWh += scheduled
		total.FollowedKWh += min(scheduled, max(0, r.KWh))
		followed := 1.0 // nothing in a reading tells that a battery did not discharge
		if scheduled > 0 {
			followed = min(1, max(0, r.KWh)/scheduled)
		}
		if !total.Control {
			total.settleIncentives(r, day.Schedules, followed)
			total.settleCompetitor(r, day.Schedules, followed, s.prices.Integral(r.Start, r.End)/hours)
		}
	}
	if total.Control {
		total.Bill = total.FlatBill
	}
	total.ExcessKWh = excessKWh(day.Schedules, read)
	total.FollowedKWh = min(total.FollowedKWh, max(0, total.ScheduledKWh-total.ExcessKWh))
	return total
}
