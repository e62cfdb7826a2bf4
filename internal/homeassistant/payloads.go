package homeassistant

import (
	"cmp"
	"encoding/json"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/homeassistant/discovery"
	"offpeak/meters"
)

func configTopic(site, meter string) string {
	return discovery.ConfigTopic(Prefix(site, meter), site, meter)
}

func stateTopic(site, meter string) string { return Prefix(site, meter) + "/state" }

// deviceOf gives the occurrences of a standing request one entity.
func deviceOf(e cycle.Entry) string { return cmp.Or(e.Standing, e.ID) }

func describe(site string, h cycle.Household, known map[string]time.Time, prices *meters.Prices, now time.Time) *messages {
	config, state := discovery.NewConfig(site, h.Meter, stateTopic(site, h.Meter)), discovery.NewState(prices, now)
	config.AddPrice(prices.Currency, meters.SiteTopic(site, meters.KindStatus))
	for _, e := range h.Requests {
		if !e.Open(now) {
			continue
		}
		config.AddStart(deviceOf(e))
		if next, ok := nextBurst(e.Schedule, now); ok {
			state.Offer(deviceOf(e), next)
		}
		if unit, _, _ := e.Band(); unit != "" {
			config.AddStore(deviceOf(e), unit, meters.SiteTopic(site, meters.KindStatus))
		}
		if run := e.Schedule; run != nil {
			state.OfferStore(deviceOf(e), meters.Run{Start: run.Start, SlotMinutes: run.SlotMinutes, PowerKW: run.PowerKW, Level: run.Level}, now)
		}
	}
	var deleted []string
	for key := range known {
		if _, open := config.Components[key]; !open {
			config.Components[key] = discovery.Component{Platform: "sensor"}
			deleted = append(deleted, key)
		}
	}
	// Neither can fail: plans and requests have finite numbers and ordinary times.
	configJSON, _ := json.Marshal(config)
	stateJSON, _ := json.Marshal(state)
	return &messages{configJSON, stateJSON, deleted}
}

// nextBurst returns the burst under way, or else the next. Moving on only when
// a burst is over leaves a time trigger alone while it fires.
func nextBurst(run *cycle.Schedule, now time.Time) (discovery.Burst, bool) {
	if run == nil {
		return discovery.Burst{}, false
	}
	for _, b := range run.Bursts() {
		if b.End.After(now) {
			return discovery.Burst{Start: b.Start, End: b.End}, true
		}
	}
	return discovery.Burst{}, false
}
