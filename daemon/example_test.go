package daemon_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"time"

	"offpeak/daemon"
)

// A program runs a daemon, submits a car's request for tomorrow, and has tomorrow planned.
func Example() {
	ctx := context.Background()
	config, err := daemon.LoadConfig("../configs/minimal.yaml")
	panicIf(err)
	config.MQTT.Listen, config.HTTP.Listen = "127.0.0.1:0", ""
	config.DataDir, err = os.MkdirTemp("", "offpeak")
	panicIf(err)
	defer os.RemoveAll(config.DataDir)

	d, err := daemon.Start(ctx, config, daemon.Options{Solver: daemon.InProcessSolver(), Log: slog.New(slog.DiscardHandler)})
	panicIf(err)
	defer d.Close()

	site := config.Sites[0]
	morning := site.Date(d.Now()).AddDays(1).At(8*time.Hour, site.Location())
	receipt, err := d.Submit("elm", "h1", fmt.Appendf(nil,
		`{"id": "car", "kind": "preemptive", "energy_kwh": 12, "max_kw": 7.4, "earliest": %q, "deadline": %q}`,
		morning.Format(time.RFC3339), morning.Add(8*time.Hour).Format(time.RFC3339)))
	panicIf(err)
	fmt.Println(receipt.ID, receipt.Status)

	_, err = d.PlanNow(ctx, "elm")
	panicIf(err)
	schedule, err := d.Schedule("elm", "h1")
	panicIf(err)
	for _, run := range schedule.Devices {
		var energyKWh float64
		for _, kw := range run.PowerKW {
			energyKWh += kw * float64(run.SlotMinutes) / 60
		}
		fmt.Printf("%s is scheduled for %.1f kWh\n", run.ID, energyKWh)
	}
	// Output:
	// car accepted
	// car is scheduled for 12.0 kWh
}

func panicIf(err error) {
	if err != nil {
		panic(err)
	}
}
