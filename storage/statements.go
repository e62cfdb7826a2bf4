package storage

import (
	"context"
	"maps"
	"slices"

	"offpeak/internal/cycle"
)

func monthKey(month cycle.Month, meter string) string { return string(month) + "/" + meter }

// Statement returns a household's statement for a month: the final one if the month is closed,
// and else as it stands. It is of nothing if the household has nothing to pay for.
func (s *Store) Statement(site cycle.Site, meter string, month cycle.Month) (cycle.Statement, error) {
	return query(s, site.ID, func(tx siteTx) (cycle.Statement, error) {
		b, err := tx.books()
		if err != nil {
			return cycle.Statement{}, err
		}
		if month <= b.Closed {
			// A month that had nothing to bill was closed with the next.
			closed, err := dated[BillingMonth](tx.table(monthsTable), cycle.Date(month), "")
			if err != nil {
				return cycle.Statement{}, err
			}
			nothing := site.Statement(month, meter, cycle.Settlement{}, nil)
			nothing.Closed = closed[0].Closed
			return get(tx.table(statementsTable), monthKey(month, meter), nothing)
		}
		settled, err := tx.settlements(meter, month.First(), month.Last())
		if err != nil {
			return cycle.Statement{}, err
		}
		var sum cycle.Settlement
		for _, day := range settled {
			sum = day.Add(sum)
		}
		t := tx.table(carriedTable)
		carried, err := list[cycle.Carried](t, t.under(monthKey(month, meter)+"/"), 0)
		return site.Statement(month, meter, sum, carried), err
	})
}

// MeterStatements returns a household's statements for the months in which it has anything to
// pay for, oldest first.
func (s *Store) MeterStatements(site cycle.Site, meter string) (statements []cycle.Statement, err error) {
	months, err := s.Months(site.ID)
	if err != nil {
		return nil, err
	}
	for _, m := range months {
		st, err := s.Statement(site, meter, m.Month)
		if err != nil {
			return nil, err
		}
		if !st.Empty() {
			statements = append(statements, st)
		}
	}
	return statements, nil
}

// Statements returns the statement of each household that has anything to pay for in a month, by
// meter. For an open month it settles every day.
func (s *Store) Statements(ctx context.Context, site cycle.Site, month cycle.Month) (statements []cycle.Statement, err error) {
	b, err := query(s, site.ID, siteTx.books)
	if err != nil {
		return nil, err
	}
	if month <= b.Closed {
		return page[cycle.Statement](s, site.ID, statementsTable, monthKey(month, ""), "", 0)
	}
	sums, err := s.SettlementSums(ctx, site.ID, month.First(), month.Last())
	if err != nil {
		return nil, err
	}
	late, err := page[cycle.Carried](s, site.ID, carriedTable, monthKey(month, ""), "", 0)
	if err != nil {
		return nil, err
	}
	carried := map[string][]cycle.Carried{}
	for _, c := range late {
		carried[c.Meter] = append(carried[c.Meter], c)
		sums[c.Meter] = sums[c.Meter].Add(cycle.Settlement{}) // a household may have nothing else
	}
	for _, meter := range slices.Sorted(maps.Keys(sums)) {
		statements = append(statements, site.Statement(month, meter, sums[meter], carried[meter]))
	}
	return statements, nil
}
