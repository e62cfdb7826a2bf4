package cycle

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math"
	"time"
)

// Reading is the energy that a whole household drew. Export makes it negative.
type Reading struct {
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	KWh   float64   `json:"kwh"`
}

const (
	shortestReading = time.Second
	longestReading  = 32 * 24 * time.Hour
	// A reading may be this far off the daemon's clock before its meter's clock counts as broken.
	readingDaysAhead, readingYearsBack = 3, 10
	// A household draws at most as much as this many of the largest devices.
	devicesPerReading = 5
	// A reading beyond these cannot be stored, even to be held.
	firstReadingYear, lastReadingYear = 1900, 2199
	mostReadingKWh                    = 1e12
)

// ParseReading reads a reading's JSON form, and ignores keys that it does not know. An error
// is a [FieldError]. A reading that it takes can be stored, but need not be plausible.
func ParseReading(payload []byte) (Reading, error) {
	if len(payload) > MaxPayloadBytes {
		return Reading{}, refuse("", "the payload is over the limit of %d bytes", MaxPayloadBytes)
	}
	var raw struct {
		Start, End, KWh json.RawMessage
		EnergyKWh       json.RawMessage `json:"energy_kwh"` // as in a request
	}
	if json.Unmarshal(bytes.TrimPrefix(payload, byteOrderMark), &raw) != nil {
		return Reading{}, refuse("", "the payload is not a JSON object")
	}
	if raw.KWh == nil {
		raw.KWh = raw.EnergyKWh
	}
	var r Reading
	err := cmp.Or(
		newField("start", timeRule, &r.Start).require(raw.Start),
		newField("end", timeRule, &r.End).require(raw.End),
		newField("kwh", "a number", &r.KWh).require(raw.KWh))
	if err == nil {
		err = r.checkForm()
	}
	if err != nil {
		return Reading{}, err
	}
	return r, nil
}

func (r Reading) checkForm() error {
	switch length := r.End.Sub(r.Start); {
	case r.Start.Year() < firstReadingYear || r.Start.Year() > lastReadingYear:
		return refuse("start", "must be in the years %d to %d, got %d", firstReadingYear, lastReadingYear, r.Start.Year())
	case length <= 0:
		return refuse("end", "%s is not after start", r.End.Format(time.RFC3339))
	case length > longestReading:
		return refuse("start", "is too long before end; a reading covers at most 32 days")
	case math.Abs(r.KWh) > mostReadingKWh:
		return refuse("kwh", "must be within ±%g, got %g", mostReadingKWh, r.KWh)
	}
	return nil
}

// Hours returns the reading's length.
func (r Reading) Hours() float64 { return r.End.Sub(r.Start).Hours() }

// CheckReading judges a reading that arrives at now by limits that hold for every meter.
// An error is a [FieldError].
func (s Site) CheckReading(r Reading, now time.Time) error {
	switch length := r.End.Sub(r.Start); {
	case r.Start.Before(now.AddDate(-readingYearsBack, 0, 0)):
		return refuse("start", "is required and must be within the last %d years, got %s", readingYearsBack, s.format(r.Start))
	case length < shortestReading || length > longestReading:
		return refuse("end", "must be from 1 second to 32 days after start (%s), got %s", s.format(r.Start), s.format(r.End))
	case r.End.After(now.AddDate(0, 0, readingDaysAhead)):
		return refuse("end", "%s is in the future; it is now %s", s.format(r.End), s.format(now))
	case !(math.Abs(r.KWh) <= devicesPerReading*s.Limits.DeviceKW*length.Hours()):
		return refuse("kwh", "%g in %s means more than %g kW; send kWh for the interval, not watt-hours or the meter's total",
			r.KWh, length, devicesPerReading*s.Limits.DeviceKW)
	}
	return nil
}

// Cut returns the part of a reading between two times, taking its power as even.
func (r Reading) Cut(from, to time.Time) (Reading, bool) {
	from, to = later(r.Start, from), earlier(r.End, to)
	if !from.Before(to) {
		return Reading{}, false
	}
	return Reading{from, to, r.KWh * (to.Sub(from).Hours() / r.End.Sub(r.Start).Hours())}, true
}
