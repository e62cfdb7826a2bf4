package storage

import (
	"slices"

	"offpeak/internal/cycle"
)

// PlanDates returns the days that have a plan, oldest first, without reading the plans.
func (s *Store) PlanDates(site string) ([]cycle.Date, error) {
	return query(s, site, func(tx siteTx) ([]cycle.Date, error) { return slices.Collect(tx.table(plansTable).dates), nil })
}
