package cli

import (
	"cmp"
	"context"
	"slices"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
)

// meteredDays returns what was metered on each day that has readings, in the site's zone.
func meteredDays(ctx context.Context, client *control.Client, site cycle.Site, query admin.Query) (map[cycle.Date]*cycle.Metered, error) {
	totals, err := admin.Totals.Call(ctx, client, query)
	days := map[cycle.Date]*cycle.Metered{}
	for _, day := range totals {
		if m := day.Metered(); m != nil {
			m.PeakAt, days[day.Date] = m.PeakAt.In(site.Location()), m
		}
	}
	return days, err
}

// leadWithMetered rearranges a listing for people: its last columns, which are metered, go after
// the first few, and the planned ones say that they are. CSV keeps the released names and places.
func (l *listing) leadWithMetered(format Format, first, metered int, planned ...string) {
	if !format.forPeople() {
		return
	}
	for i, name := range l.rows[0] {
		if slices.Contains(planned, name) {
			l.rows[0][i] = "planned_" + name
		}
	}
	for i, row := range l.rows {
		last := len(row) - metered
		for j := last; j < len(row); j++ {
			row[j] = cmp.Or(row[j], "-")
		}
		l.rows[i] = slices.Concat(row[:first], row[last:], row[first:last])
	}
}
