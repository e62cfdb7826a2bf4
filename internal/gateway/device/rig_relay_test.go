package device

import (
	"encoding/json"
	"fmt"
	"strconv"
	"testing"
	"time"

	"offpeak/internal/gateway/mapping"
)

// relay speaks as its preset's devices do, under the topic boiler.
type relay struct {
	*night
	preset                 string
	kW                     float64
	unplugged, noTelemetry bool
	// noTimer is a Zigbee plug that ignores every message with on_time.
	noTimer bool

	on         bool
	timer      time.Duration
	switchedOn time.Time
}

func (r *relay) obey(topic, payload string) {
	var m struct {
		State, Method, Src string
		OnTime             int `json:"on_time"`
		Params             struct {
			On          bool
			ToggleAfter int `json:"toggle_after"`
		}
	}
	if r.preset != "tasmota" {
		r.check(json.Unmarshal([]byte(payload), &m))
	}
	switch {
	case r.unplugged || r.noTimer && m.OnTime > 0:
	case topic == "cmnd/boiler/PulseTime":
		value, _ := strconv.Atoi(payload)
		r.timer = time.Duration(max(0, value-100)) * time.Second
	case topic == "cmnd/boiler/POWER":
		r.power(payload == "ON")
	case topic == "boiler/set":
		r.timer = time.Duration(m.OnTime) * time.Second
		r.power(m.State == "ON")
	case topic == "boiler/rpc" && m.Method == "Switch.Set":
		r.say(m.Src+"/rpc", fmt.Sprintf(`{"id":1,"result":{"was_on":%t}}`, r.on))
		r.timer = time.Duration(m.Params.ToggleAfter) * time.Second
		r.power(m.Params.On)
	case topic == "boiler/rpc" && m.Method == "Switch.GetStatus":
		r.say(m.Src+"/rpc", fmt.Sprintf(`{"id":2,"result":{"output":%t,"aenergy":{"total":%.3f}}}`, r.on, 1000*r.totalKWh()))
	default:
		r.Errorf("the relay does not know %s %s", topic, payload)
	}
}

func (r *relay) totalKWh() float64 { return 800 + r.drawnKWh }

func (r *relay) state() string { return map[bool]string{true: "ON", false: "OFF"}[r.on] }

func (r *relay) power(on bool) {
	changed := on != r.on
	r.on, r.switchedOn = on, r.now
	switch {
	case r.preset == "tasmota":
		r.say("stat/boiler/POWER", r.state())
	case r.preset == "zigbee2mqtt":
		r.tellCounter()
	case changed:
		r.say("boiler/events/rpc", fmt.Sprintf(`{"method":"NotifyStatus","params":{"switch:0":{"output":%t}}}`, on))
	}
}

func (r *relay) tellCounter() {
	switch r.preset {
	case "tasmota":
		r.say("tele/boiler/SENSOR", fmt.Sprintf(`{"ENERGY":{"Total":%.3f}}`, r.totalKWh()))
	case "zigbee2mqtt":
		r.say("boiler", fmt.Sprintf(`{"state":%q,"energy":%.2f}`, r.state(), r.totalKWh()))
	default:
		r.say("boiler/events/rpc", fmt.Sprintf(`{"method":"NotifyStatus","params":{"switch:0":{"aenergy":{"total":%.3f}}}}`, 1000*r.totalKWh()))
	}
}

// cut takes the relay's power, and has the broker send its will.
func (r *relay) cut() {
	r.on, r.unplugged = false, true
	r.say("tele/boiler/LWT", "Offline")
	r.say("boiler/online", "false")
	r.say("boiler/availability", `{"state":"offline"}`)
}

func (r *relay) drawKW() float64 {
	if r.on && r.timer > 0 && r.now.Sub(r.switchedOn) >= r.timer {
		r.power(false)
	}
	due := r.now.Unix()%300 == 100
	if r.preset != "tasmota" { // the others tell only of a change
		due = r.on && r.now.Unix()%60 == 40
	}
	if due && !r.noTelemetry && !r.unplugged {
		r.tellCounter()
	}
	if !r.on {
		return 0
	}
	return r.kW
}

// boiler wants 5 kWh at 2 kW by 06:00, and starts at noon.
func boiler(t *testing.T, changes ...func(*Config)) (*night, *relay) {
	config := Config{ID: "boiler", Mapping: mapping.Mapping{Preset: "tasmota", Topic: "boiler"}, PowerKW: 2, EnergyKWh: 5, ReadyBy: "06:00"}
	for _, change := range changes {
		change(&config)
	}
	n := newNight(t, config, hour(12))
	r := &relay{night: n, preset: config.Preset, kW: 2}
	n.appliance = r
	return n, r
}

// eachRelay runs a test with a boiler of each preset.
func eachRelay(t *testing.T, test func(*night, *relay), changes ...func(*Config)) {
	for _, preset := range []string{"shelly", "tasmota", "zigbee2mqtt"} {
		t.Run(preset, func(t *testing.T) {
			test(boiler(t, append(changes, func(c *Config) { c.Preset = preset })...))
		})
	}
}
