package api

import (
	"bytes"
	"context"
	"fmt"
	"strconv"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/web/internal/access"
	"offpeak/web/internal/query"
)

type pricesInput struct {
	SitePath
	Date        string `query:"date" example:"2026-03-29" doc:"One planned day, instead of all from the current slot to the horizon's end"`
	StepMinutes int    `query:"step_minutes" enum:"5,10,15,20,30,60" doc:"Mean prices over steps of this length, instead of the site's slots"`
}

type emhassPrices struct {
	LoadCostForecast map[string]float64 `json:"load_cost_forecast" doc:"Prices by the time at which they start"`
}

type download struct {
	ContentType string `header:"Content-Type"`
	Disposition string `header:"Content-Disposition"`
	Body        []byte
}

func (s *server) addPrices() {
	add(s, route{level: access.Public, id: "get-prices", pattern: "GET /sites/{id}/prices", summary: "Get prices, as evcc reads them"}, s.prices)
	add(s, route{level: access.Public, id: "get-prices-emhass", pattern: "GET /sites/{id}/prices/emhass", summary: "Get prices, as EMHASS takes them"}, s.emhass)
	addRaw(s, route{
		level: access.Public, id: "get-prices-csv", pattern: "GET /sites/{id}/prices.csv", summary: "Get prices as CSV", responseType: "text/csv",
	}, s.pricesCSV)
	add(s, route{level: access.Public, id: "get-tariff", pattern: "GET /sites/{id}/tariff", summary: "Get the message on the prices topic, which says until when prices are firm"},
		func(_ context.Context, in *SitePath) (meters.Prices, error) { return s.daemon.Prices(in.Site) })
}

func (s *server) prices(_ context.Context, in *pricesInput) ([]cycle.Interval, error) {
	site, err := s.site(in.SitePath)
	if err != nil {
		return nil, err
	}
	prices, err := pricesOn(site, in.Date)
	if err != nil || in.StepMinutes == 0 {
		return prices.Intervals(), err
	}
	return meanOverSteps(site.Site, prices, in.StepMinutes), nil
}

func pricesOn(site query.Site, day string) (cycle.Curve, error) {
	if day == "" {
		prices, _, err := site.CurrentPrices()
		return prices, err
	}
	date, err := query.ParseDate("query.date", day)
	if err != nil {
		return cycle.Curve{}, err
	}
	plan, err := site.Store.Plan(site.ID, date, 0)
	if err != nil {
		return cycle.Curve{}, err
	}
	return cycle.Curve{Start: plan.Start.In(site.Location()), SlotMinutes: plan.SlotMinutes, Values: plan.Prices[:plan.DaySlots()]}, nil
}

// meanOverSteps aligns steps with the clock. The first, if it has begun, gets the mean of what is left of it.
func meanOverSteps(site cycle.Site, prices cycle.Curve, stepMinutes int) []cycle.Interval {
	site.SlotMinutes = stepMinutes
	steps := []cycle.Interval{}
	for start := site.Floor(prices.Start); start.Before(prices.End()); start = start.Add(site.Slot()) {
		step := cycle.Interval{Start: start, End: start.Add(site.Slot())}
		var covered float64
		for t, hours := range prices.Overlap(step.Start, step.End) {
			covered += hours
			step.Value += (prices.Values[t] - step.Value) * (hours / covered) // a running mean keeps equal prices exact
		}
		steps = append(steps, step)
	}
	return steps
}

func (s *server) emhass(ctx context.Context, in *pricesInput) (emhassPrices, error) {
	prices, err := s.prices(ctx, in)
	forecast := map[string]float64{}
	for _, p := range prices {
		// JSON keys are sorted as text. Only in UTC is that also their order in time on the night
		// when the clocks go back.
		forecast[p.Start.UTC().Format(time.RFC3339)] = p.Value
	}
	return emhassPrices{forecast}, err
}

func (s *server) pricesCSV(ctx context.Context, in *pricesInput) (*download, error) {
	prices, err := s.prices(ctx, in)
	if err != nil {
		return nil, err
	}
	var text bytes.Buffer
	w := importer.NewCSVWriter(&text)
	w.Write([]string{"start", "end", "price_per_kwh"})
	for _, p := range prices {
		w.Write([]string{p.Start.Format(time.RFC3339), p.End.Format(time.RFC3339), strconv.FormatFloat(p.Value, 'f', -1, 64)})
	}
	err = w.Flush()
	return &download{"text/csv; charset=utf-8", fmt.Sprintf(`attachment; filename="%s-prices.csv"`, in.Site), text.Bytes()}, err
}
