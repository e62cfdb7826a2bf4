package api

import (
	"context"

	"offpeak/internal/cycle"
	"offpeak/internal/effect"
	"offpeak/web/internal/query"
	"offpeak/web/internal/study"
)

func (s *server) addPlans() {
	add(s, route{id: "list-plans", pattern: "GET /sites/{id}/plans", summary: "List each day's plan, newest first"}, s.listPlans)
	add(s, route{id: "plan-now", pattern: "POST /sites/{id}/plans", summary: "Plan tomorrow now, and answer once it is published"},
		func(ctx context.Context, in *SitePath) (cycle.Plan, error) { return s.daemon.PlanNow(ctx, in.Site) })
	add(s, route{id: "get-plan", pattern: "GET /sites/{id}/plans/{date}", summary: "Get a day's plan"}, s.plan)
	add(s, route{id: "what-if", pattern: "POST /sites/{id}/plans/{date}/what-if", summary: "Solve a day again with changes, publishing nothing"}, s.whatIf)
	add(s, route{id: "frontier", pattern: "POST /sites/{id}/plans/{date}/frontier", summary: "Solve a day at several peak costs, publishing nothing"}, s.frontier)
	add(s, route{id: "list-days", pattern: "GET /sites/{id}/days", summary: "List what was metered and planned on each day, newest first"}, s.listDays)
	add(s, route{id: "get-effect", pattern: "GET /sites/{id}/effect", summary: "Compare the managed homes with the control group"}, s.effect)
	add(s, route{id: "get-day", pattern: "GET /sites/{id}/days/{date}", summary: "Get a day's metered load, prices and planned load"}, s.dayLoad)
	add(s, route{id: "list-schedules", pattern: "GET /sites/{id}/days/{date}/schedules", summary: "List a day's schedules, by meter"}, s.daySchedules)
	add(s, route{id: "list-day-settlements", pattern: "GET /sites/{id}/days/{date}/settlements", summary: "List a day's bills, by meter"}, s.daySettlements)
}

type sitePageInput struct {
	SitePath
	Paging
}

func (s *server) listPlans(_ context.Context, in *sitePageInput) (page[cycle.Plan], error) {
	site, err := s.site(in.SitePath)
	if err != nil {
		return page[cycle.Plan]{}, err
	}
	last, err := in.lastDate()
	if err != nil {
		return page[cycle.Plan]{}, err
	}
	plans, err := site.Store.Plans(site.ID, "", last, in.Limit+1)
	return newPage(plans, in.Limit, func(p cycle.Plan) string { return string(p.Date) }), err
}

func (s *server) listDays(ctx context.Context, in *sitePageInput) (page[query.Day], error) {
	site, err := s.site(in.SitePath)
	if err != nil {
		return page[query.Day]{}, err
	}
	plans, err := s.listPlans(ctx, in)
	if err != nil {
		return page[query.Day]{}, err
	}
	days, err := site.Days(plans.Items)
	return page[query.Day]{append([]query.Day{}, days...), plans.Next}, err
}

type effectInput struct {
	SitePath
	From string `query:"from" example:"2026-03-01" doc:"The first day. Left out, there is no limit"`
	To   string `query:"to" example:"2026-03-29" doc:"The last day. It is yesterday if it is later, or left out"`
}

func (s *server) effect(ctx context.Context, in *effectInput) (effect.Report, error) {
	site, err := s.site(in.SitePath)
	if err != nil {
		return effect.Report{}, err
	}
	return site.Effect(ctx, "query.", in.From, in.To)
}

func (s *server) plan(_ context.Context, in *DayPath) (cycle.Plan, error) {
	site, date, err := s.day(*in)
	if err != nil {
		return cycle.Plan{}, err
	}
	return site.Store.Plan(site.ID, date, 0)
}

type whatIfInput struct {
	DayPath
	Body cycle.Overrides
}

func (s *server) whatIf(ctx context.Context, in *whatIfInput) (study.Comparison, error) {
	site, date, err := s.day(in.DayPath)
	if err != nil {
		return study.Comparison{}, err
	}
	return study.WhatIf(ctx, site, date, in.Body)
}

type frontierInput struct {
	DayPath
	Body *struct {
		PeakCosts []float64 `json:"peak_costs,omitempty" doc:"Left out, a range that suits the day"`
	}
}

func (s *server) frontier(ctx context.Context, in *frontierInput) (study.Frontier, error) {
	site, date, err := s.day(in.DayPath)
	if err != nil {
		return study.Frontier{}, err
	}
	var peakCosts []float64
	if in.Body != nil {
		peakCosts = in.Body.PeakCosts
	}
	var frontier study.Frontier
	err = study.Trace(ctx, site, date, peakCosts, func(soFar study.Frontier) { frontier = soFar })
	return frontier, err
}

func (s *server) dayLoad(_ context.Context, in *DayPath) (query.Day, error) {
	site, date, err := s.day(*in)
	if err != nil {
		return query.Day{}, err
	}
	return site.Day(date)
}

type dayPageInput struct {
	DayPath
	Paging
}

func (s *server) daySchedules(_ context.Context, in *dayPageInput) (page[cycle.HouseholdDay], error) {
	site, date, err := s.day(in.DayPath)
	if err != nil {
		return page[cycle.HouseholdDay]{}, err
	}
	days, err := site.Store.Days(site.ID, date, in.After, in.Limit+1)
	return newPage(days, in.Limit, func(d cycle.HouseholdDay) string { return d.Meter }), err
}

func (s *server) daySettlements(_ context.Context, in *dayPageInput) (page[cycle.Settlement], error) {
	site, date, err := s.day(in.DayPath)
	if err != nil {
		return page[cycle.Settlement]{}, err
	}
	settled, err := site.Store.DaySettlements(site.ID, date, in.After, in.Limit+1)
	return newPage(settled, in.Limit, func(s cycle.Settlement) string { return s.Meter }), err
}
