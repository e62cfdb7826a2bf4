package simulator_test

import (
	"context"
	"fmt"
	"log/slog"
	"strings"

	"offpeak/daemon"
	"offpeak/simulator"
)

// Five homes with cars live through a day, with a daemon of their own on a fast clock.
// Run fails if a meter finds a fault in its schedule, or a request is not served.
func ExampleDemo_Run() {
	demo := simulator.Demo{First: "2026-03-16", Days: 1, Effort: 0.01}
	demo.Neighbourhood.Homes, demo.Neighbourhood.Cars, demo.Neighbourhood.Seed = 5, 1, 1
	demo.Solver, demo.Log = daemon.InProcessSolver(), slog.New(slog.DiscardHandler)

	var report strings.Builder
	if err := demo.Run(context.Background(), &report); err != nil {
		panic(err)
	}
	for line := range strings.Lines(report.String()) {
		if strings.HasPrefix(line, "Homes") {
			fmt.Print(line)
		}
	}
	// Output:
	// Homes      5, each with its own MQTT connection: 0 late, 0 offline at night, 0 disobedient
}
