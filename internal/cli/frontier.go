package cli

import (
	"context"
	"fmt"
	"strconv"
	"sync/atomic"

	"offpeak/internal/solver"
	"offpeak/internal/study/frontier"
)

// Frontier is `offpeak frontier`.
type Frontier struct {
	Path string
	// Job says how to solve. Run fills in its problem.
	Job       solver.Job
	PeakCosts []float64
	Workers   Workers
	Format    Format
}

// Run solves the problem file at each peak cost, and prints the points.
func (f *Frontier) Run(ctx context.Context, console Console) (err error) {
	job, peakCosts := f.Job, f.PeakCosts
	if job.Problem, err = readProblem(ctx, f.Path, console.In); err != nil {
		return err
	}
	if len(peakCosts) == 0 {
		peakCosts = frontier.Costs(job.Problem)
	}
	planner, done, err := f.Workers.solver(console, solver.Limit(solver.InProcess{}, 1))
	if err != nil {
		return err
	}
	defer done()
	var solved atomic.Int32
	points, err := frontier.Trace(ctx, planner, job, peakCosts, func() {
		fmt.Fprintf(console.Err, "solved %d of %d\n", solved.Add(1), len(peakCosts))
	})
	if err != nil {
		return err
	}
	err = printListing(console, f.Format, points, frontierRows(points), "")
	if err == nil && f.Format.forPeople() {
		_, err = fmt.Fprint(console.Out, "\n", frontier.Chart(points))
	}
	return err
}

func frontierRows(points []frontier.Point) *listing {
	rows := newListing("point", "peak_cost", "peak_kw", "revenue", "net_revenue", "base_net_revenue", "bill", "cut_off")
	for i, p := range points {
		rows.add(frontier.Label(i), numberCell(p.PeakCost, -1), numberCell(p.PeakKW, 1), numberCell(p.Revenue, 2),
			numberCell(p.NetRevenue, 2), numberCell(p.BaseNetRevenue, 2), numberCell(p.Bill, 2), strconv.FormatBool(p.CutOff))
	}
	return rows
}
