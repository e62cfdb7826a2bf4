package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"offpeak/grid"
	"offpeak/internal/files/textfile"
	"offpeak/pricing"
)

// Solve is `offpeak solve`.
type Solve struct {
	Path    string
	Options pricing.Options
	// Margin, unless nil, replaces the file's.
	Margin *float64
	JSON   bool
}

// Run solves the problem file, and prints the plan.
func (s *Solve) Run(ctx context.Context, console Console) error {
	options, began := s.Options, time.Now()
	if options.Effort == 0 {
		return errors.New("--effort: must be above 0")
	}
	p, err := readProblem(ctx, s.Path, console.In)
	if err != nil {
		return err
	}
	if s.Margin != nil {
		p.Margin = *s.Margin
	}
	if options.TimeLimit > 0 { // reading counts too
		options.TimeLimit = max(options.TimeLimit-time.Since(began), time.Nanosecond)
	} else if options.Method == "exact" {
		fmt.Fprintln(console.Err, "exact runs until the optimum is proven, which can take hours; Ctrl-C prints the best plan so far")
	}
	stop := console.showSolveTime()
	plan, err := pricing.Solve(ctx, p, options)
	stop()
	if err != nil {
		return err
	}
	if s.JSON {
		return writeSolution(console.Out, p, plan)
	}
	return writeSummary(console.Out, p, plan, time.Since(began))
}

// readProblem reads a problem file, or stdin for "-".
func readProblem(ctx context.Context, path string, stdin io.Reader) (*grid.Problem, error) {
	p, err := interruptible(ctx, func() (*grid.Problem, error) {
		text, err := readText(path, stdin)
		if err != nil {
			return nil, err
		}
		p, err := grid.ParseProblem(text)
		if err != nil && path != "-" {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		return p, err
	})
	if err != nil && ctx.Err() != nil {
		return nil, fmt.Errorf("interrupted while reading %s", path)
	}
	return p, err
}

func readText(path string, stdin io.Reader) ([]byte, error) {
	if path != "-" {
		return textfile.Read(path)
	}
	data, err := io.ReadAll(stdin)
	if err != nil {
		return nil, err
	}
	text, _, err := textfile.Convert(data)
	return text, err
}
