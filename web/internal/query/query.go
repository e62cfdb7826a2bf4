// Package query holds the questions that both the pages and the API ask of the
// daemon. None reads a plan's inputs or all meters' readings, so none slows
// down as history grows.
package query

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"offpeak/daemon"
	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/storage"
)

// Site answers questions about one running site.
type Site struct {
	cycle.Site
	Daemon *daemon.Daemon
	Store  *storage.Store
	// payer, unless empty, is the meter whose prices are asked for.
	payer string
}

// Open returns the site with the given id.
func Open(d *daemon.Daemon, id string) (Site, error) {
	site, err := d.Site(id)
	return Site{Site: site, Daemon: d, Store: d.Store()}, err
}

// All returns every running site.
func All(d *daemon.Daemon) []Site {
	var sites []Site
	for _, site := range d.Sites() {
		sites = append(sites, Site{Site: site, Daemon: d, Store: d.Store()})
	}
	return sites
}

// Today returns the site's date.
func (s Site) Today() cycle.Date { return s.Date(s.Daemon.Now()) }

// ParseDate reads a date. Its error names the field.
func ParseDate(field, text string) (cycle.Date, error) {
	date, err := cycle.ParseDate(text)
	if err != nil || date < "1970" || date >= "9000" { // leaves room to step days either way
		return "", &cycle.FieldError{Field: field, Reason: fmt.Sprintf("must be a date such as 2026-03-29, got %.40q", text)}
	}
	return date, nil
}

// Status returns the HTTP status of an error. Below 500 or at 503, its text is fit to show.
func Status(err error) int {
	_, refused := errors.AsType[*cycle.FieldError](err)
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	switch {
	case refused, errors.Is(err, storage.ErrRevoked):
		return http.StatusUnprocessableEntity
	case tooLarge:
		return http.StatusRequestEntityTooLarge
	case errors.Is(err, storage.ErrNotFound), errors.Is(err, daemon.ErrNoSite):
		return http.StatusNotFound
	case errors.Is(err, meters.ErrOffline), errors.Is(err, context.Canceled):
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

// Explain returns the status and the text with which to answer an error. What
// is the daemon's own fault goes to its log instead.
func Explain(d *daemon.Daemon, err error) (status int, text string) {
	status = Status(err)
	if status != http.StatusInternalServerError {
		return status, err.Error()
	}
	d.Log().Error("cannot answer an HTTP request", "error", err)
	return status, "the daemon could not do this; its log says why"
}
