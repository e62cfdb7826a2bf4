package study

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"offpeak/internal/cycle"
	"offpeak/internal/study/frontier"
	"offpeak/web/internal/query"
)

const mostPoints = 16

// Frontier is what a day comes to at each of several peak costs.
type Frontier struct {
	Published cycle.Plan `json:"published"`
	// Points are by rising peak cost. They come once Solved has reached Total.
	Points []frontier.Point `json:"points"`
	Solved int              `json:"-"`
	Total  int              `json:"-"`
}

// CheckPeakCosts returns a [cycle.FieldError] unless a frontier can be traced at these costs.
func CheckPeakCosts(costs []float64) error {
	if len(costs) > mostPoints || slices.ContainsFunc(costs, func(c float64) bool { return !(c >= 0) || math.IsInf(c, 1) }) {
		return &cycle.FieldError{Field: "peak_costs", Reason: fmt.Sprintf("must be at most %d numbers, each 0 or more", mostPoints)}
	}
	return nil
}

// Trace solves a day at each peak cost, or at a range that suits it if there
// are none. It shows its progress, and last of all the frontier.
func Trace(ctx context.Context, site query.Site, date cycle.Date, peakCosts []float64, show func(Frontier)) error {
	if err := CheckPeakCosts(peakCosts); err != nil {
		return err
	}
	record, err := site.Store.Record(site.ID, date, 0)
	if err != nil {
		return err
	}
	// With any override, even this unchanged one, prepare frees the prices that an earlier plan of
	// the day had fixed.
	_, job, err := prepare(record, cycle.Overrides{PeakCost: &record.Plan.PeakCost})
	if err != nil {
		return err
	}
	if len(peakCosts) == 0 {
		peakCosts = frontier.Costs(job.Problem)
	}
	result := Frontier{Published: record.Plan, Total: len(peakCosts)}
	var counting sync.Mutex
	points, err := frontier.Trace(ctx, site.Daemon, job, peakCosts, func() {
		counting.Lock()
		defer counting.Unlock()
		result.Solved++
		show(result)
	})
	if err != nil {
		return unsolvable(ctx, err)
	}
	for i := range points {
		points[i].Plan = nil // as large as the site, and the result is kept
	}
	result.Points = points
	show(result)
	return nil
}
