package solver

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"sync/atomic"
	"time"

	"offpeak/grid"
)

// reportEvery keeps the reporting of improvements from slowing the search.
const reportEvery = 500 * time.Millisecond

var errOrphaned = errors.New("the parent has gone")

// Serve is the child's side of Child. It gives up when its input closes, so that
// it does not outlive a killed parent.
func Serve(ctx context.Context, input io.Reader, output io.Writer) error {
	var o childInput
	if err := json.NewDecoder(input).Decode(&o); err != nil {
		return fmt.Errorf("reading the job: %w", err)
	}
	if o.Job.Problem == nil {
		return errors.New("the job has no problem")
	}
	if o.MemoryLimitMiB > 0 {
		limit := int64(o.MemoryLimitMiB) << 20
		debug.SetMemoryLimit(limit / 4 * 3) // collect garbage well before the hard limit
		if err := limitMemory(limit); err != nil {
			return fmt.Errorf("limiting memory: %w", err)
		}
	}
	orphaned := make(chan struct{})
	go func() {
		_, _ = io.Copy(io.Discard, input)
		close(orphaned)
	}()

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var latest atomic.Pointer[grid.Plan]
	last := make(chan report, 1)
	go func() {
		plan, err := o.Job.run(ctx, latest.Store)
		if err != nil {
			last <- report{Error: err.Error()}
			return
		}
		last <- report{Plan: plan, Final: true}
	}()

	reports := json.NewEncoder(output)
	reportLatest := func() error {
		if plan := latest.Swap(nil); plan != nil {
			return reports.Encode(report{Plan: plan})
		}
		return nil
	}
	for tick := time.Tick(reportEvery); ; {
		select {
		case <-tick:
			if err := reportLatest(); err != nil {
				return err
			}
		case r := <-last:
			if !r.Final {
				return errors.Join(reportLatest(), reports.Encode(r))
			}
			return reports.Encode(r)
		case <-orphaned:
			return errOrphaned
		}
	}
}
