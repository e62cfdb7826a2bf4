package api

import (
	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

// SitePath names a site. It and the other inputs are exported because huma skips embedded types that are not.
type SitePath struct {
	Site string `path:"id" doc:"The site"`
}

func (s *server) site(path SitePath) (query.Site, error) { return query.Open(s.daemon, path.Site) }

// DayPath names one of a site's days.
type DayPath struct {
	SitePath
	Date string `path:"date" example:"2026-03-29"`
}

func (s *server) day(path DayPath) (query.Site, cycle.Date, error) {
	site, err := s.site(path.SitePath)
	if err != nil {
		return site, "", err
	}
	date, err := query.ParseDate("path.date", path.Date)
	return site, date, err
}

// MeterPath names a meter.
type MeterPath struct {
	SitePath
	Meter string `path:"meter"`
}

func (s *server) meter(path MeterPath) (query.Site, query.Meter, error) {
	site, err := s.site(path.SitePath)
	if err != nil {
		return site, query.Meter{}, err
	}
	meter, err := site.Meter(path.Meter)
	return site, meter, err
}

// Paging asks for one page of a list.
type Paging struct {
	After string `query:"after" maxLength:"100" doc:"The previous page's next"`
	Limit int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
}

// lastDate is the latest date that may follow After in a list of days, newest first.
func (p Paging) lastDate() (cycle.Date, error) {
	if p.After == "" {
		return "", nil
	}
	after, err := query.ParseDate("query.after", p.After)
	return after.AddDays(-1), err
}

type page[T any] struct {
	Items []T    `json:"items" nullable:"false"`
	Next  string `json:"next,omitempty" doc:"Pass it as after to get the next page. The last page has none"`
}

// newPage makes a page of the items that follow the cursor. Pass one more than the limit, if there
// is one, so that it knows that another page follows.
func newPage[T any](items []T, limit int, cursor func(T) string) page[T] {
	if len(items) <= limit {
		return page[T]{Items: append([]T{}, items...)}
	}
	return page[T]{items[:limit], cursor(items[limit-1])}
}
