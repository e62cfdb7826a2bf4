package cli

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"offpeak/daemon"
	"offpeak/internal/cli/service"
	"offpeak/internal/execmem"
	"offpeak/web"
)

// Serve is `offpeak serve`.
type Serve struct{ Config ConfigFile }

// Run runs the daemon until ctx ends, and reloads its configuration on SIGHUP.
func (s *Serve) Run(ctx context.Context, _ Console) error {
	reloads := make(chan os.Signal, 1)
	signal.Notify(reloads, syscall.SIGHUP)
	config, err := s.Config.load()
	if err != nil {
		return err
	}
	const budgetBytes = 840 << 20 // leaves room under 1 GiB for the program and the database's mapped pages
	go service.LimitMemory(ctx, budgetBytes)
	d, err := daemon.Start(ctx, config, daemon.Options{Handler: web.New})
	if err != nil {
		return err
	}
	defer d.Close()
	warnOfSlowSolver(d.Log())
	stopping := service.Ready(ctx, d.Alive)
	defer stopping()
	for {
		select {
		case <-reloads:
			service.Reload(func() { _ = d.Reload(s.Config.Path) }) // it logs a failure, and carries on
		case <-ctx.Done():
			d.Log().Info("stopping")
			return nil
		}
	}
}

// warnOfSlowSolver speaks for the solver's processes, whose own output is read only if they crash.
func warnOfSlowSolver(log *slog.Logger) {
	if !execmem.Allowed() {
		log.Warn(execmem.Warning)
	}
}
