package openadr

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"offpeak/internal/cycle"
	"offpeak/storage"
	"offpeak/web/internal/query"
)

// mostPerPage is the standard's limit.
const mostPerPage = 50

// paged applies skip, limit and targets. Nothing here has targets, so asking for any finds nothing.
func paged[T any](all []T, params url.Values) ([]T, error) {
	skip, skipErr := count(params, "skip", 0, math.MaxInt32)
	limit, limitErr := count(params, "limit", mostPerPage, mostPerPage)
	if err := cmp.Or(skipErr, limitErr); err != nil || params.Get("targets") != "" {
		return nil, err
	}
	all = all[min(skip, len(all)):]
	return all[:min(limit, len(all))], nil
}

func count(params url.Values, name string, unset, most int) (int, error) {
	if !params.Has(name) {
		return unset, nil
	}
	n, err := strconv.Atoi(params.Get(name))
	if err != nil || n < 0 || n > most {
		return 0, &cycle.FieldError{Field: name, Reason: fmt.Sprintf("must be a whole number from 0 to %d, got %.40q", most, params.Get(name))}
	}
	return n, nil
}

func (s server) programs(r *http.Request) ([]program, error) {
	sites, err := paged(query.All(s.daemon), r.URL.Query())
	programs := []program{}
	for _, site := range sites {
		programs = append(programs, newProgram(site, s.started))
	}
	return programs, err
}

func (s server) program(r *http.Request) (program, error) {
	site, err := query.Open(s.daemon, r.PathValue("id"))
	return newProgram(site, s.started), err
}

type siteDay struct {
	site query.Site
	date cycle.Date
}

func (d siteDay) event() (event, error) {
	plan, err := d.site.Store.Plan(d.site.ID, d.date, 0)
	if err != nil {
		return event{}, err
	}
	return newEvent(d.site, plan)
}

// events are newest first, so that a client that reads one page has the days that matter.
func (s server) events(r *http.Request) ([]event, error) {
	params := r.URL.Query()
	active, err := strconv.ParseBool(cmp.Or(params.Get("active"), "false"))
	if err != nil {
		return nil, &cycle.FieldError{Field: "active", Reason: "must be true or false"}
	}
	var days []siteDay
	for _, site := range query.All(s.daemon) {
		if params.Has("programID") && params.Get("programID") != site.ID {
			continue
		}
		dates, err := site.Store.PlanDates(site.ID)
		if err != nil {
			return nil, err
		}
		today := site.Today()
		for _, date := range dates {
			if !active || date >= today {
				days = append(days, siteDay{site, date})
			}
		}
	}
	slices.SortStableFunc(days, func(a, b siteDay) int { return cmp.Compare(b.date, a.date) })
	if days, err = paged(days, params); err != nil {
		return nil, err
	}
	events := make([]event, len(days))
	for i, day := range days {
		if events[i], err = day.event(); err != nil {
			return nil, err
		}
	}
	return events, nil
}

func (s server) event(r *http.Request) (event, error) {
	id := r.PathValue("id")
	cut := strings.LastIndexByte(id, '_')
	date, err := cycle.ParseDate(id[cut+1:])
	if cut < 0 || err != nil {
		return event{}, fmt.Errorf("event %.140q: %w", id, storage.ErrNotFound)
	}
	site, err := query.Open(s.daemon, id[:cut])
	if err != nil {
		return event{}, err
	}
	return siteDay{site, date}.event()
}
