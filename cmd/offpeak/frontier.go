package main

import (
	"fmt"
	"strconv"
	"sync/atomic"

	"github.com/spf13/cobra"

	"offpeak/internal/solver"
	"offpeak/internal/study/frontier"
)

func init() { root.AddCommand(frontierCommand()) }

func frontierCommand() *cobra.Command {
	var (
		job       solver.Job
		peakCosts []float64
	)
	cmd := &cobra.Command{
		Use:     "frontier FILE",
		Short:   "Show net revenue against peak over a range of peak costs",
		Example: "  offpeak frontier bench/problems/mix-small-k600.json --peak-costs 0,100,300,1000",
		Args:    cobra.ExactArgs(1),
	}
	form, cluster := listingFlags(cmd), clusterFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if job.Problem, err = readProblem(cmd.Context(), args[0], cmd.InOrStdin()); err != nil {
			return err
		}
		if len(peakCosts) == 0 {
			peakCosts = frontier.Costs(job.Problem)
		}
		s, done, err := cluster.solver(cmd, solver.Limit(solver.InProcess{}, 1))
		if err != nil {
			return err
		}
		defer done()
		var solved atomic.Int32
		points, err := frontier.Trace(cmd.Context(), s, job, peakCosts, func() {
			cmd.PrintErrf("solved %d of %d\n", solved.Add(1), len(peakCosts))
		})
		if err != nil {
			return err
		}
		if err = printListing(cmd, form, points, frontierRows(points), ""); err == nil && !form.json && !form.csv {
			_, err = fmt.Fprint(cmd.OutOrStdout(), "\n", frontier.Chart(points))
		}
		return err
	}
	flags := cmd.Flags()
	flags.Float64SliceVar(&peakCosts, "peak-costs", nil, "the peak costs to solve for; if none, from 0 to 4 times the file's")
	flags.StringVar(&job.Method, "method", "auto", "as for solve")
	flags.DurationVar(&job.TimeLimit, "time-limit", 0, "cut each solve off after this long (default: never)")
	flags.Uint64Var(&job.Seed, "seed", 0, "picks the method's random choices")
	flags.Float64Var(&job.Effort, "effort", 0.5, "scales each solve's work budget")
	return cmd
}

func frontierRows(points []frontier.Point) *listing {
	rows := newListing("point", "peak_cost", "peak_kw", "revenue", "net_revenue", "base_net_revenue", "bill", "cut_off")
	for i, p := range points {
		rows.add(frontier.Label(i), numberCell(p.PeakCost, -1), numberCell(p.PeakKW, 1), numberCell(p.Revenue, 2),
			numberCell(p.NetRevenue, 2), numberCell(p.BaseNetRevenue, 2), numberCell(p.Bill, 2), strconv.FormatBool(p.CutOff))
	}
	return rows
}
