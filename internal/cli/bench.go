package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"offpeak/internal/study/benchmark"
)

// Bench is `offpeak bench`.
type Bench struct {
	Paths, Methods []string
	Jobs           int
	Format         Format
}

// Run solves each problem with each method, and prints the results that it has, even after a failure.
func (b *Bench) Run(ctx context.Context, console Console) error {
	if b.Jobs < 1 {
		return fmt.Errorf("--jobs: must be at least 1, got %d", b.Jobs)
	}
	problems, err := benchmark.FindProblems(b.Paths)
	if err != nil {
		return err
	}
	contenders := make([]benchmark.Contender, len(b.Methods))
	for i, method := range b.Methods {
		if contenders[i], err = benchmark.ParseContender(method); err != nil {
			return fmt.Errorf("--methods: %w", err)
		}
	}
	results, err := b.solveAll(ctx, console.Err, problems, contenders)
	err = errors.Join(err, printListing(console, b.Format, results, benchRows(results), "nothing was solved"))
	if b.Format.forPeople() {
		fmt.Fprintln(console.Out)
		err = errors.Join(err, benchSummaryRows(b.Methods, results).writeText(console.Out))
	}
	return err
}

func (b *Bench) solveAll(ctx context.Context, progress io.Writer, problems []benchmark.Problem, contenders []benchmark.Contender) ([]benchmark.Result, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	results := make([]benchmark.Result, len(problems)*len(contenders))
	var done atomic.Int32
	var group errgroup.Group
	group.SetLimit(b.Jobs)
	for i := range results {
		group.Go(func() error {
			r := benchmark.Run(ctx, program, problems[i/len(contenders)], contenders[i%len(contenders)])
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			results[i] = r
			fmt.Fprintf(progress, "%d/%d %s %s %.1f s %s\n", done.Add(1), len(results), r.Problem, r.Contender, r.Seconds, r.Error)
			if r.Error != "" {
				return fmt.Errorf("%s failed on %s", r.Contender, r.Problem)
			}
			return nil
		})
	}
	err = group.Wait()
	return slices.DeleteFunc(results, func(r benchmark.Result) bool { return r.Problem == "" }), err
}

func benchRows(results []benchmark.Result) *listing {
	rows := newListing("problem", "method", "net_revenue", "shortfall_%", "gap_%", "gain", "most_gain", "gain_per_kwh", "peak_kw", "unguided_kw", "seconds", "mib", "cut_off")
	for _, r := range results {
		if r.Error != "" {
			continue
		}
		shortfall := "-"
		if r.Shortfall != nil {
			shortfall = numberCell(*r.Shortfall, 3)
		}
		rows.add(r.Problem, r.Contender, numberCell(r.NetRevenue, 2), shortfall, numberCell(r.Gap, 2), numberCell(r.Gain, 2), numberCell(r.MostGain, 2), numberCell(r.GainPerKWh, 3),
			numberCell(r.PeakKW, 1), numberCell(r.UnguidedPeakKW, 1), numberCell(r.Seconds, 2), numberCell(r.MemoryMiB, 0), strconv.FormatBool(r.CutOff))
	}
	return rows
}

func benchSummaryRows(methods []string, results []benchmark.Result) *listing {
	cell := func(value float64, decimals int) string {
		if math.IsNaN(value) {
			return "-"
		}
		return numberCell(value, decimals)
	}
	rows := newListing("method", "solved", "failed", "proven", "mean_shortfall_%", "without_wins_%", "worst_%", "mean_gap_%", "of_most_gain_%", "mean_seconds", "most_seconds")
	for _, method := range methods {
		s := benchmark.Summarize(method, results)
		rows.add(method, strconv.Itoa(s.Solved), strconv.Itoa(s.Failed), strconv.Itoa(s.Proven), cell(s.MeanShortfall, 3), cell(s.MeanLoss, 3),
			cell(s.WorstShortfall, 3), cell(s.MeanGap, 2), cell(s.MeanGainShare, 1), cell(s.MeanSeconds, 2), cell(s.MostSeconds, 2))
	}
	return rows
}
