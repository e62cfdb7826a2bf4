package web_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"os"

	"offpeak/daemon"
	"offpeak/web"
)

// New is the daemon's Handler. The daemon then serves the dashboard and the API at http.listen.
func ExampleNew() {
	config, err := daemon.LoadConfig("../configs/minimal.yaml")
	panicIf(err)
	config.MQTT.Listen, config.HTTP.Listen = "127.0.0.1:0", "127.0.0.1:0"
	config.DataDir, err = os.MkdirTemp("", "offpeak")
	panicIf(err)
	defer os.RemoveAll(config.DataDir)

	d, err := daemon.Start(context.Background(), config, daemon.Options{
		Handler: web.New, Solver: daemon.InProcessSolver(), Log: slog.New(slog.DiscardHandler),
	})
	panicIf(err)
	defer d.Close()

	response, err := http.Get(d.HTTPURL() + "/api/v1/sites/elm")
	panicIf(err)
	defer response.Body.Close()
	var site struct {
		ID       string `json:"id"`
		TimeZone string `json:"time_zone"`
	}
	panicIf(json.NewDecoder(response.Body).Decode(&site))
	fmt.Println(response.Status, site.ID, site.TimeZone)
	// Output: 200 OK elm Europe/Berlin
}

func panicIf(err error) {
	if err != nil {
		panic(err)
	}
}
