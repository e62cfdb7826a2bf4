package query

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"offpeak/internal/cycle"
	"offpeak/storage"
)

// Day is what was metered and planned from midnight to midnight, or from noon to noon. Late
// requests are counted in.
type Day struct {
	// Plan is the newest that bears on it.
	Plan    cycle.Plan     `json:"-"`
	Metered *cycle.Metered `json:"metered,omitempty" doc:"Absent until there are readings"`
	// The series have one value per slot from Start.
	Start       time.Time `json:"start"`
	SlotMinutes int       `json:"slot_minutes"`
	// ReadKW and MetersRead are empty until there are readings.
	ReadKW     []float64      `json:"read_kw,omitempty" doc:"Sum of the meters' readings"`
	MetersRead []float64      `json:"meters_read,omitempty" doc:"How many meters reported each slot"`
	Prices     []float64      `json:"prices"`
	BaseCaseKW []float64      `json:"base_case_kw" doc:"Planned, not metered: feeder load had every device run as early as it could"`
	PlanKW     []float64      `json:"plan_kw" doc:"Planned, not metered: feeder load as scheduled, late requests included"`
	DeviceKWh  float64        `json:"device_kwh" doc:"Energy of the scheduled devices"`
	UndrawnKWh float64        `json:"undrawn_kwh" doc:"The part of device_kwh that is known not to have been drawn then"`
	Came       cycle.Arrivals `json:"came" doc:"Requests whose windows opened on the day"`

	Spot       []float64 `json:"-"`
	OtherKW    []float64 `json:"-"`
	ExpectedKW []float64 `json:"-"`
	// Saved is what the prices take off the flat tariff: on the metered load if there is any, and else on the planned.
	Saved float64 `json:"-"`
	// ControlShare is the largest of its plans.
	ControlShare float64 `json:"-"`
	// PlannedFrom and PlannedUntil are where its plans begin and end. A night can reach beyond them.
	PlannedFrom, PlannedUntil time.Time `json:"-"`
}

// PlannedPeakKW returns the peak as scheduled.
func (d Day) PlannedPeakKW() float64 { return max(0, slices.Max(d.PlanKW)) }

// BasePeakKW returns the peak in the base case.
func (d Day) BasePeakKW() float64 { return max(0, slices.Max(d.BaseCaseKW)) }

// FlexibleKWh returns the devices' energy, counting once what was scheduled again after a miss.
func (d Day) FlexibleKWh() float64 { return max(0, d.DeviceKWh-d.UndrawnKWh) }

// HasOtherLoad reports whether the planned load includes some that no meter sees.
func (d Day) HasOtherLoad() bool {
	return slices.ContainsFunc(d.OtherKW, func(kw float64) bool { return kw != 0 })
}

// FeederPeakKW returns the highest metered load with the forecast of other load added.
func (d Day) FeederPeakKW() (peakKW float64) {
	for t, kw := range d.ReadKW {
		if kw != 0 {
			peakKW = max(peakKW, kw+d.OtherKW[t])
		}
	}
	return peakKW
}

// PartlyPlanned reports whether some slots have no plan, and so no forecast of base load.
func (d Day) PartlyPlanned() bool {
	return d.Start.Before(d.PlannedFrom) || d.End().After(d.PlannedUntil)
}

// End returns the end of the last slot.
func (d Day) End() time.Time { return d.curve(d.Prices).End() }

// PlannedAtPeakKW returns what the homes were to draw in the slot of the metered peak, which the day must have.
func (d Day) PlannedAtPeakKW() float64 {
	t := int(d.Metered.PeakAt.Sub(d.Start).Minutes()) / d.SlotMinutes
	return d.PlanKW[t] - d.OtherKW[t]
}

// OverPlan reports whether the metered peak is far above what was planned for its slot.
func (d Day) OverPlan() bool {
	// A forecast of base load is often off by less than this share, and one oven by less than this power.
	const share, kw = 0.25, 5
	if d.Metered == nil || d.Metered.PeakAt.Before(d.PlannedFrom) || !d.Metered.PeakAt.Before(d.PlannedUntil) {
		return false
	}
	return d.Metered.PeakKW > (1+share)*d.PlannedAtPeakKW()+kw
}

// Day returns one planned day.
func (s Site) Day(date cycle.Date) (Day, error) {
	plan, err := s.Store.Plan(s.ID, date, 0)
	if err != nil {
		return Day{}, err
	}
	loads, totals, err := s.loadsAndTotals(date, date)
	return s.newDay(plan.Start, plan.FirmUntil, []cycle.Plan{plan}, loads, totals), err
}

// Night returns the time from noon on date to the next noon.
func (s Site) Night(date cycle.Date) (Day, error) {
	const noon = 12 * time.Hour
	next := date.AddDays(1)
	plans, err := s.Store.Plans(s.ID, date, next, 0)
	if err != nil {
		return Day{}, err
	}
	if len(plans) == 0 {
		return Day{}, fmt.Errorf("plan for %s of site %s: %w", date, s.ID, storage.ErrNotFound)
	}
	slices.Reverse(plans)
	loads, totals, err := s.loadsAndTotals(date, next)
	return s.newDay(date.At(noon, s.Location()), next.At(noon, s.Location()), plans, loads, totals), err
}

// Days returns the days of plans, which are newest first.
func (s Site) Days(plans []cycle.Plan) ([]Day, error) {
	if len(plans) == 0 {
		return nil, nil
	}
	loads, totals, err := s.loadsAndTotals(plans[len(plans)-1].Date, plans[0].Date)
	days := make([]Day, len(plans))
	for i, plan := range plans {
		days[i] = s.newDay(plan.Start, plan.FirmUntil, plans[i:i+1], loads, totals)
	}
	return days, err
}

func (s Site) loadsAndTotals(first, last cycle.Date) ([]cycle.DayLoad, []cycle.ReadingTotals, error) {
	loads, loadsErr := s.Store.Loads(s.ID, first, last)
	totals, totalsErr := s.Store.Totals(s.ID, first, last)
	return loads, totals, errors.Join(loadsErr, totalsErr)
}

// newDay gives each slot the figures of the newest of plans, oldest first, that covers it.
func (s Site) newDay(from, to time.Time, plans []cycle.Plan, loads []cycle.DayLoad, totals []cycle.ReadingTotals) Day {
	newest := plans[len(plans)-1]
	d := Day{Plan: newest, Start: from, SlotMinutes: newest.SlotMinutes, PlannedFrom: plans[0].Start, PlannedUntil: newest.End}
	slots := int(to.Sub(from).Minutes()) / d.SlotMinutes
	planned := func(outside float64, series func(cycle.Plan) []float64) []float64 {
		joined := d.curve(slices.Repeat([]float64{outside}, slots))
		for _, p := range plans {
			values := p.Curve(series(p)).Resample(from, d.SlotMinutes, slots)
			for t := range joined.Overlap(p.Start, p.End) {
				joined.Values[t] = values[t]
			}
			d.ControlShare = max(d.ControlShare, p.ControlGroup.Share)
		}
		return joined.Values
	}
	d.Prices = planned(newest.PriceMax, func(p cycle.Plan) []float64 { return p.Prices })
	d.Spot = planned(0, func(p cycle.Plan) []float64 { return p.Spot })
	d.OtherKW = planned(0, func(p cycle.Plan) []float64 { return p.OtherLoadKW })
	d.ExpectedKW = planned(0, func(p cycle.Plan) []float64 { return p.Planned.LoadKW })
	baseKW := planned(0, func(p cycle.Plan) []float64 { return p.BaseLoadKW })

	d.BaseCaseKW, d.PlanKW = make([]float64, slots), make([]float64, slots)
	undrawn := d.curve(make([]float64, slots))
	for _, load := range loads {
		d.curve(d.BaseCaseKW).Add(load.UnmanagedKW)
		d.curve(d.PlanKW).Add(load.ScheduledKW)
		undrawn.Add(load.UndrawnKW)
		if load.Date == newest.Date {
			d.Came = load.Came
		}
	}
	read := cycle.JoinTotals(totals, from.In(s.Location()), d.SlotMinutes, slots)
	d.Metered = read.Metered()
	if d.Metered != nil {
		d.ReadKW, d.MetersRead = read.LoadKW.Values, read.Meters
	}
	hours := float64(d.SlotMinutes) / 60
	for t, price := range d.Prices {
		billedKW := baseKW[t] + max(0, d.PlanKW[t]-undrawn.Values[t])
		if d.Metered != nil {
			billedKW = d.ReadKW[t]
		}
		d.Saved += (newest.FlatPrice() - price) * billedKW * hours
		d.DeviceKWh += d.PlanKW[t] * hours
		d.UndrawnKWh += undrawn.Values[t] * hours
		d.BaseCaseKW[t] += baseKW[t] + d.OtherKW[t]
		d.PlanKW[t] += baseKW[t] + d.OtherKW[t]
	}
	return d
}

func (d Day) curve(values []float64) cycle.Curve {
	return cycle.Curve{Start: d.Start, SlotMinutes: d.SlotMinutes, Values: values}
}

// Schedules returns the runs that wait or run during a day, for at most limit meters after the
// given one. Some of those meters may have none.
func (s Site) Schedules(d Day, after string, limit int) ([]cycle.HouseholdDay, error) {
	byMeter := map[string][]cycle.Schedule{}
	for date := s.Date(d.End().Add(-1)); date >= s.Date(d.Start); date = date.AddDays(-1) {
		households, err := s.Store.Days(s.ID, date, after, limit)
		if err != nil {
			return nil, err
		}
		for _, h := range households {
			later := byMeter[h.Meter] // a later day has a run's final form
			byMeter[h.Meter] = append(slices.DeleteFunc(h.Schedules, func(run cycle.Schedule) bool {
				return !run.Earliest.Before(d.End()) || !run.End.After(d.Start) ||
					slices.ContainsFunc(later, func(final cycle.Schedule) bool { return final.ID == run.ID && final.Earliest.Equal(run.Earliest) })
			}), later...)
		}
	}
	var households []cycle.HouseholdDay
	for _, meter := range slices.Sorted(maps.Keys(byMeter))[:min(limit, len(byMeter))] {
		households = append(households, cycle.HouseholdDay{Meter: meter, Schedules: byMeter[meter]})
	}
	return households, nil
}
