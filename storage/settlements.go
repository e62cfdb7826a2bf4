package storage

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"offpeak/internal/cycle"
)

// Settlements settles a meter's days from first to last that have readings, oldest
// first. An empty date does not limit. The days of a closed month are as they were then.
func (s *Store) Settlements(site, meter string, first, last cycle.Date) ([]cycle.Settlement, error) {
	return query(s, site, func(tx siteTx) ([]cycle.Settlement, error) { return tx.settlements(meter, first, last) })
}

func (tx siteTx) settlements(meter string, first, last cycle.Date) (settled []cycle.Settlement, err error) {
	frozen, open, err := tx.settledDates(first, last)
	if err != nil {
		return nil, err
	}
	bills := tx.table(billsTable)
	for _, date := range frozen {
		bill, err := get(bills, dayKey(date, meter), cycle.Settlement{})
		if err != nil {
			return nil, err
		}
		if bill.Date != "" {
			settled = append(settled, bill)
		}
	}
	readings := tx.table(readingsTable)
	open = slices.DeleteFunc(open, func(date cycle.Date) bool { return readings.value(dayKey(date, meter)) == nil })
	if len(open) == 0 {
		return settled, nil
	}
	settlerFor, err := tx.settlers(open[0], open[len(open)-1])
	if err != nil {
		return nil, err
	}
	for _, date := range open {
		settlement, err := tx.settle(settlerFor(date), date, meter)
		if err != nil {
			return nil, err
		}
		settled = append(settled, settlement)
	}
	return settled, nil
}

// settledDates returns the days from first to last that have stored bills, and the later ones that have readings.
func (tx siteTx) settledDates(first, last cycle.Date) (frozen, open []cycle.Date, err error) {
	b, err := tx.books()
	open = slices.DeleteFunc(datesWithin(tx.table(readingsTable), first, last), func(date cycle.Date) bool { return date <= b.Frozen })
	return datesWithin(tx.table(billsTable), first, last), open, err
}

// SettlementSums returns each meter's sum over the days from first to last. An empty date does not limit.
func (s *Store) SettlementSums(ctx context.Context, site string, first, last cycle.Date) (map[string]cycle.Settlement, error) {
	dates, err := query(s, site, func(tx siteTx) ([]cycle.Date, error) {
		frozen, open, err := tx.settledDates(first, last)
		return append(frozen, open...), err
	})
	if err != nil {
		return nil, err
	}
	sums := map[string]cycle.Settlement{}
	for _, date := range dates {
		settled, err := s.DaySettlements(site, date, "", 0)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		for _, settlement := range settled {
			sums[settlement.Meter] = settlement.Add(sums[settlement.Meter])
		}
	}
	return sums, nil
}

// DaySettlements settles one day by meter, for at most limit meters with
// readings that come after the given one. A limit of 0 does not limit.
func (s *Store) DaySettlements(site string, date cycle.Date, after string, limit int) ([]cycle.Settlement, error) {
	return query(s, site, func(tx siteTx) ([]cycle.Settlement, error) { return tx.daySettlements(date, after, limit) })
}

func (tx siteTx) daySettlements(date cycle.Date, after string, limit int) (settled []cycle.Settlement, err error) {
	b, err := tx.books()
	if err != nil {
		return nil, err
	}
	prefix := dayKey(date, "")
	from, to := prefix+after+"\x00", prefix+afterAll
	if bills := tx.table(billsTable); date <= b.Frozen {
		return list[cycle.Settlement](bills, bills.between(from, to), limit)
	}
	if tx.table(readingsTable).count() == 0 {
		return nil, nil
	}
	settlerFor, err := tx.settlers(date, date)
	if err != nil {
		return nil, err
	}
	settler := settlerFor(date)
	for key := range tx.table(readingsTable).between(from, to) {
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
}

// lookAheadDays is how many days before a date a plan can have priced it.
const lookAheadDays = 2

// settlers returns a function that gives the [cycle.Settler] of any day from first to last.
func (tx siteTx) settlers(first, last cycle.Date) (func(cycle.Date) cycle.Settler, error) {
	site, err := tx.config()
	if err != nil {
		return nil, err
	}
	return tx.settlersAt(site, first, last)
}

func (tx siteTx) settlersAt(site cycle.Site, first, last cycle.Date) (func(cycle.Date) cycle.Settler, error) {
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
