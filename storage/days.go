package storage

import (
	"slices"

	"offpeak/internal/cycle"
)

// Day returns a meter's schedules on a day, which may be none.
func (s *Store) Day(site string, date cycle.Date, meter string) (cycle.HouseholdDay, error) {
	return query(s, site, func(tx siteTx) (cycle.HouseholdDay, error) { return tx.day(date, meter) })
}

func (tx siteTx) day(date cycle.Date, meter string) (cycle.HouseholdDay, error) {
	return get(tx.table(daysTable), dayKey(date, meter), cycle.HouseholdDay{Date: date, Meter: meter})
}

// Days returns a day's schedules by meter, for at most limit meters that come
// after the given one. A limit of 0 does not limit.
func (s *Store) Days(site string, date cycle.Date, after string, limit int) ([]cycle.HouseholdDay, error) {
	return page[cycle.HouseholdDay](s, site, daysTable, dayKey(date, ""), after, limit)
}

// Loads returns the devices' load on the days from first to last that had any, oldest first.
func (s *Store) Loads(site string, first, last cycle.Date) ([]cycle.DayLoad, error) {
	return query(s, site, func(tx siteTx) ([]cycle.DayLoad, error) {
		return dated[cycle.DayLoad](tx.table(loadsTable), first, last)
	})
}

// Requests returns what was accepted from a meter on the days from first to
// last, oldest first. An empty date does not limit.
func (s *Store) Requests(site, meter string, first, last cycle.Date) ([]cycle.Acceptance, error) {
	return query(s, site, func(tx siteTx) (accepted []cycle.Acceptance, err error) {
		t := tx.table(requestsTable)
		for _, date := range datesWithin(t, first, last) {
			day, err := list[cycle.Acceptance](t, t.under(dayKey(date, meter)+"/"), 0)
			if err != nil {
				return nil, err
			}
			accepted = append(accepted, day...)
		}
		return accepted, nil
	})
}

func datesWithin(t table, first, last cycle.Date) []cycle.Date {
	return slices.DeleteFunc(slices.Collect(t.dates), func(date cycle.Date) bool { return date < first || last != "" && date > last })
}

// Rejections returns the latest rejected and missed requests, newest first: of
// one meter, or of all if meter is empty. A limit of 0 does not limit.
func (s *Store) Rejections(site, meter string, limit int) ([]cycle.Rejection, error) {
	return query(s, site, func(tx siteTx) (rejections []cycle.Rejection, err error) {
		t := tx.table(rejectionsTable)
		for key, value := range t.backward("", afterAll) {
			r, err := decode[cycle.Rejection](t.place, key, value)
			if err != nil {
				return nil, err
			}
			if meter != "" && r.Meter != meter {
				continue
			}
			rejections = append(rejections, r)
			if len(rejections) == limit {
				break
			}
		}
		return rejections, nil
	})
}

func (tx siteTx) deleteRejections(unwanted func(cycle.Rejection) bool) error {
	t := tx.table(rejectionsTable)
	var rows []row
	for key, value := range t.under("") {
		r, err := decode[cycle.Rejection](t.place, key, value)
		if err != nil {
			return err
		}
		if unwanted(r) {
			rows = append(rows, row{table: rejectionsTable, key: key})
		}
	}
	return tx.setRows(rows)
}
