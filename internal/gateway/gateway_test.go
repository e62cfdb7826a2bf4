package gateway

import (
	"context"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/test/testenv"
)

func TestReadingsOutlastAnOutageAndARestart(t *testing.T) {
	h := newHouse(t, hour(12), "meter: {preset: dsmr-reader}")
	telegram := func(kWh float64) string {
		return fmt.Sprintf("/X\r\n\r\n1-0:1.8.1(%.3f*kWh)\r\n1-0:1.8.2(0100.000*kWh)\r\n1-0:2.8.1(0007.000*kWh)\r\n!\r\n", kWh)
	}
	count := func(at, kWh float64) {
		h.clock.Set(hour(at))
		h.publish("dsmr/raw", telegram(kWh), "-r")
		h.eventually("the telegram is counted", func() (counted bool) {
			h.gateway.locked(func(now time.Time) { counted = h.gateway.memory.Meter.Moment.At.Equal(now) })
			return counted
		})
		h.clock.Advance(time.Minute)
	}
	stored := func(want string) {
		h.eventually("the daemon has "+want, func() bool {
			readings, err := h.daemon.Store().Readings("elm", "h1", "", "")
			var texts []string
			for _, r := range readings {
				texts = append(texts, fmt.Sprintf("%s=%g", r.End.In(berlin).Format("15:04"), r.KWh))
			}
			return err == nil && strings.Join(texts, " ") == want
		})
	}
	h.publish("dsmr/raw", telegram(499.5), "-r") // from some time ago
	h.startGateway()
	count(12, 500)
	count(12.25, 501)
	stored("12:15=1")

	h.daemon.Close()
	count(12.5, 503)
	count(12.75, 0)
	count(13, 504)
	// A power cut leaves only what is on disk.
	file := filepath.Join(h.config().DataDir, memoryFile)
	var onDisk []byte
	h.eventually("the readings are on disk", func() bool {
		onDisk, _ = os.ReadFile(file)
		return strings.Contains(string(onDisk), `"end":"2026-03-02T12:00:00Z"`)
	})
	h.gateway.Close()
	h.check(os.WriteFile(file, onDisk, 0o600))
	h.startGateway()
	count(13.25, 507)
	h.startDaemon()
	stored("12:15=1 12:30=2 13:00=1 13:15=3")

	h.eventually("what was delivered is forgotten", func() (forgotten bool) {
		h.clock.Advance(proofTime)
		h.gateway.locked(func(time.Time) { forgotten = len(h.gateway.memory.Meter.Readings) == 0 })
		return forgotten
	})

	// Another meter's count is no energy, though a reset could have led to it.
	h.gateway.Close()
	h.edit("{preset: dsmr-reader}", "{read: [{as: import, topic: dsmr/raw, format: p1, path: '1-0:1.8.1'}]}")
	h.startGateway()
	count(20, 200)
	count(20.25, 202)
	stored("12:15=1 12:30=2 13:00=1 13:15=3 20:15=2")
}

func TestARelayKeepsItsScheduleWhileBothBrokersFail(t *testing.T) {
	h := newHouse(t, hour(12), `devices: [{id: boiler, preset: zigbee2mqtt, topic: z2m/hot water, power_kw: 2, energy_kwh: 1, from: "14:00", ready_by: "18:00"}]`)
	h.startGateway()
	h.hears("z2m/hot water/set", `{"state":"OFF"}`)
	h.hears(own+"state", `"start_boiler":{"start":"2026-03-02T14:00:00+01:00","end":"2026-03-02T14:30:00+01:00"}`)

	h.daemon.Close()
	h.gateway.Close()
	h.startGateway()
	h.broker.Kill()
	h.watcher.Kill()
	h.broker.Start()
	h.watch()
	h.hears(own+"status", "online")
	h.awaitListening()
	h.clock.Set(hour(14))
	h.hears("z2m/hot water/set", `{"state":"ON","on_time":1830}`)
	h.hears(own+"state", `"planned_kw":2`, `"price":0.3`)
	h.publish("z2m/hot water", `{"state":"ON","energy":40}`)
	h.publish("z2m/hot water", `{"state":"ON","energy":40.1}`)
	// A count is dated when the gateway hears it, so the clock must not move before then.
	h.eventually("the gateway has the count", func() (heard bool) {
		h.gateway.locked(func(time.Time) {
			memory, err := json.Marshal(h.gateway.memory)
			heard = err == nil && strings.Contains(string(memory), "40.1")
		})
		return heard
	})

	h.clock.Set(hour(14.25))
	h.startDaemon()
	h.asks("the daemon makes up what was not drawn", func(e cycle.Entry) bool { return e.Reported && e.ShortKWh > 0.05 })
}

func TestAControlHomeSeesTheFlatTariff(t *testing.T) {
	h := newHouse(t, hour(12), `devices: [{id: boiler, preset: shelly, topic: s, power_kw: 2, energy_kwh: 4, from: "22:00", ready_by: "06:00"}]`)
	h.daemon.Close()
	site := &h.daemonConfig.Sites[0]
	site.ControlGroup.Share, site.Incentives, site.Method = 0.999, &cycle.Incentives{Tariff: cycle.Daily{"00:00": 0.1}}, "auto"
	h.clock.Set(hour(24 + 12))
	h.startDaemon()
	h.check(h.daemon.Sync(t.Context()))
	h.startGateway()
	h.hears(own+"state", `"start_boiler":{"start":"2026-03-03T22:00:00+01:00"`, `"price":0.3`)
	if prices, err := h.daemon.Prices("elm"); err != nil || prices.Prices[0].Value != 0.1 {
		t.Errorf("the others pay %+v: %v", prices, err)
	}
}

func TestHomeAssistantSeesAndSteersTheHouse(t *testing.T) {
	h := newHouse(t, hour(12), `devices: [{id: boiler, preset: shelly, topic: s, power_kw: 2, energy_kwh: 4, from: "22:00", ready_by: "06:00"}]`)
	h.publish(own+"boiler/charge_now/set", "PRESS", "-r") // an old press must not count
	_, err := h.daemon.Submit("elm", "h1", []byte(`{"id":"dishes","kind":"nonpreemptive","power_kw":1,"duration_minutes":60,"repeat":{"earliest":"20:00","deadline":"23:00"}}`))
	h.check(err)
	h.startGateway()
	h.hears(own+"state", `"start_dishes":{"start":"2026-03-02T20:00:00+01:00"`, `"start_boiler":{"start":"2026-03-02T22:00:00+01:00"`, `"price":0.3`, `"planned_kw":0`)
	h.entities("price")
	entities := h.entities("start_dishes")
	want := []string{"charge_now_boiler", "energy_boiler", "power_boiler", "price", "ready_by_boiler", "start_boiler", "start_dishes"}
	if got := slices.Sorted(maps.Keys(entities)); !slices.Equal(got, want) {
		t.Errorf("the entities are %v", got)
	}
	for key, entity := range entities {
		if _, mayGo := entity["availability_topic"]; mayGo == strings.HasPrefix(key, "start_") {
			t.Errorf("%s has the availability %s", key, entity["availability_topic"])
		}
	}

	h.operate("energy_boiler", "3.0")
	h.operate("ready_by_boiler", "5:30")
	for _, nonsense := range []string{"-1", "NaN", "3000", "lots"} {
		h.operate("energy_boiler", nonsense)
		h.operate("ready_by_boiler", nonsense)
	}
	h.asks("the request has changed", func(e cycle.Entry) bool { return !e.Cancel && e.EnergyKWh == 3 && e.Deadline.Equal(hour(29.5)) })
	h.operate("charge_now_boiler", "PRESS")
	h.asks("it is to run now", func(e cycle.Entry) bool { return e.ChargeNow && e.EnergyKWh == 3 })
	h.hears(own+"state", `"energy_kwh":3,"ready_by":"05:30","planned_kw":2`)
	if commands := h.heard("s/rpc"); !strings.Contains(commands[len(commands)-2], `"on":true,"toggle_after":3630`) {
		t.Errorf("the relay heard %q", commands)
	}

	h.gateway.Close()
	h.hears(own+"status", "offline")
	h.edit("id: boiler", "id: tank")
	h.startGateway()
	if gone := h.entities("energy_tank")["energy_boiler"]; len(gone) != 1 || string(gone["platform"]) != `"number"` {
		t.Errorf("the control of a device that is gone is %s", gone)
	}
	h.eventually("its requests are withdrawn", func() bool {
		household, err := h.daemon.Household("elm", "h1")
		return err == nil && !slices.ContainsFunc(household.Requests, func(e cycle.Entry) bool { return strings.HasPrefix(e.ID, "boiler") && !e.Cancel })
	})
}

func TestAWillThatIsSentWhileTheGatewayLivesIsUndone(t *testing.T) {
	const loadpoint = "evcc/loadpoints/1/"
	h := newHouse(t, hour(12.1), "devices: [{id: car, preset: evcc, energy_kwh: 5}]")
	for key, value := range map[string]string{"mode": "pv", "maxCurrent": "16", "connected": "true"} {
		h.publish(loadpoint+key, value, "-r")
	}
	h.startGateway()
	h.hears(loadpoint+"mode/set", "off")
	h.asks("the plug-in is a request", func(e cycle.Entry) bool { return e.Schedule != nil })
	h.publish(loadpoint+"mode", "off")
	h.eventually("the wills are in place", func() bool { return strings.Count(h.broker.Log(), " as offpeak-h1@elm-") == 2 })
	h.clock.Advance(time.Minute)
	h.gateway.step()

	// A client with the same id ends the connection, as a fault of the network would.
	h.publish("hello", "yes", "-i", fmt.Sprintf("offpeak-h1@elm-%08x", crc32.ChecksumIEEE([]byte(loadpoint+"mode/setnow"))))
	h.hears(loadpoint+"mode/set", "now")
	h.eventually("the will is in place again", func() bool { return strings.Count(h.broker.Log(), " as offpeak-h1@elm-") == 4 })
	h.publish(loadpoint+"mode", "now")
	h.eventually("the charger is switched off again", func() bool {
		h.gateway.step()
		h.clock.Advance(time.Second)
		modes := h.heard(loadpoint + "mode/set")
		return modes[len(modes)-1] == "off"
	})
}

// TestEvccIsHandedBackHoweverTheGatewayEnds runs the real program, on the real clock.
func TestEvccIsHandedBackHoweverTheGatewayEnds(t *testing.T) {
	const loadpoint = "evcc/loadpoints/1/"
	// The daemon is an hour ahead, so that no run begins during the test.
	h := newHouse(t, time.Now().Add(time.Hour), "devices: [{id: car, preset: evcc}]")
	set := func(pairs ...string) {
		for pair := range slices.Chunk(pairs, 2) {
			h.publish(loadpoint+pair[0], pair[1], "-r")
		}
	}
	start := func() *testenv.Process {
		return testenv.Start(t, exec.Command(testenv.Binary(t), "home", "--config", h.configFile))
	}
	deadline := time.Now().Add(9 * time.Hour).Truncate(time.Second)
	set("mode", "pv", "maxCurrent", "13", "minCurrent", "6", "phasesActive", "1", "chargedEnergy", "0",
		"planEnergy", "12", "planTime", fmt.Sprint(deadline.Unix()), "connected", "true")

	gateway := start()
	h.asks("the plan is a request", func(e cycle.Entry) bool {
		return e.EnergyKWh == 12 && e.Deadline.Equal(deadline) && e.MaxKW == 2.99 && *e.MinKW == 1.38
	})
	h.hears(loadpoint+"mode/set", "off")
	h.eventually("the wills are in place", func() bool { return strings.Count(h.broker.Log(), " as offpeak-h1@elm-") == 2 })
	set("mode", "off", "maxCurrent", "6")
	gateway.Kill()
	h.hears(loadpoint+"mode/set", "now")
	h.hears(loadpoint+"maxCurrent/set", "13")
	h.hears(own+"status", "offline")
	set("mode", "now")

	gateway = start()
	h.hears(loadpoint+"mode/set", "off")
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		gateway.Stop()
	}()
	h.hears(loadpoint+"mode/set", "pv")
	set("mode", "pv", "maxCurrent", "13")
	<-stopped
	h.publish("end", "yes")
	h.hears("end", "yes")
	h.hears(loadpoint+"mode/set", "pv") // and no will after it
}

func TestListenShowsWhatItHearsAndHowItReadsIt(t *testing.T) {
	h := newHouse(t, hour(12), "meter: {preset: tasmota, topic: main}\ndevices: [{id: car, preset: evcc}, {id: pump, preset: shelly, topic: typo, power_kw: 1}]")
	h.publish("tele/main/SENSOR", `{"ENERGY":{"Total":12.5}}`, "-r")
	h.publish("evcc/loadpoints/1/chargedEnergy", "many", "-r")
	path := filepath.Join(t.TempDir(), "out")
	out, err := os.Create(path)
	h.check(err)
	defer out.Close()
	shows := func(texts ...string) {
		h.eventually(fmt.Sprintf("it shows %q", texts), func() bool {
			shown, _ := os.ReadFile(path)
			return !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(string(shown), text) })
		})
	}
	ctx, stop := context.WithCancel(t.Context())
	done, config := make(chan error, 1), h.config()
	go func() { done <- Listen(ctx, config, true, out) }()
	shows("watching (retained) `yes`", "the meter: import = 12.5 kWh", "not counted", `car: cannot read energy: "many" is not a number`)
	stop()
	h.check(<-done)
	shows("Nothing was read from pump")

	h.broker.Kill()
	if err := Listen(t.Context(), config, false, out); err == nil || !strings.Contains(err.Error(), h.broker.URL) {
		t.Errorf("without a broker, got %v", err)
	}
}

func TestReadingsFitTheSitesSlots(t *testing.T) {
	for slot, want := range map[time.Duration]time.Duration{5: 5, 10: 5, 15: 15, 20: 5, 60: 15} {
		if got := readingLength(slot * time.Minute); got != want*time.Minute {
			t.Errorf("slots of %d minutes get readings of %s", slot, got)
		}
	}
}

func TestTheGatewayKnowsOffpeakByTheProtocolAlone(t *testing.T) {
	output, err := exec.Command("go", "list", "-f", `{{join .Imports "\n"}}`, "./...").Output()
	imports := strings.Fields(string(output))
	if err != nil || !slices.Contains(imports, "offpeak/meters") {
		t.Fatalf("got %v, %v", imports, err)
	}
	for _, private := range []string{"offpeak/internal/cycle", "offpeak/internal/admin", "offpeak/daemon", "offpeak/storage"} {
		if slices.Contains(imports, private) {
			t.Errorf("the gateway imports %s", private)
		}
	}
}
