package gateway

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"offpeak/internal/gateway/device"
	"offpeak/internal/gateway/mapping"
	"offpeak/internal/homeassistant/discovery"
)

const (
	// A start sensor outlasts its last run by entityKept, since a standing request has no
	// run until its day is planned. Its deletion is repeated for as long again.
	entityKept = 8 * 24 * time.Hour

	controlEnergy    = "energy"
	controlReadyBy   = "ready_by"
	controlChargeNow = "charge_now"
)

// homeState is what the entities read.
type homeState struct {
	discovery.State
	// Controls is by device.
	Controls map[string]deviceState `json:"controls"`
}

type deviceState struct {
	device.Settings
	PlannedKW float64 `json:"planned_kw"`
}

// topic returns one of the gateway's own on the home's broker.
func (g *Gateway) topic(levels ...string) string {
	return "offpeak-home/" + g.config.Offpeak.Username + "/" + strings.Join(levels, "/")
}

func (g *Gateway) status(word string) mapping.Message {
	return mapping.Message{Topic: g.topic("status"), Payload: word, Retain: true}
}

func (g *Gateway) controlTopics() []string { return []string{g.topic("+", "+", "set")} }

// control obeys a message on a control topic, and ignores any other.
func (g *Gateway) control(topic, payload string, now time.Time) {
	for _, d := range g.devices {
		if name, ok := strings.CutPrefix(topic, g.topic(d.ID, "")); ok && payload != "" {
			if err := operate(d, strings.TrimSuffix(name, "/set"), strings.TrimSpace(payload), now); err != nil {
				g.log.Warn("cannot obey a control", "topic", topic, "error", err)
			}
		}
	}
}

func operate(d *device.Device, control, payload string, now time.Time) error {
	switch control {
	case controlEnergy:
		kWh, err := strconv.ParseFloat(payload, 64)
		if err != nil || math.IsNaN(kWh) || kWh < 0 || kWh > device.MostKWh {
			return fmt.Errorf("must be from 0 to %d kWh, not %.20q", device.MostKWh, payload)
		}
		d.SetEnergy(kWh, now)
	case controlReadyBy:
		var readyBy device.TimeOfDay
		if err := readyBy.UnmarshalText([]byte(payload)); err != nil {
			return err
		}
		d.SetReadyBy(readyBy, now)
	case controlChargeNow:
		return d.ChargeNow(now)
	default:
		return fmt.Errorf("the controls are %s, %s and %s", controlEnergy, controlReadyBy, controlChargeNow)
	}
	return nil
}

// show returns the retained messages that have changed. The state goes before the
// discovery message, so that a new entity finds its value.
func (g *Gateway) show(now time.Time) (changed []mapping.Message) {
	config, state := g.describe(now)
	// Neither can fail: their numbers are finite and their times ordinary.
	stateJSON, _ := json.Marshal(state)
	configJSON, _ := json.Marshal(config)
	if !g.config.HomeAssistant {
		configJSON = nil // which removes what an earlier run announced
	}
	for _, m := range []mapping.Message{
		g.status("online"),
		{Topic: config.StateTopic, Payload: string(stateJSON), Retain: true},
		{Topic: discovery.ConfigTopic(g.config.DiscoveryPrefix, g.config.site, g.config.meter), Payload: string(configJSON), Retain: true},
	} {
		if last, sent := g.shown[m.Topic]; !sent || last != m.Payload {
			g.shown[m.Topic], changed = m.Payload, append(changed, m)
		}
	}
	return changed
}

func (g *Gateway) describe(now time.Time) (discovery.Config, homeState) {
	config := discovery.NewConfig(g.config.site, g.config.meter, g.topic("state"))
	state := homeState{discovery.NewState(&g.memory.Prices, now), map[string]deviceState{}}
	if flat := g.memory.Schedule.FlatPrice; flat != nil {
		state.Flatten(*flat)
	}
	if currency := g.memory.Prices.Currency; currency != "" {
		config.AddPrice(currency, g.topic("status"))
	}
	plans := map[string][]device.Span{}
	for _, run := range g.memory.Schedule.Devices {
		if run.End.After(now) {
			plans[device.NameOf(run)] = append(plans[device.NameOf(run)], device.Spans(run)...)
		}
		if run.End.After(now) && run.LevelUnit != "" {
			config.AddStore(device.NameOf(run), run.LevelUnit, g.topic("status"))
			state.OfferStore(device.NameOf(run), run, now)
		}
	}
	for _, d := range g.devices {
		plans[d.ID] = d.Plan(now)
		burst, _ := device.Burst(plans[d.ID], now)
		state.Controls[d.ID] = deviceState{d.Settings(), burst.KW}
		g.addControls(config, d.ID)
	}
	for name, plan := range plans {
		config.AddStart(name)
		if burst, ok := device.Burst(plan, now); ok {
			state.Offer(name, discovery.Burst{Start: burst.Start, End: burst.End})
		}
	}
	g.retire(config, now)
	return config, state
}

func (g *Gateway) addControls(config discovery.Config, id string) {
	add := func(control, name, field string, entity discovery.Component) {
		entity.Name, entity.AvailabilityTopic = id+" "+name, g.topic("status")
		if field != "" {
			entity.ValueTemplate = fmt.Sprintf("{{ value_json.controls['%s'].%s }}", id, field)
		}
		if entity.Platform != "sensor" {
			entity.CommandTopic = g.topic(id, control, "set")
		}
		config.Add(control+"_"+id, entity)
	}
	add("power", "planned power", "planned_kw", discovery.Component{Platform: "sensor", DeviceClass: "power", Unit: "kW"})
	add(controlEnergy, "energy", "energy_kwh", discovery.Component{Platform: "number", Unit: "kWh", Range: &discovery.Range{Max: device.MostKWh, Step: 0.1, Mode: "box"}})
	// Text, since a release without MQTT time entities would refuse the whole device.
	add(controlReadyBy, "ready by", "ready_by", discovery.Component{Platform: "text", Pattern: `^([01]?\d|2[0-3]):[0-5]\d$`})
	add(controlChargeNow, "charge now", "", discovery.Component{Platform: "button"})
}

// retire deletes the entities that are no longer wanted.
func (g *Gateway) retire(config discovery.Config, now time.Time) {
	for key, component := range config.Components {
		g.memory.Entities[key] = entity{component.Platform, now}
	}
	for key, known := range g.memory.Entities {
		name, isStart := strings.CutPrefix(key, discovery.StartKey(""))
		switch unwanted := now.Sub(known.Wanted); {
		case config.Components[key].UniqueID != "":
		case unwanted > 2*entityKept:
			delete(g.memory.Entities, key)
		case isStart && unwanted <= entityKept:
			config.AddStart(name)
		default:
			config.Components[key] = discovery.Component{Platform: known.Platform}
		}
	}
}
