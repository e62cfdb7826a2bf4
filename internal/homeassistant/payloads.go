package homeassistant

import (
	"cmp"
	"encoding/json"
	"fmt"
	"time"

	"offpeak/internal/cycle"
	"offpeak/meters"
)

// The object id is unique so that one Home Assistant can bridge in several meters.
func configTopic(site, meter string) string {
	return fmt.Sprintf("%s/device/offpeak_%d_%s_%s/config", Prefix(site, meter), len(site), site, meter)
}

func stateTopic(site, meter string) string { return Prefix(site, meter) + "/state" }

type config struct {
	Device            device               `json:"device"`
	Origin            origin               `json:"origin"`
	AvailabilityTopic string               `json:"availability_topic"`
	StateTopic        string               `json:"state_topic"`
	Components        map[string]component `json:"components"`
}

type device struct {
	Identifiers []string `json:"identifiers"`
	Name        string   `json:"name"`
}

type origin struct {
	Name string `json:"name"`
}

// component is an entity. With nothing but its Platform it is a deletion.
type component struct {
	Platform           string `json:"platform"`
	UniqueID           string `json:"unique_id,omitempty"`
	Name               string `json:"name,omitempty"`
	DeviceClass        string `json:"device_class,omitempty"`
	StateClass         string `json:"state_class,omitempty"`
	Unit               string `json:"unit_of_measurement,omitempty"`
	ValueTemplate      string `json:"value_template,omitempty"`
	AttributesTopic    string `json:"json_attributes_topic,omitempty"`
	AttributesTemplate string `json:"json_attributes_template,omitempty"`
}

func componentID(device string) string { return "start_" + device }

// deviceOf gives the occurrences of a standing request one entity.
func deviceOf(e cycle.Entry) string { return cmp.Or(e.Standing, e.ID) }

type state struct {
	Price    *float64 `json:"price"`
	Forecast forecast `json:"forecast"`
	// Devices is by component id, which no attribute of a Jinja dictionary can shadow.
	Devices map[string]burst `json:"devices"`
}

// forecast is compact, since Home Assistant keeps at most 16 KiB of attributes.
type forecast struct {
	Start       time.Time `json:"start,omitzero"`
	SlotMinutes float64   `json:"slot_minutes"`
	FirmUntil   time.Time `json:"firm_until"`
	Prices      []float64 `json:"prices"`
}

// burst is an unbroken stretch of a run.
type burst struct {
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
}

func describe(site string, h cycle.Household, known map[string]time.Time, prices *meters.Prices, now time.Time) *messages {
	id, topic := "offpeak:"+meters.Username(site, h.Meter), stateTopic(site, h.Meter)
	components := map[string]component{"price": {
		Platform: "sensor", UniqueID: id + ":price", Name: "Price", StateClass: "measurement", Unit: prices.Currency + "/kWh",
		ValueTemplate: "{{ value_json.price }}", AttributesTopic: topic, AttributesTemplate: "{{ value_json.forecast | tojson }}",
	}}
	current := priceState(prices, now)
	for _, e := range h.Requests {
		if !e.Open(now) {
			continue
		}
		device := deviceOf(e)
		key := componentID(device)
		find := fmt.Sprintf("value_json.devices.get('%s', {})", key)
		components[key] = component{
			Platform: "sensor", UniqueID: id + ":" + key, Name: device + " next start", DeviceClass: "timestamp",
			ValueTemplate: "{{ " + find + ".get('start') }}", AttributesTopic: topic, AttributesTemplate: "{{ " + find + " | tojson }}",
		}
		if next, ok := nextBurst(e.Schedule, now); ok {
			if other, taken := current.Devices[key]; !taken || next.Start.Before(other.Start) {
				current.Devices[key] = next
			}
		}
	}
	var deleted []string
	for device := range known {
		if _, open := components[componentID(device)]; !open {
			components[componentID(device)], deleted = component{Platform: "sensor"}, append(deleted, device)
		}
	}
	// Neither can fail: plans and requests have finite numbers and ordinary times.
	configJSON, _ := json.Marshal(config{
		Device: device{[]string{id}, "Offpeak " + h.Meter}, Origin: origin{"Offpeak"},
		AvailabilityTopic: meters.SiteTopic(site, meters.KindStatus), StateTopic: topic, Components: components,
	})
	stateJSON, _ := json.Marshal(current)
	return &messages{configJSON, stateJSON, deleted}
}

func priceState(prices *meters.Prices, now time.Time) state {
	s := state{Forecast: forecast{FirmUntil: prices.FirmUntil}, Devices: map[string]burst{}}
	for _, p := range prices.Prices {
		if !p.End.After(now) {
			continue
		}
		if s.Price == nil {
			s.Price, s.Forecast.Start, s.Forecast.SlotMinutes = &p.Value, p.Start, p.End.Sub(p.Start).Minutes()
		}
		s.Forecast.Prices = append(s.Forecast.Prices, p.Value)
	}
	return s
}

// nextBurst returns the burst under way, or else the next. Moving on only when
// a burst is over leaves a time trigger alone while it fires.
func nextBurst(run *cycle.Schedule, now time.Time) (burst, bool) {
	if run == nil {
		return burst{}, false
	}
	for _, b := range run.Bursts() {
		if b.End.After(now) {
			return burst{b.Start, b.End}, true
		}
	}
	return burst{}, false
}
