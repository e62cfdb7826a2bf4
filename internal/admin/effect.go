package admin

import (
	"context"

	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/effect"
)

// The commands that say what was metered.
const (
	Totals control.Command[Query, []cycle.ReadingTotals] = "totals"
	Effect control.Command[EffectQuery, effect.Report]   = "effect"
)

// EffectQuery selects the days to compare. An empty date sets no limit.
type EffectQuery struct {
	Site        cycle.Site
	First, Last cycle.Date
}

func (s service) totals(_ context.Context, q Query) ([]cycle.ReadingTotals, error) {
	return s.store.Totals(q.Site, q.First, q.Last)
}

func (s service) effect(ctx context.Context, q EffectQuery) (effect.Report, error) {
	return effect.Measure(ctx, s.store, q.Site, q.First, q.Last, s.clock.Now())
}
