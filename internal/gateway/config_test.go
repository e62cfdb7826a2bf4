package gateway

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"offpeak/test/testenv"
)

const login = "offpeak: {url: 'mqtt://127.0.0.1', username: h1@elm}\n"

func TestTheExampleWrittenOutMeansTheSame(t *testing.T) {
	example, err := os.ReadFile(filepath.Join(testenv.Root(), "configs", "home.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	writeOut := func(text string) string {
		var out strings.Builder
		config, err := LoadConfig(writeConfig(t, text))
		if err == nil {
			err = Check(config, &out)
		}
		if err != nil {
			t.Fatal(err)
		}
		return out.String()
	}
	full := writeOut(string(example))
	if !strings.Contains(full, "cmnd/boiler/PulseTime") || writeOut(full) != full {
		t.Errorf("got\n%s", full)
	}
}

func TestAFaultInTheFileNamesItsKey(t *testing.T) {
	relay := func(keys string) string { return login + "devices: [{id: a, preset: tasmota, topic: a, " + keys + "}]" }
	for text, want := range map[string]string{
		"home: {}": "offpeak.url: must be a URL",
		"offpeak: {url: 'mqtt://u:hunter2@host'}":                           "offpeak.url: must not hold a login",
		"offpeak: {url: 'mqtt://host', username: h1}":                       "offpeak.username: must be the meter's login",
		login + "home: {url: 'host:1883'}":                                  "home.url: must be a URL",
		login + "time_zone: Berlin":                                         "time_zone:",
		login + "meter: {preset: sheli, topic: a}":                          "meter.preset: must be one of shelly, tasmota, dsmr-reader, ams-reader",
		login + "meter: {preset: shelly}":                                   "meter.topic: is required",
		login + "meter: {topic: a}":                                         "meter.preset: is required",
		login + "meter: {preset: shelly, topic: 'a/#'}":                     "meter.topic:",
		login + "meter: {read: [{as: import, topic: a}]}":                   "meter.read[0].unit: must be one of",
		login + "meter: {read: [{as: import, topic: a, unit: kW}]}":         "meter.read[0].unit: must be one of",
		login + "meter: {read: [{as: state, topic: a}]}":                    "meter.read[0].as: must be one of import",
		login + "meter: {read: [{as: import, topic: 'a#', unit: kWh}]}":     "meter.read[0].topic:",
		login + "meter: {read: [{as: export, topic: a, unit: kWh}]}":        "meter.read: needs a counter",
		login + "devices: [{id: hot water}]":                                "devices[0].id:",
		login + "devices: [{id: a, power_kw: 1}, {id: a, power_kw: 1}]":     "devices[1].id: a is there twice",
		login + "devices: [{id: a, preset: evcc}, {id: b, preset: evcc}]":   "devices[1].topic: a has the same",
		login + "devices: [{id: a, preset: evcc, from: '22:00'}]":           "devices[0].from:",
		login + "devices: [{id: a, send: [{to: on, topic: a}]}]":            "devices[0].send: needs a command for on and one for off",
		relay("energy_kwh: 2"):                                              "devices[0].power_kw: is required",
		relay("power_kw: 2000"):                                             "is it in watts?",
		relay("power_kw: 2, energy_kwh: 6000"):                              "is it in watt-hours?",
		relay("power_kw: 2, energy_kwh: 6, from: '05:00'"):                  "take longer than the 2 hours before 07:00",
		relay("power_kw: 2, ready_by: 7"):                                   "line 2: devices[0].ready_by: must be a time of day",
		relay("power_kw: 2, send: [{to: on, topic: a, payload: '{secs}'}]"): "devices[0].send[0].payload: {secs}",
	} {
		if _, err := LoadConfig(writeConfig(t, text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s\ngot %v, want %q", text, err, want)
		}
	}
}

func TestAFileThatCannotBeUsedIsNeverOverwritten(t *testing.T) {
	for text, want := range map[string]string{
		`{"format":1,"login":"h1@e`:     "",
		`{"format":2,"devices":[]}`:     "needs a newer offpeak",
		`{"format":1,"login":"h2@elm"}`: "belongs to h2@elm",
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, memoryFile)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := loadMemory(dir, "h1@elm", slog.New(slog.DiscardHandler))
		if want == "" {
			path += ".damaged"
		}
		if kept, _ := os.ReadFile(path); string(kept) != text || (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, and %s holds %q", text, err, path, kept)
		}
	}
}
