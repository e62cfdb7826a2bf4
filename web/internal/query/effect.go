package query

import (
	"context"

	"offpeak/internal/cycle"
	"offpeak/internal/effect"
)

// Effect compares the groups between two dates as they were typed. An empty one does not limit.
// An error names its field after prefix. Unlike the other questions, it reads every meter's readings.
func (s Site) Effect(ctx context.Context, prefix, from, to string) (report effect.Report, err error) {
	var first, last cycle.Date
	if from != "" {
		if first, err = ParseDate(prefix+"from", from); err != nil {
			return report, err
		}
	}
	if to != "" {
		if last, err = ParseDate(prefix+"to", to); err != nil {
			return report, err
		}
		if last < first {
			return report, &cycle.FieldError{Field: prefix + "to", Reason: to + " is before " + from}
		}
	}
	return effect.Measure(ctx, s.Store, s.Site, first, last, s.Daemon.Now())
}
