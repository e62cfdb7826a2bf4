package storage

import (
	"math"
	"slices"
	"strings"
	"time"

	"offpeak/internal/cycle"
)

// rounding is the most by which cutting and adding up readings changes kWh or money.
const rounding = 1e-9

// Correction is a reading that changed what was known of its time, within one day.
type Correction struct {
	Meter    string    `json:"meter"`
	Received time.Time `json:"received"`
	cycle.Reading
	// Replaced is what earlier readings had said of that time.
	Replaced []cycle.Reading `json:"replaced"`
}

// ReplacedKWh returns the energy that the correction took the place of.
func (c Correction) ReplacedKWh() (kwh float64) {
	for _, r := range c.Replaced {
		kwh += r.KWh
	}
	return kwh
}

// Corrections returns the corrections to the days from first to last, by day, meter and arrival:
// one meter's, or all if meter is empty. An empty date does not limit.
func (s *Store) Corrections(site, meter string, first, last cycle.Date) ([]Correction, error) {
	return meterRecords[Correction](s, site, correctionsTable, meter, first, last)
}

// noteCorrection keeps what r has replaced on the day with the given key, unless r merely repeats it.
func (tx siteTx) noteCorrection(key string, r MeterReading, replaced []cycle.Reading) error {
	differs := func(old cycle.Reading) bool {
		part, _ := r.Cut(old.Start, old.End)
		return math.Abs(part.KWh-old.KWh) > rounding
	}
	if !slices.ContainsFunc(replaced, differs) {
		return nil
	}
	_, meter, _ := strings.Cut(key, "/")
	return add(tx.table(correctionsTable), key+"/", Correction{meter, r.Received.UTC(), r.Reading, replaced})
}

// meterRecords lists the records of the days from first to last in a table whose keys begin
// date/meter/. An empty meter or date does not limit.
func meterRecords[T any](s *Store, site string, name tableName, meter string, first, last cycle.Date) ([]T, error) {
	return query(s, site, func(tx siteTx) (records []T, err error) {
		t := tx.table(name)
		if meter == "" {
			return dated[T](t, first, last)
		}
		for _, date := range datesWithin(t, first, last) {
			day, err := list[T](t, t.under(dayKey(date, meter)+"/"), 0)
			if err != nil {
				return nil, err
			}
			records = append(records, day...)
		}
		return records, nil
	})
}
