package replay

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
)

// History is read access to one site's stored days.
type History interface {
	// Plans returns each day's plan, newest first. An empty date does not limit.
	Plans(ctx context.Context, first, last cycle.Date) ([]cycle.Plan, error)
	// Record returns a revision of a day's plan, or the last for 0.
	Record(ctx context.Context, date cycle.Date, revision int) (cycle.Record, error)
	Days(ctx context.Context, date cycle.Date) ([]cycle.HouseholdDay, error)
}

// Stored is a replay of days that a daemon planned.
type Stored struct {
	History History
	// First and Last do not limit if they are empty.
	First, Last cycle.Date
	// Revision picks one of a day's plans. 0 is its last.
	Revision  int
	Overrides cycle.Overrides
	// TimeLimit, unless 0, replaces the stored one.
	TimeLimit time.Duration
	Tariffs   Tariffs

	Solver solver.Solver
	// Parallel is how many days are solved at once. 0 means 1.
	Parallel int
	Progress Progress
}

// Verdict says how a replayed plan stands to the stored one.
type Verdict string

// The verdicts. All but the first two explain why a plan came out differently.
const (
	Reproduced Verdict = "reproduced"
	WhatIf     Verdict = "what-if"
	// WasCutOff plans ended at their time limit, wherever the search then stood.
	WasCutOff Verdict = "was cut off"
	// WasFallback plans did not come from the solver.
	WasFallback Verdict = "was a fallback"
	// MeterErased plans have lost part of their inputs.
	MeterErased Verdict = "meter erased"
	// ReplayCutOff means that the replay ran into its own time limit.
	ReplayCutOff Verdict = "replay cut off"
	// Differs has no cause in the record. Another release's planner may have made the plan.
	Differs Verdict = "differs"
)

// Comparison is a stored plan beside its replay. The figures are of the whole horizon.
type Comparison struct {
	Verdict  Verdict    `json:"verdict"`
	Stored   cycle.Plan `json:"stored"`
	Replayed cycle.Plan `json:"replayed"`
	// Ceilings are the highest prices that the stored plan could choose.
	Ceilings []float64 `json:"ceilings"`

	site cycle.Site
	// homeLoadsKW is by meter, for the homes with a battery.
	homeLoadsKW map[string]float64
}

// patience is how many times its time limit a plan that was not cut off gets
// for being reproduced, since this machine may be slower or busier.
const patience = 10

// Run solves each day again from its stored inputs, and sets what was
// published on those days against the baselines.
func (s Stored) Run(ctx context.Context) (*Result, error) {
	if err := s.Tariffs.Validate(); err != nil {
		return nil, err
	}
	plans, err := s.History.Plans(ctx, s.First, s.Last)
	if err != nil {
		return nil, err
	}
	if len(plans) == 0 {
		return nil, errors.New("no plan is stored for these days; `offpeak history` lists those that have one")
	}
	slices.Reverse(plans)
	r := &Result{First: plans[0].Date, Last: plans[len(plans)-1].Date, Plans: make([]Comparison, len(plans))}
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(max(1, s.Parallel))
	var mu sync.Mutex
	done := 0
	for i, plan := range plans {
		group.Go(func() (err error) {
			if r.Plans[i], err = s.solveAgain(groupCtx, plan.Date); err != nil {
				return fmt.Errorf("replaying %s: %w", plan.Date, err)
			}
			mu.Lock()
			defer mu.Unlock()
			done++
			s.Progress.report(done, len(plans))
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}

	site := r.Plans[len(plans)-1].site
	published, err := s.published(ctx, site, r.First, r.Last)
	if err != nil {
		return nil, err
	}
	r.Requests = len(published.runs)
	r.assume("Offpeak's figures are those of the schedules as published, late requests included, on the forecasts that each plan used.")
	if slices.ContainsFunc(published.runs, func(r run) bool { return r.drawnShare() < 1 }) {
		r.assume("Energy that meters did not draw is in no strategy's bills or revenue, but stays in Offpeak's load as scheduled.")
	}
	r.completeStores(site, published.runs)
	if slices.ContainsFunc(plans, func(p cycle.Plan) bool { return p.ControlGroup.Share > 0 }) {
		r.assume("In Offpeak's figures the control group runs at once and pays the flat tariff. The baselines have no control group.")
	}
	if err := r.compare(ctx, site, published, s.Tariffs); err != nil {
		return nil, err
	}
	r.note(published.plans)
	if unplanned := len(daysFrom(r.First, r.Last)) - len(plans); unplanned > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%d of these days have no plan; the day before stands in for their spot prices and base load.", unplanned))
	}
	return r, nil
}

func (s Stored) solveAgain(ctx context.Context, date cycle.Date) (Comparison, error) {
	record, err := s.History.Record(ctx, date, s.Revision)
	if err != nil {
		return Comparison{}, err
	}
	stored, err := record.Inputs.Problem()
	if err != nil {
		return Comparison{}, err
	}
	in, err := record.Inputs.With(s.Overrides)
	if err != nil {
		return Comparison{}, err
	}
	job, err := newJob(in)
	if err != nil {
		return Comparison{}, err
	}
	whatIf := s.Overrides != cycle.Overrides{}
	if !whatIf && !record.Plan.CutOff && record.Plan.Fallback == "" {
		job.TimeLimit *= patience
	}
	job.TimeLimit = cmp.Or(s.TimeLimit, job.TimeLimit)
	solution, err := s.Solver.Solve(ctx, job)
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return Comparison{}, err
	}
	c := Comparison{Verdict: WhatIf, Stored: record.Plan, Ceilings: stored.PriceMax.Expand(stored.Slots), site: record.Inputs.Site, homeLoadsKW: homeLoadsKW(in)}
	if !whatIf {
		c.Verdict = judge(record, solution)
	}
	c.Replayed, err = in.Summarize(solution)
	return c, err
}

func judge(record cycle.Record, solution *grid.Plan) Verdict {
	switch {
	case record.Inputs.Erased > 0:
		return MeterErased
	case identical(record.Solution, solution):
		return Reproduced
	case record.Plan.Fallback != "":
		return WasFallback
	case record.Plan.CutOff:
		return WasCutOff
	case solution.CutOff:
		return ReplayCutOff
	}
	return Differs
}

// identical compares prices and runs to the last digit.
func identical(a, b *grid.Plan) bool {
	return slices.Equal(a.Prices, b.Prices) && slices.EqualFunc(a.Households, b.Households, func(a, b grid.Schedule) bool {
		first, errFirst := json.Marshal(a) // as stored, where an empty list is no list
		second, errSecond := json.Marshal(b)
		return errFirst == nil && errSecond == nil && bytes.Equal(first, second)
	})
}

// negligibleShare of a run is what rounding leaves where none of it was drawn.
const negligibleShare = 1e-6

// published returns the final schedules of the requests that became ready from
// first to last and drew anything, and the plans under which they ran.
func (s Stored) published(ctx context.Context, site cycle.Site, first, last cycle.Date) (p played, err error) {
	from, to := site.Horizon(first).Start, site.Horizon(last).FirmUntil
	for date, running := first, false; date <= last || running; date = date.AddDays(1) {
		days, err := s.History.Days(ctx, date)
		if err != nil {
			return p, err
		}
		running = false
		for _, day := range days {
			for _, schedule := range day.Schedules {
				if schedule.Earliest.Before(from) || !schedule.Earliest.Before(to) {
					continue
				}
				if site.Date(schedule.End.Add(-1)) > date { // a later day has its final form
					running = true
				} else if r := (run{meter: day.Meter, Schedule: schedule}); r.drawnShare() > negligibleShare {
					p.runs = append(p.runs, r)
				}
			}
		}
	}
	p.plans, err = s.History.Plans(ctx, first, last.AddDays(cycle.PlansKept))
	slices.Reverse(p.plans)
	return p, err
}
