package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/pricing"
	"offpeak/scheduler"
)

// lateness is how long after its time a run counts as having been missed.
const lateness = 2 * time.Minute

func (s *site) planLoop() {
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.planDue:
			_ = s.planning.with(s.ctx, s.planIfDue) // it reports its failures, and is tried again in a minute
			s.fetchDue.send()
		}
	}
}

// planIfDue makes the plan that is due, if one is. The caller holds s.planning.
func (s *site) planIfDue() error {
	now := s.clock.Now()
	date, due := s.due(now)
	if !due {
		s.caughtUp = true
		return nil
	}
	if s.firstOpened.IsZero() && !s.caughtUp { // the first run since the daemon was away
		s.awaitBacklog()
		s.caughtUp = true
		return s.planIfDue()
	}
	latest, _ := s.board.current()
	if s.awaitsSpot(date, now) {
		date = s.config.Date(now) // while tomorrow waits, today still needs a plan
		if latest.Date >= date {
			return nil
		}
	}
	if at, fires := s.config.PlanTime(date); fires && now.Sub(at) > lateness && latest.ID != "" && s.awaited != date {
		s.fault(faultMissedRun, "a run was missed; catching up", fmt.Errorf("it was due at %s", at.Format(time.RFC3339)), "date", date, "latest", latest.ID)
	}
	if _, err := s.plan(date, false); err != nil {
		return err
	}
	s.prune(s.daemon.config.Load().RetentionDays)
	return nil
}

// planNow plans tomorrow. Once begun, that goes on even if the caller leaves.
func (s *site) planNow(ctx context.Context) (cycle.Plan, error) {
	var plan cycle.Plan
	done := make(chan error, 1)
	go func() {
		done <- s.planning.with(s.ctx, func() (err error) {
			err = ctx.Err()
			if err == nil {
				plan, err = s.plan(s.config.Date(s.clock.Now()).AddDays(1), true)
			}
			return err
		})
	}()
	select {
	case <-ctx.Done():
		return cycle.Plan{}, ctx.Err()
	case err := <-done:
		if s.ctx.Err() != nil && err != nil {
			err = errors.New("the site stopped before the plan was made")
		}
		return plan, err
	}
}

// plan makes, verifies and stores the plan for date. It needs the planning turn.
func (s *site) plan(date cycle.Date, byHand bool) (plan cycle.Plan, err error) {
	s.solving.Store(true)
	defer s.solving.Store(false)
	began := time.Now()
	err = s.unlessPanic(func() (err error) {
		plan, err = s.makePlan(date, s.forecast(date, byHand))
		return err
	})
	if err != nil {
		if s.ctx.Err() == nil {
			s.fault(faultPlan, "cannot plan; what is published stands", err, "date", date)
			s.stands(faultPlan, "", finding{text: fmt.Sprintf("the plan for %s could not be made; what is published stands, and the log says why", date)})
		}
		return cycle.Plan{}, err
	}
	s.mended(faultPlan, "")
	s.alerts.due.send()
	if plan.SpotStandIn {
		s.fault(faultSpotLate, "spot prices are missing; the plan goes out on a stand-in", errors.New(strings.Join(plan.Notes, "; ")), "plan", plan.ID)
	}
	s.metrics.plans.WithLabelValues(s.config.ID, strconv.FormatBool(plan.Fallback != "")).Inc()
	log := s.log
	if gain := plan.ProvenGain(); gain != nil {
		log = log.With("gain", gain.Planned, "most_gain", gain.Most)
	}
	log.Info("planned", "plan", plan.ID, "method", plan.Method, "devices", plan.Devices, "peak_kw", plan.Planned.PeakKW,
		"base_peak_kw", plan.BaseCase.PeakKW, "gap", plan.Gap, "fallback", plan.Fallback, "took", time.Since(began).Round(time.Millisecond))
	return plan, nil
}

func (s *site) makePlan(date cycle.Date, forecast cycle.Forecast) (plan cycle.Plan, err error) {
	inputs, err := s.prepare(date, forecast)
	if err != nil {
		return plan, err
	}
	problem, err := inputs.Problem()
	if err != nil {
		return plan, err
	}
	solution, fallback := s.solve(problem)
	err = s.change(func(now time.Time) (_ traffic, err error) {
		plan, err = s.state.Adopt(inputs, solution, fallback, now)
		return traffic{}, err
	})
	return plan, err
}

func (s *site) prepare(date cycle.Date, forecast cycle.Forecast) (*cycle.Inputs, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state.Prepare(date, forecast, s.clock.Now())
}

// solve always returns a solution, and says why if it is not the solver's finished one.
func (s *site) solve(problem *grid.Problem) (solution *grid.Plan, fallback string) {
	by := s.daemon.solver
	if problem.DeviceCount()+len(problem.Expected) == 0 {
		by = s.daemon.local // not worth a wait for workers
	}
	job := solver.Job{Problem: problem, Method: s.config.Method, Seed: s.config.Seed, Effort: s.config.Effort, TimeLimit: s.config.TimeLimit}
	began := time.Now()
	err := s.unlessPanic(func() (err error) {
		solution, err = by.Solve(s.ctx, job)
		return err
	})
	s.metrics.solveSeconds.Observe(time.Since(began).Seconds())
	if s.ctx.Err() != nil {
		return nil, "" // a site that has stopped must not store a plan
	}
	if solution != nil {
		if flaw := scheduler.Verify(problem, solution); flaw != nil {
			solution, err = nil, fmt.Errorf("%w: %w", solver.ErrUnverified, flaw)
		}
	}
	if err == nil && !solution.CutOff {
		return solution, ""
	}
	if err == nil {
		err = solver.ErrOverrun
	}
	instead := "the best verified plan so far goes out"
	if solution == nil || !beatsBaseCase(problem, solution) {
		solution, instead = baseCase(s.ctx, problem), "the base case goes out"
	}
	kind, reason := solverFault(err)
	s.fault(kind, reason+"; "+instead, err)
	return solution, reason + "; " + instead
}

// beatsBaseCase puts the feeder's limit before net revenue.
func beatsBaseCase(problem *grid.Problem, solution *grid.Plan) bool {
	beats := func(peakKW, netRevenue, basePeakKW, baseNetRevenue float64) bool {
		return cmp.Or(cmp.Compare(problem.OverloadKW(basePeakKW), problem.OverloadKW(peakKW)), cmp.Compare(netRevenue, baseNetRevenue)) > 0
	}
	if o := solution.Expected; o != nil {
		return beats(o.Planned.PeakKW, o.Planned.NetRevenue, o.BaseCase.PeakKW, o.BaseCase.NetRevenue)
	}
	base := scheduler.Base(problem)
	return beats(solution.PeakKW, solution.NetRevenue, base.PeakKW, base.NetRevenue)
}

// baseCase returns the plan in which nothing moves, with a bound if one can be computed.
func baseCase(ctx context.Context, problem *grid.Problem) *grid.Plan {
	if plan, err := pricing.Solve(ctx, problem, pricing.Options{Method: "base"}); err == nil {
		return plan
	}
	return scheduler.Base(problem)
}

// solverFault gives a reason that is fit to publish: the error itself may name a household.
func solverFault(err error) (kind fault, reason string) {
	for cause, kind := range map[error]fault{
		solver.ErrOverrun: faultSolverOverrun, solver.ErrMemory: faultSolverMemory, solver.ErrUnverified: faultSolverInvalid,
	} {
		if errors.Is(err, cause) {
			return kind, cause.Error()
		}
	}
	return faultSolverCrash, "the solver failed"
}

// prune deletes history past retention_days. It counts days that have a plan, not calendar days, so
// that a wrong clock cannot wipe out the history.
func (s *site) prune(keepDays int) {
	if keepDays == 0 {
		return
	}
	kept, err := s.store.Plans(s.config.ID, "", s.config.Date(s.clock.Now()), keepDays)
	deleted := 0
	if len(kept) == keepDays {
		deleted, err = s.store.Prune(s.config.ID, kept[keepDays-1].Date)
	}
	if err != nil {
		s.fault(faultStore, "cannot delete old history", err)
	} else if deleted > 0 {
		s.log.Info("deleted old history", "before", kept[keepDays-1].Date, "records", deleted)
	}
}
