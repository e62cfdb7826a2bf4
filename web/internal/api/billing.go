package api

import (
	"context"
	"errors"
	"slices"
	"strings"

	"offpeak/internal/cycle"
	"offpeak/storage"
	"offpeak/web/internal/access"
	"offpeak/web/internal/query"
)

func (s *server) addBilling() {
	operator := func(id, method, path, summary string) route {
		return route{level: access.Operator, id: id, pattern: method + " /sites/{id}" + path, summary: summary}
	}
	own := func(id, path, summary string) route {
		return route{level: access.Household, id: id, pattern: "GET /sites/{id}/meters/{meter}" + path, summary: summary}
	}
	add(s, operator("list-held-readings", "GET", "/held-readings", "List the readings that wait for the operator, by id"), s.heldReadings)
	add(s, operator("review-readings", "POST", "/held-readings/review", "Accept or reject held readings"), s.reviewReadings)
	add(s, operator("list-months", "GET", "/months", "List the closed and the open months, oldest first"), s.months)
	add(s, operator("close-month", "POST", "/months/{month}/close", "Make a month's bills final"), s.closeMonth)
	add(s, operator("list-statements", "GET", "/months/{month}/statements", "List every household's statement for a month, by meter"), s.statements)
	add(s, own("list-meter-held-readings", "/held-readings", "List the meter's readings that wait for the operator"), s.meterHeldReadings)
	add(s, own("list-corrections", "/corrections/{date}", "List a day's corrections, with what they replaced"), s.corrections)
	add(s, own("get-statement", "/statements/{month}", "Get the household's statement for a month"), s.statement)
}

type heldInput struct {
	SitePath
	Paging
}

func (s *server) heldReadings(_ context.Context, in *heldInput) (page[storage.HeldReading], error) {
	site, err := s.site(in.SitePath)
	if err != nil {
		return page[storage.HeldReading]{}, err
	}
	return heldPage(site, "", in.Paging)
}

func (s *server) meterHeldReadings(_ context.Context, in *meterPageInput) (page[storage.HeldReading], error) {
	site, meter, err := s.meter(in.MeterPath)
	if err != nil {
		return page[storage.HeldReading]{}, err
	}
	return heldPage(site, meter.ID, in.Paging)
}

// heldPage goes by id, so that its cursor holds while readings are being decided.
func heldPage(site query.Site, meter string, paging Paging) (page[storage.HeldReading], error) {
	held, err := site.Store.Held(site.ID, meter)
	held = slices.DeleteFunc(held, func(h storage.HeldReading) bool { return h.ID <= paging.After })
	slices.SortFunc(held, func(a, b storage.HeldReading) int { return strings.Compare(a.ID, b.ID) })
	return newPage(held, paging.Limit, func(h storage.HeldReading) string { return h.ID }), err
}

type reviewInput struct {
	SitePath
	Body struct {
		Decision string   `json:"decision" enum:"accept,reject"`
		IDs      []string `json:"ids,omitempty" maxItems:"1000" doc:"The readings to decide on"`
		Meter    string   `json:"meter,omitempty" doc:"Without ids, all held readings of this meter"`
	}
}

func (s *server) reviewReadings(_ context.Context, in *reviewInput) ([]storage.HeldReading, error) {
	return s.daemon.ReviewReadings(in.Site, storage.Review{Accept: in.Body.Decision == "accept", IDs: in.Body.IDs, Meter: in.Body.Meter})
}

func (s *server) corrections(_ context.Context, in *readingsInput) ([]storage.Correction, error) {
	return meterDay(s, in, s.daemon.Store().Corrections)
}

func (s *server) months(_ context.Context, in *SitePath) ([]storage.BillingMonth, error) {
	site, err := s.site(*in)
	if err != nil {
		return nil, err
	}
	months, err := site.Store.Months(site.ID)
	return append([]storage.BillingMonth{}, months...), err
}

// MonthPath names one of a site's months.
type MonthPath struct {
	SitePath
	Month string `path:"month" example:"2026-03"`
}

func (s *server) month(path MonthPath) (query.Site, cycle.Month, error) {
	site, err := s.site(path.SitePath)
	if err != nil {
		return site, "", err
	}
	month, err := cycle.ParseMonth(path.Month)
	return site, month, inPath(err)
}

// inPath places a fault of the month in the request's path.
func inPath(err error) error {
	if fault, ok := errors.AsType[*cycle.FieldError](err); ok {
		return &cycle.FieldError{Field: "path." + fault.Field, Reason: fault.Reason}
	}
	return err
}

func (s *server) closeMonth(ctx context.Context, in *MonthPath) (storage.BillingMonth, error) {
	site, month, err := s.month(*in)
	if err != nil {
		return storage.BillingMonth{}, err
	}
	closed, err := site.Store.CloseMonth(ctx, site.Site, month, s.daemon.Now())
	return closed, inPath(err)
}

func (s *server) statements(ctx context.Context, in *MonthPath) ([]cycle.Statement, error) {
	site, month, err := s.month(*in)
	if err != nil {
		return nil, err
	}
	statements, err := site.Store.Statements(ctx, site.Site, month)
	return append([]cycle.Statement{}, statements...), err
}

type statementInput struct {
	MonthPath
	Meter string `path:"meter"`
}

func (s *server) statement(_ context.Context, in *statementInput) (cycle.Statement, error) {
	site, month, err := s.month(in.MonthPath)
	if err == nil {
		_, err = site.Meter(in.Meter)
	}
	if err != nil {
		return cycle.Statement{}, err
	}
	return site.Store.Statement(site.Site, in.Meter, month)
}
