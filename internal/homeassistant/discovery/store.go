package discovery

import (
	"fmt"
	"time"

	"offpeak/meters"
)

// Setting is what a store is to do in the present slot.
type Setting struct {
	// PowerKW is negative while a battery discharges.
	PowerKW float64 `json:"power_kw"`
	// Level is that at the slot's end, so it can be a thermostat's set point.
	Level float64 `json:"level"`
}

// StoreKeys names a store's two sensors in a Config. The first also names it in a State.
func StoreKeys(device string) (power, level string) {
	return "scheduled_power_" + device, "scheduled_level_" + device
}

// AddStore adds the sensors of a store whose levels are in a run's level_unit. Like the price, they are
// unavailable while statusTopic says offline.
func (c Config) AddStore(device, levelUnit, statusTopic string) {
	powerKey, levelKey := StoreKeys(device)
	find := func(field string) string {
		return fmt.Sprintf("{{ value_json.get('stores', {}).get('%s', {}).get('%s') }}", powerKey, field)
	}
	c.Add(powerKey, Component{
		Platform: "sensor", Name: device + " scheduled power", DeviceClass: "power", Unit: "kW", ValueTemplate: find("power_kw"), AvailabilityTopic: statusTopic,
	})
	c.Add(levelKey, Component{
		Platform: "sensor", Name: device + " scheduled level", Unit: map[string]string{"kwh": "kWh", "percent": "%", "celsius": "°C"}[levelUnit],
		ValueTemplate: find("level"), AvailabilityTopic: statusTopic,
	})
}

// OfferStore makes a store's run its setting, if that run is under way.
func (s State) OfferStore(device string, run meters.Run, now time.Time) {
	if run.SlotMinutes <= 0 || now.Before(run.Start) {
		return
	}
	if slot := int(now.Sub(run.Start).Minutes()) / run.SlotMinutes; slot < min(len(run.PowerKW), len(run.Level)) {
		key, _ := StoreKeys(device)
		s.Stores[key] = Setting{run.PowerKW[slot], run.Level[slot]}
	}
}
