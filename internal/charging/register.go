package charging

import (
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/saved"
)

const (
	// roundingWh is how far a charger's figures for one moment may differ.
	roundingWh = 100
	// homeChargerKW is more than a home's charger gives.
	homeChargerKW = 50
)

// Register follows a charger's energy register through one session. What has been drawn
// only ever rises, so that a repeated, late or stray value adds nothing.
type Register struct {
	DrawnWh float64   `json:"drawn_wh"`
	At      time.Time `json:"at"`
	// StartWh is the transaction's meterStart, or nil if its start was not heard.
	StartWh *float64 `json:"start_wh,omitempty"`
	// A sample means Scale × its value − OriginWh. Scale is zero until a sample has shown both.
	Scale    float64 `json:"scale,omitempty"`
	OriginWh float64 `json:"origin_wh,omitempty"`
	// Stray is the last sample, if it made no sense.
	Stray float64 `json:"stray,omitempty"`
}

// couldRise reports whether a car can take so much more. The bound does not rest on the
// time between samples, since chargers' clocks are worse than their meters.
func couldRise(wh float64) bool { return -roundingWh <= wh && wh <= saved.MostKWh*1000 }

// sample returns the Wh that a value of the register says have been drawn, or false if it says nothing.
func (r *Register) sample(value float64, at time.Time) (float64, bool) {
	if value == 0 { // a blip, unless nothing has been drawn
		return 0, r.DrawnWh == 0
	}
	if r.Scale == 0 {
		r.calibrate(value, at)
	}
	stray := r.Stray
	r.Stray = 0
	if drawn := r.Scale*value - r.OriginWh; couldRise(drawn - r.DrawnWh) {
		return drawn, true
	}
	if !at.After(r.At) {
		return 0, false
	}
	// Two in a row that agree with each other show a register that was reset or replaced.
	if rise := r.Scale * (value - stray); stray > 0 && rise > 0 && couldRise(rise) {
		r.OriginWh = r.Scale*stray - r.DrawnWh
		return r.DrawnWh + rise, true
	}
	r.Stray = value
	return 0, false
}

// passed reports whether the register has already gone through a value in this session.
func (r Register) passed(value float64) bool {
	drawn := r.Scale*value - r.OriginWh
	return r.Scale > 0 && 0 <= drawn && drawn < r.DrawnWh-roundingWh
}

// calibrate sets the first sample against meterStart. Most go on from it. Some are kWh
// labelled Wh, and some count from zero in each session.
func (r *Register) calibrate(value float64, at time.Time) {
	r.Scale, r.OriginWh = 1, value-r.DrawnWh
	if r.StartWh == nil {
		return
	}
	start := *r.StartWh
	asKWh := 1000*value - start
	switch {
	case couldRise(value - start):
		r.OriginWh = start
	case couldRise(asKWh) && asKWh <= max(start/10, homeChargerKW*1000*at.Sub(r.At).Hours()):
		r.Scale, r.OriginWh = 1000, start
	case couldRise(value):
		r.OriginWh = 0
	}
}

// stop is sample for a transaction's meterStop, which counts as meterStart or as the samples do.
func (r Register) stop(value float64) (float64, bool) {
	if r.StartWh != nil && couldRise(value-*r.StartWh-r.DrawnWh) {
		return value - *r.StartWh, true
	}
	drawn := r.Scale*value - r.OriginWh
	return drawn, r.Scale > 0 && couldRise(drawn-r.DrawnWh)
}

// advance returns the reading from the last value to this one, or false if this is no news.
func (r *Register) advance(drawnWh float64, at time.Time) (cycle.Reading, bool) {
	rise := max(0, drawnWh-r.DrawnWh)
	if rise == 0 && !at.After(r.At) {
		return cycle.Reading{}, false
	}
	end := clock.Later(at, r.At)
	reading := cycle.Reading{Start: clock.Earlier(r.At, end.Add(-time.Second)), End: end, KWh: rise / 1000}
	r.DrawnWh, r.At = r.DrawnWh+rise, end
	return reading, true
}
