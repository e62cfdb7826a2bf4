package saved

import (
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

// Appliance runs in one go, as a dishwasher does. It is described as its label does: by a run's
// energy and length.
type Appliance struct {
	EnergyKWh       float64 `json:"energy_kwh"`
	DurationMinutes float64 `json:"duration_minutes"`
	// ReadyBy is the time of day by which it is usually to be done.
	ReadyBy string `json:"ready_by"`
}

func (a Appliance) validate(site cycle.Site) error {
	const leastKWh, mostKWh, mostMinutes = 0.01, 100, 24 * 60
	switch {
	case !(leastKWh <= a.EnergyKWh && a.EnergyKWh <= mostKWh):
		return refuse("energy_kwh", "must be from %g to %d kWh, got %g", leastKWh, mostKWh, a.EnergyKWh)
	case !(1 <= a.DurationMinutes && a.DurationMinutes <= mostMinutes):
		return refuse("duration_minutes", "must be from 1 to %d minutes, got %g", mostMinutes, a.DurationMinutes)
	case a.powerKW() > site.Limits.DeviceKW:
		return refuse("duration_minutes", "makes a power of %.0f kW; the limit is %g kW", a.powerKW(), site.Limits.DeviceKW)
	}
	return checkReadyBy(a.ReadyBy)
}

func (a Appliance) powerKW() float64 { return a.EnergyKWh * 60 / a.DurationMinutes }

// DoneBy returns its usual time: the next that leaves room for a run that is asked for now.
func (a Appliance) DoneBy(now time.Time, site cycle.Site) time.Time {
	end := site.Ceil(site.Ceil(now).Add(time.Duration(a.DurationMinutes * float64(time.Minute))))
	return next(a.ReadyBy, end.Add(-time.Second), site)
}

// Request returns a run, which has no id and no window yet.
func (a Appliance) Request() cycle.Request {
	return cycle.Request{Kind: grid.NonPreemptive, PowerKW: a.powerKW(), DurationMinutes: a.DurationMinutes}
}
