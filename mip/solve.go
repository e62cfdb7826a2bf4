package mip

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"offpeak/mip/internal/highs"
)

// ErrUnavailable is returned when HiGHS can be neither found nor fetched.
var ErrUnavailable = highs.ErrUnavailable

// Status says why a solve ended.
type Status int

// The ways in which a solve ends.
const (
	// Interrupted: the context ended first, so another run may give another result.
	Interrupted Status = iota
	// Optimal: no solution is better by more than the gap.
	Optimal
	// Infeasible: there is no solution, or none that reaches the cut-off.
	Infeasible
	// Unbounded: solutions improve without end.
	Unbounded
	// Limited: the nodes or the work ran out.
	Limited
	// Failed: the solver met numerical trouble. Its solution, if any, is feasible.
	Failed
)

func (s Status) String() string {
	return [...]string{"interrupted", "optimal", "infeasible", "unbounded", "limited", "failed"}[s]
}

// Options steer one solve. The zero value solves to optimality.
type Options struct {
	// Start gives values of a known solution of a mixed-integer model. The integer
	// variables are enough: HiGHS completes the rest, or ignores a start that it cannot.
	Start map[Var]float64
	// Cutoff, if set, has a mixed-integer search skip whatever is worse than this.
	Cutoff *float64
	// Gap is the relative distance to the bound that counts as optimal. Zero means 1e-7.
	Gap float64
	// Nodes limits the branch-and-bound nodes; 1 is the root alone. Zero means no limit.
	Nodes int
	// Work limits the solver's steps, weighted by the model's size so that 1 takes
	// very roughly a second. Zero means no limit.
	Work float64
	// Relax ignores that variables are whole numbers.
	Relax bool
	// Prove spends no work on heuristics: for a Start that is hard to beat.
	Prove bool
	// Seed varies the solver's random choices.
	Seed int
	// Remember keeps the result for a while, for a small model that will be solved again.
	// Its Values must then not be changed.
	Remember bool
}

// Result is the outcome of a solve.
type Result struct {
	Status Status
	// Values is the best solution found, by [Var], or nil if there is none.
	Values []float64
	// Objective is the value of that solution.
	Objective float64
	// Bound is a proven limit on the objective of every solution; infinite if none is known.
	Bound float64
	// Duals holds, by [Row], the objective's change per unit that the row's limit
	// rises. Only a linear program solved to optimality has them.
	Duals []float64
	// Nodes and Work are what the solve used, in the units of [Options].
	Nodes int
	Work  float64
}

// Load makes HiGHS ready, which takes seconds the first time on a machine and a
// fraction of one afterwards. [Solve] does it too; call it early, in a goroutine,
// to overlap it with other work. If ctx ends first, loading goes on unattended.
func Load(ctx context.Context) error { return highs.Load(ctx) }

// Solve optimizes the model. When ctx ends, it returns promptly with the best
// solution so far, the status [Interrupted] and no error. Several may run at once.
func Solve(ctx context.Context, m *Model, opts Options) (Result, error) {
	unknown := Result{Bound: -m.sign() * Inf}
	if err := m.check(); err != nil {
		return unknown, err
	}
	if len(m.cost) == 0 {
		return m.constant(), nil
	}
	job := m.job(opts)
	run := highs.Run
	if opts.Remember {
		run = runOnce
	}
	out, err := run(ctx, job)
	if errors.Is(err, highs.ErrAbandoned) {
		if ctx.Err() == nil {
			unknown.Status, unknown.Work = Limited, opts.Work
		}
		return unknown, nil
	}
	if err != nil {
		return unknown, err
	}
	status := statusOf(out)
	bound := math.Inf(-1)
	switch {
	case status == Infeasible:
		bound = Inf
	case job.Integer != nil && status != Unbounded && status != Failed:
		bound = out.DualBound
	case status == Optimal:
		bound = out.Objective
	}
	if opts.Cutoff != nil && job.Integer != nil {
		bound = min(bound, m.sign()**opts.Cutoff) // what was skipped proves nothing further
	}
	result := Result{
		Status: status, Values: out.Values, Objective: m.sign() * out.Objective, Bound: m.sign() * bound,
		Nodes: out.Nodes, Work: m.work(out.Ticks),
	}
	if job.Integer == nil && status == Optimal {
		result.Duals = scaled(out.Duals, m.sign())
	}
	return result, nil
}

func statusOf(out highs.Outcome) Status {
	switch out.Status {
	case highs.Optimal:
		return Optimal
	case highs.Infeasible, highs.UnboundedOrInfeasible, highs.ObjectiveBound:
		return Infeasible
	case highs.Unbounded:
		return Unbounded
	}
	switch {
	case out.Cancelled:
		return Interrupted
	case out.OutOfTicks || out.Status == highs.SolutionLimit:
		return Limited
	}
	return Failed
}

// job states the model as a minimization.
func (m *Model) job(opts Options) highs.Job {
	// Copies, since an abandoned run may outlive the call.
	job := highs.Job{
		Offset: m.sign() * m.Offset, Cost: scaled(m.cost, m.sign()),
		Lower: slices.Clone(m.lower), Upper: slices.Clone(m.upper),
		RowLower: m.rowLower, RowUpper: m.rowUpper, RowStart: m.rowStart, Index: m.index, Value: m.value,
		Ticks:   m.ticks(opts.Work),
		Options: map[string]string{"random_seed": fmt.Sprint(opts.Seed & math.MaxInt32)},
	}
	if opts.Relax || !slices.Contains(m.integer, 1) {
		return job
	}
	job.Integer = m.integer
	job.Options["mip_rel_gap"] = fmt.Sprint(max(opts.Gap, 1e-7))
	if opts.Nodes > 0 {
		job.Options["mip_max_nodes"] = fmt.Sprint(min(opts.Nodes, math.MaxInt32))
	}
	if opts.Cutoff != nil {
		job.Options["objective_bound"] = fmt.Sprint(m.sign() * *opts.Cutoff)
	}
	if opts.Prove {
		job.Options["mip_heuristic_effort"] = "0"
		for _, heuristic := range []string{"rins", "rens", "root_reduced_cost", "feasibility_jump"} {
			job.Options["mip_heuristic_run_"+heuristic] = "false"
		}
	}
	if len(opts.Start) > 0 { // it only looks for a first solution, and is slow on small models
		job.Options["mip_heuristic_run_feasibility_jump"] = "false"
	}
	for v := range m.cost {
		if value, ok := opts.Start[Var(v)]; ok {
			job.StartIndex = append(job.StartIndex, int32(v))
			job.StartValue = append(job.StartValue, min(max(value, m.lower[v]), m.upper[v]))
		}
	}
	return job
}

// check refuses numbers that HiGHS would take without complaint or meaning.
func (m *Model) check() error {
	for _, numbers := range [][]float64{m.cost, m.value, {m.Offset}} {
		if slices.ContainsFunc(numbers, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
			return errors.New("a coefficient of the model is not a finite number")
		}
	}
	for _, limits := range [][]float64{m.lower, m.upper, m.rowLower, m.rowUpper} {
		if slices.ContainsFunc(limits, math.IsNaN) {
			return errors.New("a limit of the model is not a number")
		}
	}
	return nil
}

// constant solves a model without variables, which HiGHS only calls empty.
func (m *Model) constant() Result {
	for r := range m.rowStart {
		if m.rowLower[r] > 0 || m.rowUpper[r] < 0 {
			return Result{Status: Infeasible, Bound: m.sign() * Inf}
		}
	}
	return Result{Status: Optimal, Values: []float64{}, Objective: m.Offset, Bound: m.Offset, Duals: make([]float64, len(m.rowStart))}
}

func scaled(numbers []float64, factor float64) []float64 {
	out := make([]float64, len(numbers))
	for i, x := range numbers {
		out[i] = factor * x
	}
	return out
}
