package replay_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"offpeak/internal/cycle"
	"offpeak/internal/requestlog"
	"offpeak/internal/solver"
	"offpeak/internal/study/replay"
	"offpeak/storage"
)

const (
	// It holds 10 kWh, and its home takes 6 a day.
	fullBattery = `{"id": "b", "kind": "storage", "max_kw": 5, "home_load_kw": 0.25, "battery": {"capacity_kwh": 10, "percent": 100}}`
	// At 0 °C it loses 2 kW, after 3 K of free heat.
	house = `{"id": "h", "kind": "storage", "max_kw": 4, "efficiency": 2, "building": {"heat_loss_w_per_k": 100, "celsius": 23, "min_celsius": 23, "max_celsius": 23}}`
)

func withDevices(days int, payloads ...string) replay.Files {
	f := street("2026-01-14", days)
	f.Requests, f.Last, f.Site.Forecast = nil, cycle.Date("2026-01-14").AddDays(days-1), false
	for i, payload := range payloads {
		f.Devices = append(f.Devices, requestlog.Device{Line: i + 1, Meter: fmt.Sprint("h", i), Request: must(cycle.ParseRequest([]byte(payload)))})
	}
	return f
}

func TestABatteryIsEmptiedOnlyOnce(t *testing.T) {
	r := run(t, withDevices(3, fullBattery))
	if r.Requests != 3 || len(r.Unserved) > 0 {
		t.Errorf("%d requests; unserved: %v; notes: %v", r.Requests, r.Unserved, r.Notes)
	}
	near(t, "flat kWh", r.Strategies[0].EnergyKWh, -10)
	for _, s := range r.Strategies {
		if s.EnergyKWh < -10-1e-5 || slices.Min(s.LoadKW) < -1e-5 {
			t.Errorf("%s: the battery gives %g kWh, and the load falls to %g kW", s.Name, -s.EnergyKWh, slices.Min(s.LoadKW))
		}
	}
}

func TestADayThatTurnsInTheEveningStartsAtTheStatedLevel(t *testing.T) {
	r := run(t, withDevices(2, strings.Replace(fullBattery, `"kind"`, `"repeat": {"earliest": "23:00", "deadline": "23:00"}, "kind"`, 1)))
	near(t, "flat kWh", r.Strategies[0].EnergyKWh, -10)
}

func TestEveryStrategyHeatsAgainstTheSameWeather(t *testing.T) {
	f := withDevices(2, house)
	f.Temperature = series("2026-01-14", 4, func(hour int) float64 { return -10 * float64(hour/12) })
	for _, s := range run(t, f).Strategies {
		near(t, s.Name+" kWh", s.EnergyKWh, 2*(12*1+12*1.5))
	}
}

func TestDiscomfortAndSkippedTasksAreCounted(t *testing.T) {
	const (
		// Its kWh costs 0.30 by day, and 0.10 on the night tariff below.
		dryer = `{"id": "d", "kind": "phased", "skip_cost": 0.2, "delay_cost": 0, "repeat": {"earliest": "20:00", "deadline": "24:00"}, "phases": [{"power_kw": 1, "duration_minutes": 60}]}`
		// It stays 2 kWh below its target for 5 hours, since reaching it costs more.
		store = `{"id": "s", "kind": "storage", "max_kw": 1, "capacity_kwh": 4, "start_kwh": 1, "target_kwh": 3, "target_cost": 0.01,
			"earliest": "2026-01-14T10:00:00+01:00", "deadline": "2026-01-14T15:00:00+01:00"}`
	)
	f := withDevices(2, dryer, store)
	f.Tariffs.DayPrice, f.Tariffs.NightPrice = new(0.3), new(0.1)
	r := run(t, f)
	flat, night := r.Strategies[0], r.Strategies[1]
	if flat.Skipped != 2 || night.Skipped != 0 || !slices.Contains(r.Table("strategy").Header, "skipped") {
		t.Errorf("%d skipped on the flat tariff and %d at night, under %v", flat.Skipped, night.Skipped, r.Table("strategy").Header)
	}
	near(t, "discomfort", flat.Discomfort, 0.1)
	near(t, "inconvenience", flat.Inconvenience, 0.5)
}

func TestARefusedDeviceIsNamedByLine(t *testing.T) {
	_, err := withDevices(1, fullBattery, strings.Replace(fullBattery, "100", "170", 1)).Run(t.Context())
	if err == nil || !strings.HasPrefix(err.Error(), "--devices: line 2: battery.percent") {
		t.Errorf("got %v", err)
	}
}

func TestStandingDevicesAloneNeedDays(t *testing.T) {
	f := withDevices(1, fullBattery)
	f.Spot, f.Last = nil, ""
	if _, err := f.Run(t.Context()); err == nil || !strings.HasPrefix(err.Error(), "--from and --to") {
		t.Errorf("got %v", err)
	}
}

func TestStoredDaysWithStoresReplayWhole(t *testing.T) {
	site, store := hourly(), must(storage.Open(filepath.Join(t.TempDir(), storage.FileName)))
	defer store.Close()
	state, first := must(store.State(site)), cycle.Date("2026-01-14")
	for i, payload := range []string{fullBattery, house} {
		state.Receive(fmt.Sprint("h", i), []byte(payload), at(first, -2))
	}
	for date := first; date <= first.AddDays(1); date = date.AddDays(1) {
		constant := func(value float64) []cycle.Interval {
			return []cycle.Interval{{Start: at(date, 0), End: at(date, 72), Value: value}}
		}
		in := must(state.Prepare(date, cycle.Forecast{BaseLoadKW: constant(1), OutdoorCelsius: constant(-10)}, at(date, -2)))
		solution := must(solver.InProcess{}.Solve(t.Context(), solver.Job{Problem: must(in.Problem()), Method: site.Method, Effort: site.Effort}))
		must(state.Adopt(in, solution, "", at(date, -2)))
		if err := store.Save(storage.Batch{Site: site, Changes: state.Changes()}); err != nil {
			t.Fatal(err)
		}
		state.Commit()
	}
	r := run(t, stored(store))
	if got := verdicts(r); r.Requests != 4 || !slices.Equal(got, []replay.Verdict{replay.Reproduced, replay.Reproduced}) {
		t.Errorf("%d requests, and the verdicts %v", r.Requests, got)
	}
	flat := r.Strategies[0].Households
	near(t, "the battery's kWh", flat[0].EnergyKWh, -9.5) // it supplied two hours before the first day
	near(t, "the house's kWh", flat[1].EnergyKWh, 48*1.5)
}
