// Package mapping says how a device in the home speaks MQTT: on which topic, at
// which path and in which unit each value is, and which messages command it.
//
// A preset is a mapping with a name, written as a user would write one.
package mapping

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"offpeak/internal/files/strictyaml"
)

// Mapping is a preset, a user's own sources and commands, or both. The user's
// replace those of the preset that have the same quantity or action.
type Mapping struct {
	Preset string `yaml:"preset,omitempty"`
	// Topic and Channel stand in for {topic} and {channel}.
	Topic   string    `yaml:"topic,omitempty"`
	Channel string    `yaml:"channel,omitempty"`
	Read    []Source  `yaml:"read,omitempty"`
	Send    []Command `yaml:"send,omitempty"`
}

// Role is what a mapping is for. Each has its own presets and quantities.
type Role struct {
	presetsFile []byte
	quantities  []Quantity
}

//go:embed presets/meters.yaml
var meterPresets []byte

//go:embed presets/devices.yaml
var devicePresets []byte

var (
	// Meter is the role of the household's meter.
	Meter = Role{meterPresets, []Quantity{Import, Export, ImportPower, ExportPower}}
	// Device is the role of a relay or a charger.
	Device = Role{devicePresets, []Quantity{Online, State, Energy, Level, Connected, Phases, MinCurrent, MaxCurrent, PlanEnergy, PlanTime, MissingEnergy}}
)

// Resolve returns the mapping written out in full. An error begins with the key at fault.
func (m Mapping) Resolve(role Role) (Mapping, error) {
	full, err := m.withPreset(role)
	if err != nil {
		return m, err
	}
	if strings.ContainsAny(full.Topic, "+#") {
		return m, fmt.Errorf("topic: %q must be the device's own topic, without + or #", full.Topic)
	}
	names := strings.NewReplacer("{topic}", strings.TrimSuffix(full.Topic, "/"), "{channel}", full.Channel)
	unnamed := func(topic string) bool { return full.Topic == "" && strings.Contains(topic, "{topic}") }
	errUnnamed := errors.New("topic: is required: the name or prefix that the device has on the home's broker")
	for i, s := range full.Read {
		if unnamed(s.Topic) {
			return m, errUnnamed
		}
		s.Topic, s.Path = names.Replace(s.Topic), names.Replace(s.Path)
		if err := s.check(role); err != nil {
			return m, fmt.Errorf("read[%d].%w", i, err)
		}
		full.Read[i] = s
	}
	for i, c := range full.Send {
		if unnamed(c.Topic) {
			return m, errUnnamed
		}
		c.Topic, c.Payload = names.Replace(c.Topic), names.Replace(c.Payload)
		if err := c.check(); err != nil {
			return m, fmt.Errorf("send[%d].%w", i, err)
		}
		full.Send[i] = c
	}
	return Mapping{Read: full.Read, Send: full.Send}, nil
}

// withPreset puts the user's entries first, so that an error's index is theirs.
func (m Mapping) withPreset(role Role) (Mapping, error) {
	full := m
	full.Read, full.Send = slices.Clone(m.Read), slices.Clone(m.Send)
	if m.Preset == "" {
		if m.Topic != "" && len(m.Read)+len(m.Send) == 0 {
			return m, fmt.Errorf("preset: is required with a topic: one of %s; or else give read and send", role.presetNames())
		}
		return full, nil
	}
	presets := role.presets()
	at := slices.IndexFunc(presets, func(p Mapping) bool { return strings.EqualFold(p.Preset, m.Preset) })
	if at < 0 {
		return m, fmt.Errorf("preset: must be one of %s, not %q", role.presetNames(), m.Preset)
	}
	preset := presets[at]
	full.Topic, full.Channel = cmp.Or(m.Topic, preset.Topic), cmp.Or(m.Channel, preset.Channel)
	for _, s := range preset.Read {
		if !m.Reads(s.As) {
			full.Read = append(full.Read, s)
		}
	}
	for _, c := range preset.Send {
		if !m.Sends(c.To) {
			full.Send = append(full.Send, c)
		}
	}
	return full, nil
}

func (r Role) presets() (presets []Mapping) {
	if err := strictyaml.Decode(r.presetsFile, &presets); err != nil {
		panic(err) // the file is built in, and tested
	}
	return presets
}

func (r Role) presetNames() string {
	var names []string
	for _, p := range r.presets() {
		names = append(names, p.Preset)
	}
	return list(names)
}

// Reads reports whether the mapping has a source of q.
func (m Mapping) Reads(q Quantity) bool {
	return slices.ContainsFunc(m.Read, func(s Source) bool { return s.As == q })
}

// Sends reports whether the mapping has a command for a.
func (m Mapping) Sends(a Action) bool {
	return slices.ContainsFunc(m.Send, func(c Command) bool { return c.To == a })
}

// Topics returns the filters to subscribe to.
func (m Mapping) Topics() []string {
	topics := map[string]bool{}
	for _, s := range m.Read {
		topics[s.Topic] = true
	}
	return slices.Sorted(maps.Keys(topics))
}

func list[T ~string](words []T) string {
	var texts []string
	for _, word := range words {
		texts = append(texts, string(word))
	}
	return strings.Join(texts, ", ")
}
