package admin

import (
	"context"
	"net/http"

	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/storage"
)

// The commands on readings and bills.
const (
	// Held lists the readings that wait, and Reviewed those that were decided.
	Held        control.Command[Query, []storage.HeldReading]    = "held"
	Reviewed    control.Command[Query, []storage.HeldReading]    = "reviewed"
	Review      control.Command[Decision, []storage.HeldReading] = "review"
	Corrections control.Command[Query, []storage.Correction]     = "corrections"

	Months     control.Command[string, []storage.BillingMonth]  = "months"
	CloseMonth control.Command[SiteMonth, storage.BillingMonth] = "close-month"
	Statements control.Command[SiteMonth, []cycle.Statement]    = "statements"
)

// Decision is a review of a site's held readings.
type Decision struct {
	Site cycle.Site
	storage.Review
}

// SiteMonth names a month of a site, and for Statements optionally one meter.
type SiteMonth struct {
	Site  cycle.Site
	Month cycle.Month
	Meter string
}

func (s service) handleBilling(mux *http.ServeMux) {
	handleByMeter(s, mux, Held, func(site, meter string, _, _ cycle.Date) ([]storage.HeldReading, error) {
		return s.store.Held(site, meter)
	})
	handleByMeter(s, mux, Reviewed, s.store.Reviewed)
	handleByMeter(s, mux, Corrections, s.store.Corrections)
	Review.Handle(mux, s.review)
	Months.Handle(mux, func(_ context.Context, site string) ([]storage.BillingMonth, error) { return s.store.Months(site) })
	CloseMonth.Handle(mux, func(ctx context.Context, m SiteMonth) (storage.BillingMonth, error) {
		return s.store.CloseMonth(ctx, m.Site, m.Month, s.clock.Now())
	})
	Statements.Handle(mux, s.statements)
}

// handleByMeter answers a query with list. A meter that the site does not know is an error, and not an empty list.
func handleByMeter[T any](s service, mux *http.ServeMux, c control.Command[Query, []T], list func(site, meter string, first, last cycle.Date) ([]T, error)) {
	c.Handle(mux, func(_ context.Context, q Query) ([]T, error) {
		if q.Meter != "" {
			if err := s.mustKnow(Meter{q.Site, q.Meter}); err != nil {
				return nil, err
			}
		}
		return list(q.Site, q.Meter, q.First, q.Last)
	})
}

func (s service) review(_ context.Context, d Decision) ([]storage.HeldReading, error) {
	decided, err := s.store.Review(d.Site, d.Review, s.clock.Now())
	if err != nil {
		return nil, err
	}
	s.ReadingsReviewed(d.Site.ID, decided)
	return decided, nil
}

func (stopped) ReadingsReviewed(string, []storage.HeldReading) {}

func (s service) statements(ctx context.Context, m SiteMonth) ([]cycle.Statement, error) {
	if m.Meter == "" {
		return s.store.Statements(ctx, m.Site, m.Month)
	}
	if err := s.mustKnow(Meter{m.Site.ID, m.Meter}); err != nil {
		return nil, err
	}
	statement, err := s.store.Statement(m.Site, m.Meter, m.Month)
	return []cycle.Statement{statement}, err
}
