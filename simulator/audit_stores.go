package simulator

import (
	"fmt"
	"time"

	"offpeak/internal/neighbourhood"
	"offpeak/meters"
)

// negligibleLevel, in degrees or per cent, and negligibleKW are far below what a sensor or a meter resolves.
const negligibleLevel, negligibleKW = 1e-3, 5e-3

// keepsBand returns what is wrong with a store's run from open on. Its level may be planned
// outside the band only while the device does all that it can to return, or is limited by a contract.
func keepsBand(s neighbourhood.Store, run meters.Run, limited bool, open time.Time) error {
	if len(run.Level) != len(run.PowerKW) {
		return fmt.Errorf("it has %d levels for %d slots", len(run.Level), len(run.PowerKW))
	}
	leastKW := 0.0
	if s.Kind == neighbourhood.Battery {
		leastKW = -s.MaxKW
	}
	for i, kw := range run.PowerKW {
		switch level := run.Level[i]; {
		case powerOf(run).Time(i).Before(open):
		case kw < leastKW-negligibleKW || kw > s.MaxKW+negligibleKW:
			return fmt.Errorf("it draws %g kW in slot %d, and the device takes %g to %g", kw, i, leastKW, s.MaxKW)
		case level < s.Low-negligibleLevel && kw < s.MaxKW-negligibleKW && !limited,
			level > s.High+negligibleLevel && kw > negligibleKW:
			return fmt.Errorf("it plans a level of %g after slot %d, at %g kW, and the band is %g to %g", level, i, kw, s.Low, s.High)
		}
	}
	return nil
}

// shownUse is the most that a home's readings have shown beside its schedules, in kW by local hour.
type shownUse [24]float64

func (u *shownUse) show(at time.Time, kw float64) { u[at.Hour()] = max(u[at.Hour()], kw) }

// coversBattery returns an error if a battery's run would feed the grid from open on, a local time,
// even if the home used the most that it has stated or shown at that hour.
func (u *shownUse) coversBattery(schedule meters.Schedule, battery meters.Run, statedKW float64, open time.Time) error {
	for at := battery.Start.In(open.Location()); at.Before(battery.End); at = at.Add(step) {
		useKW := max(statedKW, u[at.Hour()])
		if fedKW := -scheduledKW(schedule, at) - useKW; fedKW > negligibleKW && !at.Before(open) {
			return fmt.Errorf("it feeds %.3f kW to the grid at %s, when the home has never used more than %.3f kW", fedKW, at.Format(time.RFC3339), useKW)
		}
	}
	return nil
}

// scheduledKW returns the power of all of a meter's runs in the step that begins at a time.
func scheduledKW(schedule meters.Schedule, from time.Time) (kw float64) {
	for _, run := range schedule.Devices {
		kw += powerOf(run).Integral(from, from.Add(step)) / step.Hours()
	}
	return kw
}
