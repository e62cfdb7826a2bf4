package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"offpeak/internal/study/benchmark"
)

func init() { root.AddCommand(benchCommand()) }

func benchCommand() *cobra.Command {
	var (
		methods []string
		jobs    int
	)
	cmd := &cobra.Command{
		Use:   "bench PATH...",
		Short: "Run methods side by side on problem files",
		Long: `Run methods side by side on problem files, or on folders of them.

Each solve is a process of its own, and its plan is verified again. A method may be
followed by @ and a time limit, and that by x and an effort: auto@60sx15, auto@x10.
Shortfalls are from the best known values in a reference.json one folder above the problem.`,
		Example: "  offpeak bench bench/problems/*-small-k600.json --methods auto@1s,auto@5s,ph@10s",
		Args:    cobra.MinimumNArgs(1),
	}
	form := listingFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if jobs < 1 {
			return fmt.Errorf("--jobs: must be at least 1, got %d", jobs)
		}
		problems, err := benchmark.FindProblems(paths)
		if err != nil {
			return err
		}
		contenders := make([]benchmark.Contender, len(methods))
		for i, method := range methods {
			if contenders[i], err = benchmark.ParseContender(method); err != nil {
				return fmt.Errorf("--methods: %w", err)
			}
		}
		results, err := runBench(cmd, problems, contenders, jobs)
		err = errors.Join(err, printListing(cmd, form, results, resultRows(results), "nothing was solved"))
		if !form.json && !form.csv {
			fmt.Fprintln(cmd.OutOrStdout())
			err = errors.Join(err, summaryRows(methods, results).writeText(cmd.OutOrStdout()))
		}
		return err
	}
	cmd.Flags().StringSliceVar(&methods, "methods", []string{"auto@5s", "ph@5s", "psh@5s"}, "the methods to compare")
	cmd.Flags().IntVar(&jobs, "jobs", 1, "solves at once; more than 1 is fair only to methods that use one core")
	return cmd
}

// runBench returns the results that it has, even when it is interrupted or some failed.
func runBench(cmd *cobra.Command, problems []benchmark.Problem, contenders []benchmark.Contender, jobs int) ([]benchmark.Result, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	ctx, results := cmd.Context(), make([]benchmark.Result, len(problems)*len(contenders))
	var done atomic.Int32
	var group errgroup.Group
	group.SetLimit(jobs)
	for i := range results {
		group.Go(func() error {
			r := benchmark.Run(ctx, program, problems[i/len(contenders)], contenders[i%len(contenders)])
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			results[i] = r
			cmd.PrintErrf("%d/%d %s %s %.1f s %s\n", done.Add(1), len(results), r.Problem, r.Contender, r.Seconds, r.Error)
			if r.Error != "" {
				return fmt.Errorf("%s failed on %s", r.Contender, r.Problem)
			}
			return nil
		})
	}
	err = group.Wait()
	return slices.DeleteFunc(results, func(r benchmark.Result) bool { return r.Problem == "" }), err
}

func resultRows(results []benchmark.Result) *listing {
	rows := newListing("problem", "method", "net_revenue", "shortfall_%", "gap_%", "gain", "gain_per_kwh", "peak_kw", "unguided_kw", "seconds", "mib", "cut_off")
	for _, r := range results {
		if r.Error != "" {
			continue
		}
		shortfall := "-"
		if r.Shortfall != nil {
			shortfall = numberCell(*r.Shortfall, 3)
		}
		rows.add(r.Problem, r.Contender, numberCell(r.NetRevenue, 2), shortfall, numberCell(r.Gap, 2), numberCell(r.Gain, 2), numberCell(r.GainPerKWh, 3),
			numberCell(r.PeakKW, 1), numberCell(r.UnguidedPeakKW, 1), numberCell(r.Seconds, 2), numberCell(r.MemoryMiB, 0), strconv.FormatBool(r.CutOff))
	}
	return rows
}

func summaryRows(methods []string, results []benchmark.Result) *listing {
	cell := func(value float64, decimals int) string {
		if math.IsNaN(value) {
			return "-"
		}
		return numberCell(value, decimals)
	}
	rows := newListing("method", "solved", "failed", "proven", "mean_shortfall_%", "without_wins_%", "worst_%", "mean_gap_%", "mean_seconds", "most_seconds")
	for _, method := range methods {
		s := benchmark.Summarize(method, results)
		rows.add(method, strconv.Itoa(s.Solved), strconv.Itoa(s.Failed), strconv.Itoa(s.Proven), cell(s.MeanShortfall, 3), cell(s.MeanLoss, 3),
			cell(s.WorstShortfall, 3), cell(s.MeanGap, 2), cell(s.MeanSeconds, 2), cell(s.MostSeconds, 2))
	}
	return rows
}
