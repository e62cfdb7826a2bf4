package pages

import (
	"errors"
	"net/http"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/internal/chart"
	"offpeak/storage"
	"offpeak/web/internal/query"
)

// mostSitesCharted keeps a page of many sites short and quick.
const mostSitesCharted = 4

type overviewView struct {
	frame
	Sites []siteSummary
}

type siteSummary struct {
	Site     query.Site
	Status   admin.SiteStatus
	PriceNow float64
	Today    *query.Day
	Meters   meterCounts
	Load     *chart.Chart
}

func (s *server) overview(v visit) error {
	view := overviewView{frame: v.liveFrame("Sites", "sites", 2)}
	sites := query.All(s.daemon)
	for _, site := range sites {
		summary, err := summarize(site, len(sites) <= mostSitesCharted)
		if errors.Is(err, daemon.ErrNoSite) { // it has just been stopped
			continue
		}
		if err != nil {
			return err
		}
		view.Sites = append(view.Sites, summary)
	}
	return v.render(http.StatusOK, "overview", view)
}

func summarize(site query.Site, charted bool) (siteSummary, error) {
	status, statusErr := site.Daemon.Status(site.ID)
	prices, _, pricesErr := site.CurrentPrices()
	meters, metersErr := site.Meters()
	if err := errors.Join(statusErr, pricesErr, metersErr); err != nil {
		return siteSummary{}, err
	}
	summary := siteSummary{Site: site, Status: status, PriceNow: prices.Values[0], Meters: countMeters(meters)}
	today, err := site.Day(site.Today())
	if errors.Is(err, storage.ErrNotFound) {
		return summary, nil
	}
	summary.Today = &today
	if err == nil && charted {
		summary.Load = new(loadChart(site, today))
		summary.Load.Title = site.ID + ": load today"
	}
	return summary, err
}
