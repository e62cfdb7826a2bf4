package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/internal/study/replay"
	"offpeak/pricing"
)

func init() { root.AddCommand(replayCommand()) }

// replayFlags are those of a replay from the store, which one from files shares.
type replayFlags struct {
	config    *configFile
	site      *string
	days      *dayRange
	overrides cycle.Overrides
	timeLimit time.Duration
	tariffs   replay.Tariffs
	revision  int
	parallel  int
	problem   bool
}

func replayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay [DATE]",
		Short: "Replay stored days, or days from your own files, against three baselines",
		Long: `Replay days from the store or, with --requests, from files. Nothing is stored or published.

From the store, each plan is solved again from its inputs: as it was, or with overrides.
From files, the days are planned night after night, as the daemon would plan them.
Either is set against the flat tariff, a day and night tariff, and homes following the spot price.`,
		Example: `  offpeak replay 2026-03-24 --peak-cost 2
  offpeak replay --requests sessions.csv --prices elspot-2019.csv --prices-column Tr.heim --html report.html`,
		Args: cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f := replayFlags{config: configFlag(cmd), site: siteFlag(cmd), days: dayRangeFlags(cmd)}
	output := replayOutputFlags(cmd)
	flags.Var(optionalNumber{&f.overrides.PeakCost}, "peak-cost", "money per kW of peak")
	flags.Var(optionalNumber{&f.overrides.PriceMax}, "price-max", "the ceiling, and the flat tariff")
	flags.Var(optionalNumber{&f.overrides.DelayCost}, "delay-cost", "money per kWh and hour of delay, for every device")
	flags.Var(optionalNumber{&f.overrides.Margin}, "margin", "money per kWh by which a delayed run must beat every earlier one")
	flags.StringVar(&f.overrides.Method, "method", "", "one of "+strings.Join(pricing.Methods(), ", "))
	flags.Var(optionalNumber{&f.overrides.Effort}, "effort", "scales the work of each plan")
	flags.DurationVar(&f.timeLimit, "time-limit", 0, "cuts each plan off")
	flags.StringVar(&f.tariffs.Night, "night", replay.DefaultNight, "the cheap hours of the day and night baseline")
	flags.Var(optionalNumber{&f.tariffs.DayPrice}, "day-price", "its price by day (default: so that unmoved homes pay as on the flat tariff)")
	flags.Var(optionalNumber{&f.tariffs.NightPrice}, "night-price", "its price at night")
	flags.Var(optionalNumber{&f.tariffs.SpotMarkup}, "spot-markup", "what the spot baseline adds to each kWh (default: likewise)")
	flags.IntVar(&f.revision, "revision", 0, "from the store: which of a day's plans (default: its last)")
	flags.IntVar(&f.parallel, "parallel", 1, "from the store: how many days to solve at once, as with --cluster")
	flags.BoolVar(&f.problem, "problem", false, "from the store: print the day's problem file instead, for offpeak solve")
	workers, files := clusterFlag(cmd), replayFileFlags(cmd)
	cmd.MarkFlagsRequiredTogether("day-price", "night-price")
	for _, stored := range []string{"revision", "parallel", "problem"} {
		cmd.MarkFlagsMutuallyExclusive(stored, "requests")
	}

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		days, err := f.query(args)
		if err = errors.Join(err, files.check(cmd), output.check(files.requests == "")); err != nil {
			return err
		}
		planner, done, err := workers.solver(cmd, solver.InProcess{})
		if err != nil {
			return err
		}
		defer done()
		if files.requests != "" {
			result, err := files.run(cmd, f, days, planner)
			if err != nil {
				return err
			}
			return output.write(cmd, result)
		}
		return f.config.ask(admin.Read, func(client *control.Client) error {
			site, err := f.config.site(*f.site)
			if err != nil {
				return err
			}
			history := storedHistory{client, site.ID}
			if f.problem {
				return f.printProblem(cmd, history, days.First)
			}
			result, err := replay.Stored{
				History: history, First: days.First, Last: days.Last, Revision: f.revision, Overrides: f.overrides, TimeLimit: f.timeLimit,
				Tariffs: f.tariffs, Solver: planner, Parallel: f.parallel, Progress: replayProgress(cmd),
			}.Run(cmd.Context())
			if err != nil {
				return err
			}
			return output.write(cmd, result)
		})
	}
	return cmd
}

// query checks the flags that need no file, and returns the days.
func (f replayFlags) query(args []string) (admin.Query, error) {
	if len(args) > 0 {
		if _, err := cycle.ParseDate(args[0]); err != nil {
			return admin.Query{}, fmt.Errorf("%w; to replay a file, name it with --requests", err)
		}
		if *f.days != (dayRange{}) {
			return admin.Query{}, errors.New("give either a DATE or --from and --to")
		}
		*f.days = dayRange{args[0], args[0]}
	}
	days, err := f.days.query("")
	switch method := f.overrides.Method; {
	case err != nil:
		return days, err
	case method != "" && !slices.Contains(pricing.Methods(), method):
		return days, fmt.Errorf("--method: must be one of %s, got %q", strings.Join(pricing.Methods(), ", "), method)
	case f.timeLimit < 0:
		return days, fmt.Errorf("--time-limit: must be above 0, got %s", f.timeLimit)
	case (f.problem || f.revision != 0) && (days.First == "" || days.First != days.Last):
		return days, errors.New("--problem and --revision need a DATE")
	}
	return days, f.tariffs.Validate()
}

func (f replayFlags) printProblem(cmd *cobra.Command, history storedHistory, date cycle.Date) error {
	record, err := history.Record(cmd.Context(), date, f.revision)
	if err != nil {
		return err
	}
	in, err := record.Inputs.With(f.overrides)
	if err != nil {
		return err
	}
	problem, err := in.Problem()
	if err != nil {
		return err
	}
	return printIndented(cmd, problem)
}

// storedHistory reads through the daemon if it runs, and else from its database.
type storedHistory struct {
	client *control.Client
	site   string
}

func (h storedHistory) Plans(ctx context.Context, first, last cycle.Date) ([]cycle.Plan, error) {
	return admin.Plans.Call(ctx, h.client, admin.Query{Site: h.site, First: first, Last: last})
}

func (h storedHistory) Record(ctx context.Context, date cycle.Date, revision int) (cycle.Record, error) {
	return admin.Record.Call(ctx, h.client, admin.PlanKey{Site: h.site, Date: date, Revision: revision})
}

func (h storedHistory) Days(ctx context.Context, date cycle.Date) ([]cycle.HouseholdDay, error) {
	return admin.Days.Call(ctx, h.client, admin.Query{Site: h.site, First: date})
}

// replayProgress draws a bar on standard error, from the first day that is done.
func replayProgress(cmd *cobra.Command) replay.Progress {
	var bar *progressbar.ProgressBar
	return func(done, total int) {
		if bar == nil {
			bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(cmd.ErrOrStderr()), progressbar.OptionSetDescription("days"),
				progressbar.OptionShowCount(), progressbar.OptionThrottle(time.Second), progressbar.OptionOnCompletion(func() { cmd.PrintErrln() }))
		}
		_ = bar.Set(done) // a bar that cannot be drawn is no reason to stop
	}
}

// optionalNumber is a flag that leaves a pointer nil unless it is given, since zero is a value.
type optionalNumber struct{ value **float64 }

func (o optionalNumber) Type() string { return "number" }

func (o optionalNumber) String() string {
	return fmt.Sprint(*cmp.Or(*o.value, new(float64)))
}

func (o optionalNumber) Set(text string) error {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return errors.New("must be a number")
	}
	*o.value = &number
	return nil
}
