package pages

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/saved"
	"offpeak/web/internal/query"
)

// stay is a car's charge, and how far it has come.
type stay struct {
	saved.Charge
	DrawnKWh float64
	ReadyBy  time.Time
	// Run is nil for a car that is plugged in without a request.
	Run *run
	// Times and Power say when and how fast it charges. They are empty until it has a schedule.
	Times, Power string
	// IfNow says what Charge now would do.
	IfNow string
}

// Percent estimates the battery's level.
func (s stay) Percent() float64 { return s.PercentAt(s.DrawnKWh) }

// gauge is what the template "level" draws, in percent of its width.
type gauge struct{ Reached, Aim float64 }

func level(reached, aim, whole float64) gauge {
	return gauge{math.Round(100 * min(1, reached/whole)), math.Round(100 * min(1, aim/whole))}
}

func (view *householdView) describeStay(car saved.Car, r *run, energyKWh, drawnKWh float64, readyBy time.Time) *stay {
	s := &stay{Charge: saved.Charge{EnergyKWh: energyKWh}, DrawnKWh: drawnKWh, ReadyBy: readyBy, Run: r}
	if car.Last.EnergyKWh == energyKWh { // it is the one that was asked for on this page
		s.Charge = car.Last
	}
	if r == nil || r.Schedule == nil || r.Schedule.Skipped {
		return s
	}
	s.Times, s.Power = r.Times, describePower(*r.Schedule)
	if r.ChargeNow {
		s.ReadyBy = r.Schedule.End
	} else {
		s.IfNow = describeHurry(view.Site, r.Entry, view.prices)
	}
	return s
}

// describePower leaves out the last slot, which holds only what is left.
func describePower(s cycle.Schedule) string {
	on := slices.DeleteFunc(slices.Clone(s.PowerKW), func(kw float64) bool { return kw <= 0 })
	most := amount(slices.Max(on))
	if least := amount(slices.Min(on[:max(1, len(on)-1)])); least != most {
		return fmt.Sprintf("at %s to %s\u00a0kW", least, most)
	}
	return "at " + most + "\u00a0kW"
}

// describeHurry compares the rest of a run with drawing the same at once.
func describeHurry(site query.Site, e cycle.Entry, prices cycle.Curve) string {
	now, s := site.Daemon.Now().Truncate(time.Minute), e.Schedule
	kw := min(max(s.MaxKW, slices.Max(s.PowerKW)), max(site.LeastRoomKW(site.Payer()), slices.Max(s.PowerKW)))
	end := now.Add(time.Duration(s.Power().Integral(now, s.End) / kw * float64(time.Hour)))
	extra := kw*prices.Integral(now, end) + s.Incentive
	for _, slot := range s.Power().Intervals() {
		if slot.End.After(now) {
			extra -= slot.Value * prices.Integral(clock.Later(slot.Start, now), slot.End)
		}
	}
	text := "Done " + when(site, now.Add(inSlots(site, end.Sub(now))))
	switch {
	case len(s.CompetitorKW) > 0: // the prices are not all ours
		return text + "."
	case extra < 0 || money(extra) == money(0):
		return text + ", at no extra cost."
	}
	return fmt.Sprintf("%s, for about %s %s more.", text, money(extra), site.Currency)
}

// chargeForm returns the form that says how full a car is to be, and by when.
func chargeForm(site query.Site, prefix string, car saved.Car, charge saved.Charge, drawnKWh float64, readyBy time.Time) form {
	values := url.Values{
		"ready_by": {readyBy.In(site.Location()).Format(localTime)}, "energy_kwh": {plain(charge.EnergyKWh)}, "unit": {"kwh"}, "to_percent": {"80"},
	}
	if charge.InPercent() {
		values.Set("from_percent", plain(math.Round(charge.PercentAt(drawnKWh))))
		values.Set("to_percent", plain(math.Round(charge.ToPercent)))
	}
	if car.BatteryKWh > 0 && (car.Last.InPercent() || car.Last == saved.Charge{}) {
		values.Set("unit", "percent")
	}
	return form{Prefix: prefix, Values: values}
}

// charge reads how much a chargeForm asks for, in either unit.
func (f *form) charge(car saved.Car, drawnKWh float64) saved.Charge {
	if f.text("unit") == "percent" {
		charge, err := car.ChargeTo(f.required("from_percent"), f.required("to_percent"), drawnKWh)
		f.refused(err)
		return charge
	}
	kwh := f.required("energy_kwh")
	f.refused(saved.CheckEnergy("energy_kwh", kwh))
	if kwh <= drawnKWh {
		f.fail("energy_kwh", fmt.Sprintf("must be more than the %s kWh that it has drawn", amount(drawnKWh)))
	}
	return saved.Charge{EnergyKWh: kwh}
}

func (f *form) readyBy(site query.Site, old time.Time) time.Time {
	readyBy := instant(site, f.wallClock("ready_by"), old)
	if !readyBy.After(site.Daemon.Now()) {
		f.fail("ready_by", "that time has passed")
	}
	return readyBy
}
