package storage

import (
	"slices"
	"strings"

	"offpeak/internal/cycle"
)

// Settlements settles a meter's days from first to last that have readings,
// oldest first. An empty date does not limit.
func (s *Store) Settlements(site, meter string, first, last cycle.Date) ([]cycle.Settlement, error) {
	return query(s, site, func(tx siteTx) (settled []cycle.Settlement, err error) {
		readings := tx.table(readingsTable)
		dates := slices.DeleteFunc(datesWithin(readings, first, last), func(date cycle.Date) bool { return readings.value(dayKey(date, meter)) == nil })
		if len(dates) == 0 {
			return nil, nil
		}
		settlerFor, err := tx.settlers(dates[0], dates[len(dates)-1])
		if err != nil {
			return nil, err
		}
		for _, date := range dates {
			settlement, err := tx.settle(settlerFor(date), date, meter)
			if err != nil {
				return nil, err
			}
			settled = append(settled, settlement)
		}
		return settled, nil
	})
}

// DaySettlements settles one day by meter, for at most limit meters with
// readings that come after the given one. A limit of 0 does not limit.
func (s *Store) DaySettlements(site string, date cycle.Date, after string, limit int) ([]cycle.Settlement, error) {
	return query(s, site, func(tx siteTx) (settled []cycle.Settlement, err error) {
		if tx.table(readingsTable).count() == 0 {
			return nil, nil
		}
		settlerFor, err := tx.settlers(date, date)
		if err != nil {
			return nil, err
		}
		settler, prefix := settlerFor(date), dayKey(date, "")
		for key := range tx.table(readingsTable).between(prefix+after+"\x00", prefix+afterAll) {
			settlement, err := tx.settle(settler, date, strings.TrimPrefix(key, prefix))
			if err != nil {
				return nil, err
			}
			settled = append(settled, settlement)
			if len(settled) == limit {
				break
			}
		}
		return settled, nil
	})
}

// lookAheadDays is how many days before a date a plan can have priced it.
const lookAheadDays = 2

// settlers returns a function that gives the [cycle.Settler] of any day from first to last.
func (tx siteTx) settlers(first, last cycle.Date) (func(cycle.Date) cycle.Settler, error) {
	site, err := tx.config()
	if err != nil {
		return nil, err
	}
	plans, err := tx.plans(first.AddDays(-lookAheadDays), last.AddDays(1), 0)
	if err != nil {
		return nil, err
	}
	slices.Reverse(plans)
	position := func(date cycle.Date) int {
		i, _ := slices.BinarySearchFunc(plans, date, func(p cycle.Plan, date cycle.Date) int { return strings.Compare(string(p.Date), string(date)) })
		return i
	}
	return func(date cycle.Date) cycle.Settler {
		return site.Settler(date, plans[position(date.AddDays(-lookAheadDays)):position(date.AddDays(2))])
	}, nil
}

func (tx siteTx) settle(settler cycle.Settler, date cycle.Date, meter string) (cycle.Settlement, error) {
	day, err := tx.day(date, meter)
	if err != nil {
		return cycle.Settlement{}, err
	}
	readings, err := tx.readings(dayKey(date, meter))
	if err != nil {
		return cycle.Settlement{}, err
	}
	return settler.Settle(day, readings), nil
}
