package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/internal/study/replay"
	"offpeak/pricing"
)

// Replay is `offpeak replay`. It replays files if Files names requests or devices, and else the store.
type Replay struct {
	Site SiteChoice
	// Date stands for a range of one day.
	Date      string
	Days      DayRange
	Overrides cycle.Overrides
	TimeLimit time.Duration
	Tariffs   replay.Tariffs
	Workers   Workers
	Output    ReplayOutput
	Files     ReplayFiles

	// These apply only to a replay from the store.
	Revision, Parallel int
	Problem            bool
}

// Run replays the days, and prints the result.
func (r *Replay) Run(ctx context.Context, console Console) error {
	fromStore := r.Files.Requests.Path == "" && r.Files.Devices == ""
	days, daysErr := r.days()
	if err := errors.Join(daysErr, r.check(), r.Files.check(), r.Output.check(fromStore)); err != nil {
		return err
	}
	planner, done, err := r.Workers.solver(console, solver.InProcess{})
	if err != nil {
		return err
	}
	defer done()
	if fromStore {
		return r.fromStore(ctx, console, days, planner)
	}
	return r.fromFiles(ctx, console, days, planner)
}

func (r *Replay) days() (admin.Query, error) {
	span := r.Days
	if r.Date != "" {
		if _, err := cycle.ParseDate(r.Date); err != nil {
			return admin.Query{}, fmt.Errorf("%w; to replay a file, name it with --requests", err)
		}
		if span != (DayRange{}) {
			return admin.Query{}, errors.New("give either a DATE or --from and --to")
		}
		span = DayRange{r.Date, r.Date}
	}
	days, err := span.query("")
	if err == nil && (r.Problem || r.Revision != 0) && (days.First == "" || days.First != days.Last) {
		err = errors.New("--problem and --revision need a DATE")
	}
	return days, err
}

func (r *Replay) check() error {
	if method := r.Overrides.Method; method != "" && !slices.Contains(pricing.Methods(), method) {
		return fmt.Errorf("--method: must be one of %s, got %q", strings.Join(pricing.Methods(), ", "), method)
	}
	if r.TimeLimit < 0 {
		return fmt.Errorf("--time-limit: must be above 0, got %s", r.TimeLimit)
	}
	return r.Tariffs.Validate()
}

func (r *Replay) fromStore(ctx context.Context, console Console, days admin.Query, planner solver.Solver) error {
	return r.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		history := storedHistory{client, site.ID}
		if r.Problem {
			return r.writeProblem(ctx, console.Out, history, days.First)
		}
		result, err := replay.Stored{
			History: history, First: days.First, Last: days.Last, Revision: r.Revision, Overrides: r.Overrides, TimeLimit: r.TimeLimit,
			Tariffs: r.Tariffs, Solver: planner, Parallel: r.Parallel, Progress: dayBar(console.Err),
		}.Run(ctx)
		if err != nil {
			return err
		}
		return r.Output.write(console.Out, result)
	})
}

func (r *Replay) writeProblem(ctx context.Context, w io.Writer, history storedHistory, date cycle.Date) error {
	record, err := history.Record(ctx, date, r.Revision)
	if err != nil {
		return err
	}
	in, err := record.Inputs.With(r.Overrides)
	if err != nil {
		return err
	}
	problem, err := in.Problem()
	if err != nil {
		return err
	}
	return writeJSON(w, problem)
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
