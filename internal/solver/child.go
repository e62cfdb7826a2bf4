package solver

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"time"

	"offpeak/grid"
	"offpeak/scheduler"
)

// ChildCommand is the hidden subcommand that calls Serve.
const ChildCommand = "solve-job"

// How a child can fail, beside crashing.
var (
	// ErrOverrun means that it was killed for running past its time limit.
	ErrOverrun = errors.New("the solver overran its time limit")
	// ErrMemory means that it was refused memory.
	ErrMemory = errors.New("the solver ran out of memory")
	// ErrUnverified means that it sent a plan that does not pass the verifier.
	ErrUnverified = errors.New("the solver's plan failed verification")
)

const defaultGrace = 15 * time.Second

// Child solves each job in a new process of low priority, which reports its
// plans as it finds them. Go cannot pre-empt WebAssembly, so HiGHS would
// otherwise stall the parent too.
type Child struct {
	// Command starts a process that calls Serve. Empty means this program's ChildCommand.
	Command []string
	// MemoryLimitMiB caps the child's memory, on Linux. Zero means no cap.
	MemoryLimitMiB int
	// Grace is how long past the time limit the child may live. Zero means 15 s.
	Grace time.Duration
}

// childInput is what the parent sends to the child. Standard input then stays open for as long as
// the parent lives.
type childInput struct {
	Job            Job `json:"job"`
	MemoryLimitMiB int `json:"memory_limit_mib"`
}

// report is one line of the child's output.
type report struct {
	Plan  *grid.Plan `json:"plan,omitempty"`
	Final bool       `json:"final,omitempty"`
	Error string     `json:"error,omitempty"`
}

// Solve runs the job in a child. A plan returned beside an error is marked as cut off.
func (c Child) Solve(ctx context.Context, job Job) (*grid.Plan, error) {
	if job.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, job.TimeLimit+cmp.Or(c.Grace, defaultGrace), ErrOverrun)
		defer cancel()
	}
	best, err := c.run(ctx, job)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	if err != nil && best != nil {
		best.CutOff = true
	}
	return best, err
}

func (c Child) run(ctx context.Context, job Job) (*grid.Plan, error) {
	command := c.Command
	if len(command) == 0 {
		self, err := executable()
		if err != nil {
			return nil, err
		}
		command = []string{self, ChildCommand}
	}
	var complaints stderrLog
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Stderr, cmd.WaitDelay = &complaints, time.Second
	input, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	output, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := startInBackground(cmd); err != nil {
		return nil, fmt.Errorf("starting the solver: %w", err)
	}
	go func() {
		if json.NewEncoder(input).Encode(childInput{job, c.MemoryLimitMiB}) != nil {
			input.Close() // the child fails in turn, and says why
		}
	}()

	best, err := collect(output, job.Problem)
	if !errors.Is(err, errNoAnswer) {
		_ = cmd.Cancel() // it has nothing more to say
		_ = cmd.Wait()
		return best, err
	}
	input.Close()
	exit := cmd.Wait()
	if complaints.outOfMemory() {
		return best, ErrMemory
	}
	return best, fmt.Errorf("the solver crashed (%w)%s", cmp.Or(exit, errNoAnswer), complaints.summary())
}

var errNoAnswer = errors.New("no answer")

// collect reads reports up to the last and returns the best plan that passed.
func collect(output io.Reader, problem *grid.Problem) (best *grid.Plan, err error) {
	for reports := json.NewDecoder(output); ; {
		var r report
		if err := reports.Decode(&r); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return best, errNoAnswer
		} else if err != nil {
			return best, fmt.Errorf("the solver's answer is unreadable: %w", err)
		}
		if r.Plan == nil {
			return best, fmt.Errorf("the solver failed: %s", r.Error)
		}
		if err := scheduler.Verify(problem, r.Plan); err != nil {
			return best, fmt.Errorf("%w: %w", ErrUnverified, err)
		}
		if r.Final {
			return r.Plan, nil
		}
		if best == nil || r.Plan.NetRevenue >= best.NetRevenue {
			best = r.Plan
		}
	}
}

// stderrLog keeps the start of the child's standard error, where a crash gives its reason.
type stderrLog struct{ text strings.Builder }

func (l *stderrLog) Write(p []byte) (int, error) {
	const keep = 4096
	l.text.Write(p[:min(len(p), keep-l.text.Len())])
	return len(p), nil
}

func (l *stderrLog) outOfMemory() bool {
	text := l.text.String()
	// When the garbage collector is refused memory, it may crash on a nil pointer without a Go
	// panic.
	collectorFailed := strings.HasPrefix(text, "SIGSEGV") && strings.Contains(text, "addr=0x0\n")
	noStack := strings.Contains(text, "pthread_create failed")
	return collectorFailed || noStack || strings.Contains(text, "out of memory") || strings.Contains(text, "cannot allocate memory")
}

func (l *stderrLog) summary() string {
	paragraph, _, _ := strings.Cut(strings.TrimSpace(l.text.String()), "\n\n")
	if paragraph == "" {
		return ""
	}
	return ": " + strings.ReplaceAll(paragraph, "\n", "; ")
}
