package contract

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// storeSchedule is a schedule with the fields that stores add.
type storeSchedule struct {
	Plan    string     `json:"plan"`
	Devices []storeRun `json:"devices"`
}

type storeRun struct {
	ID        string    `json:"id"`
	Start     time.Time `json:"start"`
	PowerKW   []float64 `json:"power_kw"`
	Level     []float64 `json:"level"`
	LevelUnit string    `json:"level_unit"`
	Missed    string    `json:"missed"`
}

// awaitStore returns a device's run, once it is of the plan and as wanted.
func (c *client) awaitStore(plan, id string, wanted func(storeRun) bool) (run storeRun) {
	c.t.Helper()
	await(c, c.root+"schedule", func(s storeSchedule) bool {
		return s.Plan == plan && slices.ContainsFunc(s.Devices, func(r storeRun) bool {
			run = r
			return r.ID == id && wanted(r)
		})
	})
	return run
}

func anyRun(storeRun) bool { return true }

func TestStoresArePlannedInTheWeatherAndSurviveARestart(t *testing.T) {
	onEachBroker(t, true, func(t *testing.T, p *pilot) {
		config, err := os.ReadFile(p.config)
		must(t, err)
		p.daemon.Kill()
		must(t, os.WriteFile(p.config, []byte(strings.Replace(string(config), "id: elm,", "id: elm, temperature: {value: -30},", 1)), 0o600))
		p.start()
		h1, h2 := p.meter("h1@elm"), p.meter("h2@elm")
		h1.ask(fmt.Sprintf(`{"id": "x", "kind": "storage", "earliest": %q, "deadline": %q, "capacity_kwh": 8, "start_kwh": 0, "end_kwh": 3, "max_kw": 2,
			"efficiency": 3, "loss_per_hour": 0.02, "draw_kw": [0, 4], "step_minutes": 120}`, p.at(2).Format(time.RFC3339), p.at(6).Format(time.RFC3339)), "accepted", "")
		h2.ask(`{"id": "heat", "kind": "storage", "max_kw": 3, "building": {"floor_m2": 120, "celsius": 21, "min_celsius": 19, "max_celsius": 23}}`, "accepted", "")
		p.offpeak("plan", "--site", "elm")
		p.killBroker()
		h1, h2 = p.meter("h1@elm"), p.meter("h2@elm")
		tariff := await(h1, elmPrices, func(t prices) bool { return t.FirmUntil.Equal(p.at(24)) })

		run, levelKWh := h1.awaitStore(tariff.Plan, "x", anyRun), 0.0
		for i, kw := range run.PowerKW {
			levelKWh = levelKWh*(1-0.02/4) + (3*kw-float64(4*(i/8)))/4
			if math.Abs(levelKWh-run.Level[i]) > 1e-5 || levelKWh < -1e-5 || levelKWh > 8+1e-5 || kw < 0 || kw > 2 {
				t.Fatalf("after slot %d of %+v it holds %g kWh", i, run, levelKWh)
			}
		}
		if len(run.PowerKW) != 16 || !run.Start.Equal(p.at(2)) || run.LevelUnit != "kwh" || math.Abs(levelKWh-3) > 1e-5 {
			t.Errorf("%+v ends at %g kWh", run, levelKWh)
		}

		tomorrow := "heat_" + p.at(0).Format(time.DateOnly)
		run = h2.awaitStore(tariff.Plan, tomorrow, anyRun)
		if slices.Min(run.PowerKW) != 3 || !strings.Contains(run.Missed, "°C") {
			t.Errorf("at -30 °C a small heat pump gets %+v", run)
		}
		h2.ask(`{"id": "heat", "progress": {"celsius": 85}}`, "rejected", "progress.celsius")
		h2.ask(`{"id": "heat", "progress": {"celsius": 12}}`, "accepted", "")
		h2.awaitStore(tariff.Plan, tomorrow, func(r storeRun) bool { return r.Level[0] < run.Level[0]-1 })
	})
}

func TestTheManualsDevicesAreAccepted(t *testing.T) {
	onEachBroker(t, true, func(t *testing.T, p *pilot) {
		h1 := p.meter("h1@elm")
		dates := strings.NewReplacer("2027-01-05", p.at(24).Format(time.DateOnly), "2027-01-06", p.at(48).Format(time.DateOnly))
		examples := fenced(t, "docs/reference/devices.md", "json")
		for _, example := range examples {
			h1.ask(dates.Replace(example), "accepted", "")
		}
		if len(examples) == 0 {
			t.Error("the page has no request")
		}
	})
}
