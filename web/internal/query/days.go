package query

import (
	"slices"
	"time"

	"offpeak/internal/cycle"
)

// Day is a planned day, midnight to midnight, with late requests counted in.
type Day struct {
	Plan cycle.Plan `json:"-"`
	// The series have one value per slot from Start.
	Start       time.Time `json:"start"`
	SlotMinutes int       `json:"slot_minutes"`
	Prices      []float64 `json:"prices"`
	BaseCaseKW  []float64 `json:"base_case_kw" doc:"Feeder load had every device run as early as it could"`
	PlanKW      []float64 `json:"plan_kw" doc:"Feeder load as scheduled, late requests included"`
	// ReadKW and MetersRead are empty until there are readings.
	ReadKW     []float64      `json:"read_kw,omitempty" doc:"Sum of the meters' readings"`
	MetersRead []float64      `json:"meters_read,omitempty" doc:"How many meters reported each slot"`
	DeviceKWh  float64        `json:"device_kwh" doc:"Energy of the scheduled devices"`
	Came       cycle.Arrivals `json:"came" doc:"Requests whose windows opened on the day"`
}

// FlatPrice returns the flat tariff that held on the day.
func (d Day) FlatPrice() float64 { return d.Plan.FlatPrice() }

// PeakKW returns the day's peak as scheduled.
func (d Day) PeakKW() float64 { return max(0, slices.Max(d.PlanKW)) }

// BasePeakKW returns the day's peak in the base case.
func (d Day) BasePeakKW() float64 { return max(0, slices.Max(d.BaseCaseKW)) }

// Day returns one planned day, with its readings.
func (s Site) Day(date cycle.Date) (Day, error) {
	plan, err := s.Store.Plan(s.ID, date, 0)
	if err != nil {
		return Day{}, err
	}
	days, err := s.Days([]cycle.Plan{plan})
	if err != nil {
		return Day{}, err
	}
	day := days[0]
	totals, err := s.Store.Totals(s.ID, date, date)
	for _, read := range totals {
		counts := cycle.Curve{Start: read.LoadKW.Start, SlotMinutes: read.LoadKW.SlotMinutes, Values: read.Meters}
		day.ReadKW, day.MetersRead = day.fit(read.LoadKW), day.fit(counts)
	}
	return day, err
}

// Days returns the days of plans, which are newest first, without their readings.
func (s Site) Days(plans []cycle.Plan) ([]Day, error) {
	if len(plans) == 0 {
		return nil, nil
	}
	stored, err := s.Store.Loads(s.ID, plans[len(plans)-1].Date, plans[0].Date)
	if err != nil {
		return nil, err
	}
	loads := map[cycle.Date]cycle.DayLoad{}
	for _, load := range stored {
		loads[load.Date] = load
	}
	days := make([]Day, len(plans))
	for i, plan := range plans {
		days[i] = newDay(plan, loads[plan.Date])
	}
	return days, nil
}

func newDay(plan cycle.Plan, devices cycle.DayLoad) Day {
	d := Day{Plan: plan, Start: plan.Start, SlotMinutes: plan.SlotMinutes, Prices: plan.Prices[:plan.DaySlots()], Came: devices.Came}
	d.BaseCaseKW, d.PlanKW = d.fit(devices.UnmanagedKW), d.fit(devices.ScheduledKW)
	for t := range d.Prices {
		d.DeviceKWh += d.PlanKW[t] * float64(d.SlotMinutes) / 60
		d.BaseCaseKW[t] += plan.BaseLoadKW[t] + plan.OtherLoadKW[t]
		d.PlanKW[t] += plan.BaseLoadKW[t] + plan.OtherLoadKW[t]
	}
	return d
}

func (d Day) fit(c cycle.Curve) []float64 { return c.Resample(d.Start, d.SlotMinutes, len(d.Prices)) }
