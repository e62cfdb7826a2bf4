// Package discovery holds the messages of Home Assistant's MQTT discovery. The
// daemon and the gateway both use them, so a household's sensors keep their ids
// when it moves from one to the other.
package discovery

import (
	"fmt"
	"time"

	"offpeak/meters"
)

// ConfigTopic returns where a household is described. The object id is unique so
// that one Home Assistant can have several meters.
func ConfigTopic(prefix, site, meter string) string {
	return fmt.Sprintf("%s/device/offpeak_%d_%s_%s/config", prefix, len(site), site, meter)
}

// Config describes a household as one device.
type Config struct {
	Device     device               `json:"device"`
	Origin     origin               `json:"origin"`
	StateTopic string               `json:"state_topic"`
	Components map[string]Component `json:"components"`
}

type device struct {
	Identifiers []string `json:"identifiers"`
	Name        string   `json:"name"`
}

type origin struct {
	Name string `json:"name"`
}

// Component is an entity. With nothing but its Platform it is a deletion.
type Component struct {
	Platform           string `json:"platform"`
	UniqueID           string `json:"unique_id,omitempty"`
	Name               string `json:"name,omitempty"`
	DeviceClass        string `json:"device_class,omitempty"`
	StateClass         string `json:"state_class,omitempty"`
	Unit               string `json:"unit_of_measurement,omitempty"`
	ValueTemplate      string `json:"value_template,omitempty"`
	AttributesTopic    string `json:"json_attributes_topic,omitempty"`
	AttributesTemplate string `json:"json_attributes_template,omitempty"`
	AvailabilityTopic  string `json:"availability_topic,omitempty"`
	CommandTopic       string `json:"command_topic,omitempty"`
	Pattern            string `json:"pattern,omitempty"`
	*Range
}

// Range is what a number entity takes.
type Range struct {
	Min  float64 `json:"min"`
	Max  float64 `json:"max"`
	Step float64 `json:"step"`
	Mode string  `json:"mode"`
}

// NewConfig returns a household with no entities, whose State is on stateTopic.
func NewConfig(site, meter, stateTopic string) Config {
	return Config{
		Device: device{[]string{"offpeak:" + meters.Username(site, meter)}, "Offpeak " + meter}, Origin: origin{"Offpeak"},
		StateTopic: stateTopic, Components: map[string]Component{},
	}
}

// Add adds an entity, and gives it its unique id.
func (c Config) Add(key string, entity Component) {
	entity.UniqueID = c.Device.Identifiers[0] + ":" + key
	c.Components[key] = entity
}

// AddPrice adds the price sensor. It is unavailable while statusTopic says
// offline, since nothing then moves it on to the next slot.
func (c Config) AddPrice(currency, statusTopic string) {
	c.Add("price", Component{
		Platform: "sensor", Name: "Price", StateClass: "measurement", Unit: currency + "/kWh", AvailabilityTopic: statusTopic,
		ValueTemplate: "{{ value_json.price }}", AttributesTopic: c.StateTopic, AttributesTemplate: "{{ value_json.forecast | tojson }}",
	})
}

// AddStart adds the sensor of a device's next start. It is always available: a
// start holds without its sender, and a time trigger skips an unavailable sensor.
func (c Config) AddStart(device string) {
	find := fmt.Sprintf("value_json.devices.get('%s', {})", StartKey(device))
	c.Add(StartKey(device), Component{
		Platform: "sensor", Name: device + " next start", DeviceClass: "timestamp",
		ValueTemplate: "{{ " + find + ".get('start') }}", AttributesTopic: c.StateTopic, AttributesTemplate: "{{ " + find + " | tojson }}",
	})
}

// StartKey names a device's start sensor in a Config and a State. No attribute of
// a Jinja dictionary can shadow it.
func StartKey(device string) string { return "start_" + device }

// State is what the sensors read.
type State struct {
	Price    *float64           `json:"price"`
	Forecast forecast           `json:"forecast"`
	Devices  map[string]Burst   `json:"devices"`
	Stores   map[string]Setting `json:"stores,omitempty"`
}

// forecast is compact, since Home Assistant keeps at most 16 KiB of attributes.
type forecast struct {
	Start       time.Time `json:"start,omitzero"`
	SlotMinutes float64   `json:"slot_minutes"`
	FirmUntil   time.Time `json:"firm_until"`
	Prices      []float64 `json:"prices"`
}

// Burst is an unbroken stretch of a run.
type Burst struct {
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
}

// NewState returns the prices from now on, and no starts.
func NewState(prices *meters.Prices, now time.Time) State {
	s := State{Forecast: forecast{FirmUntil: prices.FirmUntil}, Devices: map[string]Burst{}, Stores: map[string]Setting{}}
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

// Flatten replaces every price by the flat tariff, for a home in the control group.
func (s *State) Flatten(price float64) {
	for t := range s.Forecast.Prices {
		s.Price, s.Forecast.Prices[t] = &price, price
	}
}

// Offer makes a burst the device's next start, unless it has an earlier one.
func (s State) Offer(device string, next Burst) {
	if other, taken := s.Devices[StartKey(device)]; !taken || next.Start.Before(other.Start) {
		s.Devices[StartKey(device)] = next
	}
}
