// Package service holds what long-running commands share: reports to systemd, reloads
// on SIGHUP, and a memory limit. Outside systemd the reports do nothing.
package service

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// pingsPerTimeout leaves room for a slow or failed check before the watchdog bites.
const pingsPerTimeout = 4

// Ready reports that start-up is over and, once ctx ends, that the command is
// stopping. In between it feeds the watchdog whenever alive, if given, succeeds.
// Call the result before exiting, or the exit may overtake the last report.
func Ready(ctx context.Context, alive func(context.Context) error) (stopping func()) {
	stopping = sync.OnceFunc(func() { notify(systemd.SdNotifyStopping) })
	notify(systemd.SdNotifyReady)
	context.AfterFunc(ctx, stopping)
	if timeout, err := systemd.SdWatchdogEnabled(false); err == nil && timeout > 0 {
		go feedWatchdog(ctx, timeout/pingsPerTimeout, alive)
	}
	return stopping
}

// Reload runs reload, and reports its beginning and end.
func Reload(reload func()) {
	notify(systemd.SdNotifyReloading + "\n" + systemd.SdNotifyMonotonicUsec())
	defer notify(systemd.SdNotifyReady)
	reload()
}

// RerunOnReload calls run until it returns by itself or ctx ends. SIGHUP ends
// the call and begins another, for a command that reloads by starting afresh.
func RerunOnReload(ctx context.Context, log *slog.Logger, run func(context.Context) error) error {
	reloads := make(chan os.Signal, 1)
	signal.Notify(reloads, syscall.SIGHUP)
	defer signal.Stop(reloads)
	for {
		once, cancel := context.WithCancel(ctx)
		done := make(chan error, 1)
		go func() { done <- run(once) }()
		select {
		case err := <-done:
			cancel()
			return err
		case <-reloads:
			Reload(func() {
				cancel()
				if err := <-done; err != nil {
					log.Warn("the run before the reload failed", "error", err)
				}
			})
		}
	}
}

func feedWatchdog(ctx context.Context, period time.Duration, alive func(context.Context) error) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		check, cancel := context.WithTimeout(ctx, period)
		if alive == nil || alive(check) == nil {
			notify(systemd.SdNotifyWatchdog)
		}
		cancel()
	}
}

// notify drops errors: systemd itself acts on a message that does not arrive.
func notify(state string) {
	_, _ = systemd.SdNotify(false, state)
}
