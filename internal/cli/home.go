package cli

import (
	"context"
	"log/slog"
	"time"

	"offpeak/internal/cli/service"
	"offpeak/internal/clock"
	"offpeak/internal/gateway"
)

// Home is `offpeak home`.
type Home struct {
	Config string
}

// Run is the gateway until ctx ends.
func (h *Home) Run(ctx context.Context, console Console) error {
	config, err := gateway.LoadConfig(h.Config)
	if err != nil {
		return err
	}
	g, err := gateway.Start(config, clock.Real{}, console.logger(slog.LevelInfo))
	if err != nil {
		return err
	}
	defer g.Close()
	stopping := service.Ready(ctx, g.Alive)
	defer stopping()
	<-ctx.Done()
	return nil
}

// HomeCheck is `offpeak home check`.
type HomeCheck struct {
	Home *Home
}

// Run prints the configuration in full, or its first fault.
func (h *HomeCheck) Run(_ context.Context, console Console) error {
	config, err := gateway.LoadConfig(h.Home.Config)
	if err != nil {
		return err
	}
	return gateway.Check(config, console.Out)
}

// HomeListen is `offpeak home listen`.
type HomeListen struct {
	Home *Home
	All  bool
	For  time.Duration
}

// Run prints the home's messages until ctx ends or For has passed.
func (h *HomeListen) Run(ctx context.Context, console Console) error {
	config, err := gateway.LoadConfig(h.Home.Config)
	if err != nil {
		return err
	}
	if h.For != 0 {
		var stop context.CancelFunc
		ctx, stop = context.WithTimeout(ctx, h.For)
		defer stop()
	}
	return gateway.Listen(ctx, config, h.All, console.Out)
}
