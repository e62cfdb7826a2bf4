package ocpp

import (
	"strconv"
	"strings"
)

// The configuration keys that are read or set.
const (
	KeyRateUnit       = "ChargingScheduleAllowedChargingRateUnit"
	KeyMaxPeriods     = "ChargingScheduleMaxPeriods"
	KeySampleInterval = "MeterValueSampleInterval"
	keyOfflineStart   = "LocalAuthorizeOffline"
	keyOfflineUnknown = "AllowOfflineTxForUnknownId"
)

// sampleSeconds is the longest wait for meter values that shows a car's power in its first minutes.
const sampleSeconds = 60

// Keys asks for configuration keys, or if it is empty for all.
type Keys struct {
	Keys []string `json:"key,omitempty"`
}

// KeysOfInterest are those that Abilities and Changes read. The measurands are left
// alone, since changing them makes some chargers reboot without end.
var KeysOfInterest = Keys{[]string{KeyRateUnit, KeyMaxPeriods, KeySampleInterval, keyOfflineStart, keyOfflineUnknown}}

// Setting is a configuration key with its value.
type Setting struct {
	Key   Text `json:"key"`
	Value Text `json:"value"`
}

// Configuration answers Keys.
type Configuration struct {
	Settings []ReportedSetting `json:"configurationKey"`
}

// ReportedSetting is a Setting as a charger has it.
type ReportedSetting struct {
	Setting
	ReadOnly Flag `json:"readonly"`
}

// Flag is a boolean, which a charger may have sent in quotes.
type Flag bool

// UnmarshalJSON never fails.
func (f *Flag) UnmarshalJSON(raw []byte) error {
	*f = Flag(textOf(raw).is("true"))
	return nil
}

func (c Configuration) find(key string) ReportedSetting {
	for _, setting := range c.Settings {
		if setting.Key.is(key) {
			return setting
		}
	}
	return ReportedSetting{}
}

// Abilities is what a charger says of the profiles that it takes. Zero means that it did not say.
type Abilities struct {
	Amperes    bool `json:"amperes,omitempty"`
	Watts      bool `json:"watts,omitempty"`
	MaxPeriods int  `json:"max_periods,omitempty"`
}

// Abilities reads the keys on profiles.
func (c Configuration) Abilities() Abilities {
	var a Abilities
	notLetter := func(r rune) bool { return r < 'a' || r > 'z' }
	for _, word := range strings.FieldsFunc(strings.ToLower(string(c.find(KeyRateUnit).Value)), notLetter) {
		a.Amperes = a.Amperes || word == "current" || word == "a"
		a.Watts = a.Watts || word == "power" || word == "w"
	}
	periods, _ := c.find(KeyMaxPeriods).Value.number()
	a.MaxPeriods = int(max(0, min(periods, mostPeriods)))
	return a
}

// Changes returns the settings with which a charger reports often enough, and starts a
// car while the central system is away.
func (c Configuration) Changes() []Setting {
	var changes []Setting
	interval := c.find(KeySampleInterval)
	if seconds, _ := interval.Value.number(); !bool(interval.ReadOnly) && (seconds <= 0 || seconds > sampleSeconds) {
		changes = append(changes, Setting{KeySampleInterval, Text(strconv.Itoa(sampleSeconds))})
	}
	for _, key := range []string{keyOfflineStart, keyOfflineUnknown} {
		if setting := c.find(key); setting.Value.is("false") && !bool(setting.ReadOnly) {
			changes = append(changes, Setting{Text(key), "true"})
		}
	}
	return changes
}
