package device

import (
	"fmt"

	"offpeak/grid"
)

// holdShare of MaxKW is the least power of a device that has MaxStarts but no MinKW.
// Without one, a trickle would bridge any pause and the limit would mean nothing.
const holdShare = 0.1

// HasLimits reports whether the device has a least power or a most number of starts.
func HasLimits(d *grid.Device) bool { return d.MinKW > 0 || d.MaxStarts > 0 }

// WithoutLimits returns a copy of the device that has neither.
func WithoutLimits(d *grid.Device) grid.Device {
	free := *d
	free.MinKW, free.MaxStarts = 0, 0
	return free
}

// LeastKW returns the least that the device draws while it is on.
func LeastKW(d *grid.Device) float64 {
	if d.MinKW == 0 && d.MaxStarts > 0 {
		return holdShare * d.MaxKW
	}
	return d.MinKW
}

// Short reports whether kw is a short slot: one in which a device draws leastKW for only a part.
func Short(kw, leastKW float64) bool { return kw > 0 && kw < leastKW*(1-PowerTolerance) }

// Starts returns how often a device is switched on. A short slot is drawn next to the slot
// before it, or else next to the one after it. Between two others it is thus a pause.
func Starts(powerKW []float64, leastKW float64) int {
	starts, on := 0, false
	for _, kw := range powerKW {
		if kw > 0 && !on {
			starts++
			on = true
		} else if kw <= 0 || Short(kw, leastKW) {
			on = false
		}
	}
	return starts
}

// CheckLimits returns an error if consecutive powers break the device's MinKW or MaxStarts.
func CheckLimits(d *grid.Device, powerKW []float64) error {
	if !HasLimits(d) {
		return nil
	}
	leastKW, short := LeastKW(d), 0
	for _, kw := range powerKW {
		if Short(kw, leastKW) {
			short++
		}
	}
	if short > 1 {
		return fmt.Errorf("draws less than min_kw %g in %d slots", leastKW, short)
	}
	if starts := Starts(powerKW, leastKW); d.MaxStarts > 0 && starts > d.MaxStarts {
		return fmt.Errorf("starts %d times, above max_starts %d", starts, d.MaxStarts)
	}
	return nil
}

// DrawKW returns the room that a slot's mean power takes: a short slot takes the least power.
func DrawKW(d *grid.Device, kw float64) float64 {
	if kw > 0 {
		return max(kw, LeastKW(d))
	}
	return kw
}

// HasRoom reports whether all that a run draws keeps within roomKW, which may be nil.
func HasRoom(d *grid.Device, run *grid.Run, roomKW []float64) bool {
	for i := 0; roomKW != nil && i < len(run.PowerKW); i++ {
		if kw := DrawKW(d, run.PowerKW[i]); kw > 0 && kw*(1-FitTolerance) > roomKW[run.Start+i] {
			return false
		}
	}
	return true
}
