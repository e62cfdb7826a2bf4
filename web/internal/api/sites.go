package api

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"offpeak/internal/admin"
	"offpeak/internal/cycle"
	"offpeak/web/internal/access"
)

// site is the public description of a site.
type site struct {
	ID          string  `json:"id"`
	TimeZone    string  `json:"time_zone"`
	SlotMinutes int     `json:"slot_minutes"`
	Currency    string  `json:"currency"`
	PriceMax    float64 `json:"price_max" doc:"No price is higher"`
}

func publicPart(s cycle.Site) site {
	return site{s.ID, s.TimeZone, s.SlotMinutes, s.Currency, s.PriceMax}
}

type delivery struct {
	Delivered bool `json:"delivered"`
}

func (s *server) addSites() {
	add(s, route{level: access.Public, id: "list-sites", pattern: "GET /sites", summary: "List the sites, by id"}, s.listSites)
	add(s, route{level: access.Public, id: "get-site", pattern: "GET /sites/{id}", summary: "Get a site"},
		func(_ context.Context, in *SitePath) (site, error) {
			found, err := s.site(*in)
			return publicPart(found.Site), err
		})
	add(s, route{id: "get-status", pattern: "GET /sites/{id}/status", summary: "Get how a site is doing"},
		func(_ context.Context, in *SitePath) (admin.SiteStatus, error) { return s.daemon.Status(in.Site) })
	add(s, route{id: "test-webhook", pattern: "POST /sites/{id}/alerts/test", summary: "Send a test message to the webhook"},
		func(ctx context.Context, in *SitePath) (delivery, error) {
			return delivery{true}, s.daemon.TestWebhook(ctx, in.Site)
		})
	add(s, route{id: "list-rejections", pattern: "GET /sites/{id}/rejections", summary: "List rejected and missed requests, newest first"},
		func(_ context.Context, in *sitePageInput) (page[cycle.Rejection], error) {
			return s.rejections(in.SitePath, "", in.Paging)
		})
}

func (s *server) listSites(_ context.Context, in *Paging) (page[site], error) {
	var sites []site
	for _, found := range s.daemon.Sites() {
		if found.ID > in.After {
			sites = append(sites, publicPart(found))
		}
	}
	slices.SortFunc(sites, func(a, b site) int { return cmp.Compare(a.ID, b.ID) })
	return newPage(sites, in.Limit, func(s site) string { return s.ID }), nil
}

// rejections have no ids, so a cursor counts from the newest: one that arrives
// between two pages makes another appear twice, and none go missing.
func (s *server) rejections(path SitePath, meter string, paging Paging) (page[cycle.Rejection], error) {
	site, err := s.site(path)
	if err != nil {
		return page[cycle.Rejection]{}, err
	}
	seen, err := strconv.ParseUint(cmp.Or(paging.After, "0"), 10, 24)
	if err != nil {
		return page[cycle.Rejection]{}, &cycle.FieldError{Field: "query.after", Reason: "must be the next of an earlier page"}
	}
	end := int(seen) + paging.Limit
	found, err := site.Store.Rejections(site.ID, meter, end+1)
	return newPage(found[min(int(seen), len(found)):], paging.Limit, func(cycle.Rejection) string { return strconv.Itoa(end) }), err
}
