package admin

import (
	"context"
	"maps"
	"slices"

	"offpeak/internal/cycle"
)

// Query selects part of a site's history. A field that is empty or zero sets no limit.
type Query struct {
	Site        string
	Meter       string
	First, Last cycle.Date
	Limit       int
}

// PlanKey names a plan. Revision 0 is the day's last.
type PlanKey struct {
	Site     string
	Date     cycle.Date
	Revision int
}

// plans returns the plans that the query selects, newest first.
func (s service) plans(_ context.Context, q Query) ([]cycle.Plan, error) {
	return s.store.Plans(q.Site, q.First, q.Last, q.Limit)
}

func (s service) record(_ context.Context, key PlanKey) (cycle.Record, error) {
	return s.store.Record(key.Site, key.Date, key.Revision)
}

// days returns the schedules on q.First.
func (s service) days(_ context.Context, q Query) ([]cycle.HouseholdDay, error) {
	if q.Meter == "" {
		return s.store.Days(q.Site, q.First, "", q.Limit)
	}
	day, err := s.store.Day(q.Site, q.First, q.Meter)
	return []cycle.HouseholdDay{day}, err
}

func (s service) loads(_ context.Context, q Query) ([]cycle.DayLoad, error) {
	return s.store.Loads(q.Site, q.First, q.Last)
}

func (s service) rejections(_ context.Context, q Query) ([]cycle.Rejection, error) {
	return s.store.Rejections(q.Site, q.Meter, q.Limit)
}

// settlements returns one meter's days, or each meter's sum over them.
func (s service) settlements(ctx context.Context, q Query) ([]cycle.Settlement, error) {
	if q.Meter != "" {
		if err := s.mustKnow(Meter{q.Site, q.Meter}); err != nil {
			return nil, err
		}
		return s.store.Settlements(q.Site, q.Meter, q.First, q.Last)
	}
	sums, err := s.store.SettlementSums(ctx, q.Site, q.First, q.Last)
	if err != nil {
		return nil, err
	}
	var settlements []cycle.Settlement
	for _, meter := range slices.Sorted(maps.Keys(sums)) {
		settlements = append(settlements, sums[meter])
	}
	return settlements, nil
}
