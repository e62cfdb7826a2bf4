package cli

import (
	"context"
	"fmt"

	"offpeak/internal/cycle"
	"offpeak/simulator"
	"offpeak/web"
)

// Demo is `offpeak demo`.
type Demo struct {
	// Simulation and Dashboard have what flags set directly. Run fills in the rest.
	Simulation     simulator.Demo
	Dashboard      simulator.Watch
	Neighbourhood  Neighbourhood
	Date           string
	Watch, Verbose bool
}

// Run plays the days, and with Watch goes on behind the dashboard.
func (d *Demo) Run(ctx context.Context, console Console) (err error) {
	demo, dashboard := d.Simulation, d.Dashboard
	if demo.Neighbourhood, err = d.Neighbourhood.load(); err != nil {
		return err
	}
	if demo.First, err = cycle.ParseDate(d.Date); err != nil {
		return fmt.Errorf("--date: %w", err)
	}
	demo.Surroundings = console.surroundings(d.Verbose)
	if !d.Watch {
		fmt.Fprintf(console.Err, "Running %d homes from %s, with a plan at 22:00 each night\n", demo.Neighbourhood.Homes, demo.First)
		return demo.Run(ctx, console.Out)
	}
	dashboard.Handler = web.New
	dashboard.Ready = func(url string) { fmt.Fprintf(console.Out, "The dashboard is at %s (Ctrl-C stops it)\n", url) }
	return demo.Watch(ctx, dashboard, console.Out)
}
