package storage

import (
	"math"
	"slices"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/cycle"
)

const (
	// A sum is costly, so it is judged only when the day's export passes a multiple of its step.
	exportStepKWh, correctionStepKWh = 10, 1
	// mostCorrections bounds how many of a day's are read, so that one meter cannot stall a site.
	mostCorrections = 1000
	// A meter may report the running hour again and again. What it says later than this revises the past.
	lateCorrection = time.Hour
	// lateExport is the age from which export is judged as a part of the month's reading. Before
	// that it may come from new panels, for which the history has no room.
	lateExport = 48 * time.Hour
)

// doubtExport judges the sums that r adds to, each as if it were one reading. Export is paid, so
// what is held as one message must not pass in pieces, and no piece may vouch for the next.
func (tx siteTx) doubtExport(site cycle.Site, r MeterReading, unsaved []MeterReading) (string, error) {
	if r.KWh >= 0 {
		return "", nil
	}
	first, last := site.Date(r.Start), site.Date(r.End.Add(-1))
	day, err := tx.exports(site, r.Meter, first, last, unsaved)
	if err != nil {
		return "", err
	}
	before := day.sum()
	corrects := day.add(r)
	after := day.sum()
	passes := func(stepKWh float64) bool { return math.Trunc(after.KWh/stepKWh) < math.Trunc(before.KWh/stepKWh) }
	judge := func(sum cycle.Reading, what string, corrected bool, ignored func(cycle.Reading) bool) (string, error) {
		doubt, err := site.DoubtSize(r.Meter, sum, func() (cycle.Usage, error) {
			u, err := tx.usage(site, MeterReading{Meter: r.Meter, Received: r.Received, Reading: sum}, unsaved, ignored)
			if !corrected {
				u.CorrectedHours = 0
			}
			return u, err
		})
		if doubt != "" {
			doubt += "; that is the sum of " + what
		}
		return doubt, err
	}
	if corrects && passes(correctionStepKWh) {
		added, err := tx.addedByCorrections(day)
		if err != nil {
			return "", err
		}
		if added.KWh < after.KWh/2 { // less is the revision of a real day
			if doubt, err := judge(added, "the day's corrections", true, day.isExport); doubt != "" || err != nil {
				return doubt, err
			}
		}
	}
	if !passes(exportStepKWh) {
		return "", nil
	}
	if doubt, err := judge(after, "the day's export", false, day.isExport); doubt != "" || err != nil {
		return doubt, err
	}
	for m := first.Month(); m <= last.Month(); m = m.Add(1) {
		month, err := tx.exports(site, r.Meter, m.First(), m.Last(), unsaved)
		if err != nil {
			return "", err
		}
		month.add(r)
		ignored := func(past cycle.Reading) bool { return r.Received.Sub(r.Start) < lateExport || month.covers(past) }
		sum := cycle.Reading{Start: month.from, End: month.to, KWh: month.sum().KWh}
		if doubt, err := judge(sum, "the month's export", false, ignored); doubt != "" || err != nil {
			return doubt, err
		}
	}
	return "", nil
}

// exports is what a meter has said of some days, saved or not.
type exports struct {
	meter    string
	dates    []cycle.Date
	from, to time.Time
	readings []cycle.Reading
	// corrections are those that are not saved yet.
	corrections []Correction
}

func (tx siteTx) exports(site cycle.Site, meter string, first, last cycle.Date, unsaved []MeterReading) (*exports, error) {
	e := &exports{meter: meter, dates: days(first, last), from: first.Start(site.Location()), to: last.AddDays(1).Start(site.Location())}
	for _, date := range e.dates {
		day, err := storedReadings(tx.table(readingsTable), dayKey(date, meter))
		if err != nil {
			return nil, err
		}
		e.readings = append(e.readings, day...)
	}
	for i := range unsaved {
		if r := &unsaved[i]; r.Meter == meter && r.Doubt == "" && !r.Charger {
			e.add(*r)
		}
	}
	return e, nil
}

// add takes in a reading, and reports whether it replaces another.
func (e *exports) add(r MeterReading) bool {
	part, within := r.Cut(e.from, e.to)
	if !within {
		return false
	}
	var replaced []cycle.Reading
	e.readings, replaced = overlay(e.readings, part)
	if len(replaced) > 0 {
		e.corrections = append(e.corrections, Correction{e.meter, r.Received, part, replaced})
	}
	return len(replaced) > 0
}

func (e *exports) covers(r cycle.Reading) bool { return r.Start.Before(e.to) && r.End.After(e.from) }

func (e *exports) isExport(r cycle.Reading) bool { return r.KWh < 0 && e.covers(r) }

// sum returns all the export as one reading.
func (e *exports) sum() (sum cycle.Reading) {
	for _, r := range e.readings {
		if r.KWh < 0 {
			sum = joined(sum, r)
		}
	}
	return sum
}

// addedByCorrections returns the export that late corrections have added to e, as one reading.
func (tx siteTx) addedByCorrections(e *exports) (sum cycle.Reading, err error) {
	t, all := tx.table(correctionsTable), slices.Clone(e.corrections)
	for _, date := range e.dates {
		saved, err := list[Correction](t, t.under(dayKey(date, e.meter)+"/"), mostCorrections)
		if err != nil {
			return sum, err
		}
		all = append(all, saved...)
	}
	for _, c := range all {
		if c.Received.Sub(c.End) < lateCorrection {
			continue
		}
		for _, old := range c.Replaced {
			part, _ := c.Cut(old.Start, old.End)
			part.KWh = min(0, part.KWh) - min(0, old.KWh)
			sum = joined(sum, part)
		}
	}
	return sum, nil
}

// joined returns one reading for the energy and the time of two, of which sum may be zero.
func joined(sum, r cycle.Reading) cycle.Reading {
	if sum.Start.IsZero() {
		return r
	}
	return cycle.Reading{Start: clock.Earlier(sum.Start, r.Start), End: clock.Later(sum.End, r.End), KWh: sum.KWh + r.KWh}
}
