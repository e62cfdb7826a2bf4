package cli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/sync/errgroup"

	"offpeak/internal/study/experiment"
	"offpeak/internal/study/recipe"
)

// Experiment is `offpeak experiment`.
type Experiment struct {
	Families, Windows []string
	Instances         int
	Large             bool
	Seed              uint64
	Work              float64
	Format            Format
}

// maxInstances is a hundred times the paper's number.
const maxInstances = 1000

// Run solves the instances on all cores, and prints the results that it has, even after a failure.
func (e *Experiment) Run(ctx context.Context, console Console) error {
	if err := e.validate(); err != nil {
		return err
	}
	trials, err := e.solveAll(ctx, console, e.instances())
	return errors.Join(err, printExperiment(console, e.Format, trials))
}

func (e *Experiment) validate() error {
	for _, family := range e.Families {
		if !slices.Contains(experiment.Families, family) {
			return fmt.Errorf("--families: must be pre, non or mix, got %q", family)
		}
	}
	for _, windows := range e.Windows {
		if !slices.Contains(experiment.Windows, recipe.Windows(windows)) {
			return fmt.Errorf("--windows: must be wide or narrow, got %q", windows)
		}
	}
	switch {
	case len(e.Families) == 0 || len(e.Windows) == 0:
		return errors.New("--families and --windows: must not be empty")
	case e.Instances < 1 || e.Instances > maxInstances:
		return fmt.Errorf("--instances: must be from 1 to %d, got %d", maxInstances, e.Instances)
	case !(e.Work > 0) || math.IsInf(e.Work, 0):
		return fmt.Errorf("--work: must be a number above 0, got %g", e.Work)
	}
	return nil
}

// instances are in order of seed, so that a run that is interrupted has some of every kind.
func (e *Experiment) instances() (all []experiment.Instance) {
	for i := range uint64(e.Instances) {
		for _, windows := range experiment.Windows {
			for _, family := range experiment.Families {
				if slices.Contains(e.Families, family) && slices.Contains(e.Windows, string(windows)) {
					all = append(all, experiment.Instance{Family: family, Windows: windows, Large: e.Large, Seed: e.Seed + i})
				}
			}
		}
	}
	return all
}

func (e *Experiment) solveAll(ctx context.Context, console Console, instances []experiment.Instance) ([]experiment.Trial, error) {
	trials, done := make([][]experiment.Trial, len(instances)), 0
	var progress sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, in := range instances {
		group.Go(func() (err error) {
			if trials[i], err = in.Run(ctx, e.Work); err != nil {
				return err
			}
			progress.Lock()
			defer progress.Unlock()
			done++
			fmt.Fprintf(console.Err, "%d/%d %s, %s windows, seed %d\n", done, len(instances), in.Family, in.Windows, in.Seed)
			return nil
		})
	}
	err := group.Wait()
	return slices.Concat(trials...), err
}

// printExperiment prints the means at each peak cost and, for people, a summary over all five.
func printExperiment(console Console, format Format, trials []experiment.Trial) error {
	means := newListing("family", "windows", "peak_cost", "proven", "base_kw", "best_kw", "ph_kw", "psh_kw", "base_net", "best_net")
	gaps := slices.DeleteFunc(slices.Clone(experiment.Plans), func(plan string) bool { return plan == experiment.Base || plan == experiment.Best })
	for _, plan := range gaps {
		means.rows[0] = append(means.rows[0], plan+"_gap_%")
	}
	summary := newListing("family", "windows", "plan", "peak_cut_%", "gain_%", "gap_%", "share_of_gain_%")
	for _, windows := range experiment.Windows {
		for _, family := range experiment.Families {
			rows := experiment.Table(trials, family, windows)
			if len(rows) == 0 {
				continue
			}
			for _, row := range rows {
				means.add(append([]string{family, string(windows)}, meanCells(row, gaps)...)...)
			}
			for _, plan := range experiment.Plans[1:] {
				f := experiment.Compare(plan, rows...)
				summary.add(family, string(windows), plan, numberCell(f.PeakCut, 1), numberCell(f.Gain, 2), numberCell(f.Gap, 2), numberCell(f.Share, 1))
			}
		}
	}
	if err := printListing(console, format, trials, means, "nothing was solved"); err != nil || !format.forPeople() || len(trials) == 0 {
		return err
	}
	fmt.Fprintln(console.Out)
	return summary.writeText(console.Out)
}

func meanCells(row experiment.Row, gaps []string) []string {
	cells := []string{numberCell(row.PeakCost, 0), strconv.Itoa(row.Proven)}
	for _, plan := range []string{experiment.Base, experiment.Best, "ph", "psh"} {
		cells = append(cells, numberCell(row.Means[plan].PeakKW, 1))
	}
	cells = append(cells, numberCell(row.Means[experiment.Base].NetRevenue, 0), numberCell(row.Means[experiment.Best].NetRevenue, 0))
	for _, plan := range gaps {
		cells = append(cells, numberCell(experiment.Compare(plan, row).Gap, 2))
	}
	return cells
}
