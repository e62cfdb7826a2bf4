package neighbourhood

import (
	"math"
	"time"
)

// Step is the generator's resolution: windows begin and end on it, and a
// profile has one value for each.
const Step = 15 * time.Minute

type (
	byHour  [24]float64
	byMonth [12]float64
)

// at interpolates between the middles of the hours.
func (v *byHour) at(t time.Time) float64 { return cyclic(v[:], hourOfDay(t)-0.5) }

// at interpolates between the middles of the months.
func (v *byMonth) at(t time.Time) float64 { return cyclic(v[:], 12*partOfYear(t)-0.5) }

func cyclic(values []float64, position float64) float64 {
	whole, part := math.Modf(position + float64(len(values)))
	i := int(whole)
	return (1-part)*values[i%len(values)] + part*values[(i+1)%len(values)]
}

// byDay holds a working day's value and a weekend's.
type byDay[T byHour | byMonth] struct{ weekday, weekend T }

func (v *byDay[T]) on(t time.Time) *T {
	if day := t.Weekday(); day == time.Saturday || day == time.Sunday {
		return &v.weekend
	}
	return &v.weekday
}

// bySeason holds the daily curves of midwinter and midsummer.
type bySeason struct{ winter, summer byDay[byHour] }

func (v *bySeason) at(t time.Time) float64 {
	s := (1 + summerness(t)) / 2
	return (1-s)*v.winter.on(t).at(t) + s*v.summer.on(t).at(t)
}

// summerness runs from -1 at the winter solstice to 1 at the summer solstice.
func summerness(t time.Time) float64 { return -math.Cos(2 * math.Pi * (partOfYear(t) + 10.0/365)) }

func partOfYear(t time.Time) float64 { return (float64(t.YearDay()) - 0.5) / 366 }

func hourOfDay(t time.Time) float64 {
	hour, minute, second := t.Clock()
	return float64(hour) + float64(minute)/60 + float64(second)/3600
}

// dayNumber identifies the local date.
func dayNumber(t time.Time) int64 {
	_, offset := t.Zone()
	return (t.Unix() + int64(offset)) / 86400
}

// wallClock returns the step at which the clocks show hour, counted from the
// midnight that begins day. An hour of 24 or more lies on a later day.
func wallClock(day time.Time, hour float64) time.Time {
	year, month, date := day.Date()
	return time.Date(year, month, date, 0, int(hour*60), 0, 0, day.Location()).Truncate(Step)
}
