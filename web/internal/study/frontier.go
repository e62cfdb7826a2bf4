package study

import (
	"context"
	"fmt"
	"math"
	"slices"

	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

const mostPoints = 16

// Frontier is what a day comes to at each of several peak costs.
type Frontier struct {
	Published cycle.Plan `json:"published"`
	// Points are by peak cost. While tracing, they are the first of Total.
	Points []Point `json:"points"`
	Total  int     `json:"-"`
}

// Point is the best plan found at one peak cost.
type Point struct {
	PeakCost   float64 `json:"peak_cost"`
	PeakKW     float64 `json:"peak_kw"`
	Revenue    float64 `json:"revenue" doc:"Before the peak is paid for"`
	NetRevenue float64 `json:"net_revenue" doc:"After paying for the peak at this point's peak cost"`
	Bill       float64 `json:"bill"`
}

// CheckPeakCosts returns a [cycle.FieldError] unless a frontier can be traced at these costs.
func CheckPeakCosts(costs []float64) error {
	if len(costs) > mostPoints || slices.ContainsFunc(costs, func(c float64) bool { return !(c >= 0) || math.IsInf(c, 1) }) {
		return &cycle.FieldError{Field: "peak_costs", Reason: fmt.Sprintf("must be at most %d numbers, each 0 or more", mostPoints)}
	}
	return nil
}

// Trace solves a day at each peak cost, or at a range that suits it if there
// are none, and shows the frontier as it grows.
func Trace(ctx context.Context, site query.Site, date cycle.Date, peakCosts []float64, show func(Frontier)) error {
	if err := CheckPeakCosts(peakCosts); err != nil {
		return err
	}
	record, err := site.Store.Record(site.ID, date, 0)
	if err != nil {
		return err
	}
	if len(peakCosts) == 0 {
		for _, f := range []float64{0, .25, .5, 1, 2, 4} {
			peakCosts = append(peakCosts, f*record.Plan.PeakCost)
		}
	}
	peakCosts = slices.Compact(slices.Sorted(slices.Values(peakCosts)))
	frontier := Frontier{Published: record.Plan, Total: len(peakCosts)}
	show(frontier)
	for _, cost := range peakCosts {
		plan, err := replan(ctx, site, record, cycle.Overrides{PeakCost: &cost})
		if err != nil {
			return err
		}
		o := plan.Planned
		frontier.Points = append(slices.Clip(frontier.Points), Point{cost, o.PeakKW, o.NetRevenue + cost*o.PeakKW, o.NetRevenue, o.Bill})
		show(frontier)
	}
	return nil
}
