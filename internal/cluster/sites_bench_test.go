//go:build cluster

package cluster

import (
	"context"
	"errors"
	"flag"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"offpeak/grid"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/solver"
	"offpeak/test/testenv"
)

var (
	benchSites  = flag.Int("sites", 100, "sites in BenchmarkSites")
	benchEffort = flag.Float64("effort", 0.03, "effort of their solves")
)

// BenchmarkSites plans one night of sites of 500 homes through three nodes, with one
// worker and then two. Each worker has one core, so that two fit on two cores.
func BenchmarkSites(b *testing.B) {
	passForBinary(b)
	b.Setenv("GOMAXPROCS", "1") // for the local solver too
	jobs := make([]solver.Job, *benchSites)
	for i := range jobs {
		problem, err := neighbourhood.Realistic(500, uint64(i+1))
		must(b, err)
		jobs[i] = solver.Job{Problem: problem, Method: "auto", Effort: *benchEffort}
	}
	n := startNodes(b)
	daemon := n.connect(b, "a")
	daemon.config.WorkerWait = 24 * time.Hour
	queue := daemon.Queue(solver.Func(func(context.Context, solver.Job) (*grid.Plan, error) {
		return nil, errors.New("no worker solved a job")
	}), func(string) {})
	local := solver.Child{Command: []string{testenv.Binary(b), solver.ChildCommand}}
	timed := func(b *testing.B, s solver.Solver, job solver.Job) float64 {
		began := time.Now()
		_, err := s.Solve(b.Context(), job)
		must(b, err)
		return time.Since(began).Seconds()
	}
	night := func(b *testing.B) {
		for b.Loop() {
			var all errgroup.Group
			for _, job := range jobs {
				all.Go(func() error { _, err := queue.Solve(b.Context(), job); return err })
			}
			must(b, all.Wait())
		}
		b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/night")
	}

	n.startWorker(b)
	// The base case takes no search, so the difference is the queue's own cost.
	b.Run("overhead", func(b *testing.B) {
		var extra []float64
		for b.Loop() {
			for _, job := range jobs[:min(len(jobs), 31)] {
				job.Method = "base"
				extra = append(extra, timed(b, queue, job)-timed(b, local, job))
			}
		}
		body, err := encode(jobs[0])
		must(b, err)
		slices.Sort(extra)
		b.ReportMetric(1000*extra[len(extra)/2], "median-ms/job")
		b.ReportMetric(float64(len(body))/1024, "KiB/job")
	})
	b.Run("default-effort", func(b *testing.B) {
		job := jobs[0]
		job.Effort = 1
		for b.Loop() {
			b.ReportMetric(timed(b, queue, job), "s/site")
		}
	})
	b.Run("one-worker", night)
	n.startWorker(b)
	b.Run("two-workers", night)
}
