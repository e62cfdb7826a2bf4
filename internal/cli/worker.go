package cli

import (
	"context"
	"fmt"
	"log/slog"
	"os"

	"offpeak/internal/cli/service"
	"offpeak/internal/cluster"
	"offpeak/internal/solver"
)

// Worker is `offpeak worker`.
type Worker struct {
	// Queue has what flags set directly. Run fills in the rest.
	Queue cluster.Worker
	Child solver.Child
}

// Run solves jobs until ctx ends.
func (w *Worker) Run(ctx context.Context, console Console) error {
	worker := w.Queue
	if worker.Jobs < 1 || w.Child.MemoryLimitMiB < 0 {
		return fmt.Errorf("--jobs is %d and must be 1 or more; --memory-limit-mib is %d and must be 0 or more", worker.Jobs, w.Child.MemoryLimitMiB)
	}
	host, _ := os.Hostname()
	worker.Name = fmt.Sprintf("%s:%d", host, os.Getpid())
	worker.Solver, worker.Log = w.Child, console.logger(slog.LevelInfo)
	warnOfSlowSolver(worker.Log)
	stopping := service.Ready(ctx, nil)
	defer stopping()
	return worker.Run(ctx)
}
