package highs

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/tetratelabs/wazero/api"
)

// ErrAbandoned is returned when a run that had to stop left no outcome.
var ErrAbandoned = errors.New("HiGHS was stopped before it had a result")

// Job is a minimization, with its matrix stored row by row.
type Job struct {
	Offset             float64
	Cost, Lower, Upper []float64
	Integer            []int32 // nil for a linear program

	RowLower, RowUpper []float64
	RowStart, Index    []int32
	Value              []float64

	StartIndex []int32
	StartValue []float64

	Options map[string]string
	// Ticks limits the work; see meter. Zero means no limit.
	Ticks int64
}

// Some of HiGHS's model statuses.
const (
	Optimal               = 7
	Infeasible            = 8
	UnboundedOrInfeasible = 9
	Unbounded             = 10
	ObjectiveBound        = 11
	SolutionLimit         = 16
)

// Outcome is what HiGHS reports about a job.
type Outcome struct {
	Status                int
	Values, Duals         []float64 // nil without a feasible solution
	Objective, DualBound  float64
	Nodes                 int
	Ticks                 int64
	Cancelled, OutOfTicks bool
}

// grace is how long a cancelled run has to hand over its best solution.
const grace = 250 * time.Millisecond

// Run solves a job, and returns within a moment of the end of ctx.
func Run(ctx context.Context, job Job) (Outcome, error) {
	err := Load(ctx)
	if ctx.Err() != nil {
		return Outcome{}, ErrAbandoned
	}
	if err != nil {
		return Outcome{}, err
	}
	type answer struct {
		outcome Outcome
		err     error
	}
	c, answers := &clock{maxTicks: job.Ticks}, make(chan answer, 1)
	go func() {
		outcome, err := shared.engine.run(c, job)
		answers <- answer{outcome, err}
	}()
	select {
	case a := <-answers:
		return a.outcome, a.err
	case <-ctx.Done():
		c.cancelled.Store(true)
	}
	select {
	case a := <-answers:
		return a.outcome, a.err
	case <-time.After(grace):
		c.abandoned.Store(true)
		return Outcome{}, ErrAbandoned
	}
}

func (e *engine) run(c *clock, job Job) (Outcome, error) {
	in, err := e.acquire()
	if err != nil {
		return Outcome{}, err
	}
	defer e.release(in)

	ctx := context.WithValue(context.Background(), clockKey{}, c)
	solver := in.call(ctx, fnCreate)
	in.pass(ctx, solver, job)
	in.call(ctx, fnRun, solver)
	outcome := in.outcome(ctx, solver, job)
	outcome.Ticks, outcome.Cancelled, outcome.OutOfTicks = c.ticks, c.cancelled.Load(), c.outOfTicks()
	if errors.Is(in.err, errAborted) {
		return Outcome{}, errAborted // without wazero's stack trace
	}
	return outcome, in.err
}

func (in *instance) pass(ctx context.Context, solver uint64, job Job) {
	const rowWise, minimize = 2, 1
	require := func(what string, status uint64) {
		if api.DecodeI32(status) < 0 && in.err == nil {
			in.err = fmt.Errorf("HiGHS refused %s", what)
		}
	}
	set := func(name, value string) {
		require("the option "+name, in.call(ctx, fnSetStringOption, solver, in.putString(ctx, name), in.putString(ctx, value)))
	}
	set("output_flag", "false")
	set("time_limit", fmt.Sprint(timeLimitSeconds))
	for _, name := range slices.Sorted(maps.Keys(job.Options)) {
		set(name, job.Options[name])
	}
	var integer uint64
	if job.Integer != nil {
		integer = in.putInts(ctx, job.Integer)
	}
	require("the model, whose numbers may be too large", in.call(ctx, fnPassMip, solver,
		uint64(len(job.Cost)), uint64(len(job.RowStart)), uint64(len(job.Index)), rowWise, minimize, api.EncodeF64(job.Offset),
		in.putFloats(ctx, job.Cost), in.putFloats(ctx, job.Lower), in.putFloats(ctx, job.Upper),
		in.putFloats(ctx, job.RowLower), in.putFloats(ctx, job.RowUpper),
		in.putInts(ctx, job.RowStart), in.putInts(ctx, job.Index), in.putFloats(ctx, job.Value), integer))
	if len(job.StartIndex) > 0 {
		require("the start", in.call(ctx, fnSetSparseSolution, solver,
			uint64(len(job.StartIndex)), in.putInts(ctx, job.StartIndex), in.putFloats(ctx, job.StartValue)))
	}
}

func (in *instance) outcome(ctx context.Context, solver uint64, job Job) Outcome {
	const feasible = 2
	out := Outcome{
		Status:    int(in.call(ctx, fnGetModelStatus, solver)),
		DualBound: math.Inf(-1),
	}
	// The count is negative if the search never began, and the bound is then meaningless.
	if nodes := int64(in.info(ctx, fnGetInt64Info, solver, "mip_node_count")); job.Integer != nil && nodes >= 0 {
		out.Nodes = int(nodes)
		out.DualBound = math.Float64frombits(in.info(ctx, fnGetDoubleInfo, solver, "mip_dual_bound"))
	}
	if in.info(ctx, fnGetIntInfo, solver, "primal_solution_status") != feasible {
		return out
	}
	out.Objective = math.Float64frombits(in.info(ctx, fnGetDoubleInfo, solver, "objective_function_value"))
	values, _ := in.alloc(ctx, 8*len(job.Cost))
	duals, _ := in.alloc(ctx, 8*len(job.RowStart))
	in.call(ctx, fnGetSolution, solver, values, 0, 0, duals)
	out.Values = in.getFloats(values, len(job.Cost))
	if job.Integer == nil {
		out.Duals = in.getFloats(duals, len(job.RowStart))
	}
	return out
}
