package mapping

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Quantity is what a value means.
type Quantity string

// What a meter tells. Import and Export are cumulative.
const (
	Import      Quantity = "import"
	Export      Quantity = "export"
	ImportPower Quantity = "import_power"
	ExportPower Quantity = "export_power"
)

// What a device tells. Level is a store's. Energy is cumulative, and all after it are a charger's.
const (
	Level         Quantity = "level"
	Online        Quantity = "online"
	State         Quantity = "state"
	Energy        Quantity = "energy"
	Connected     Quantity = "connected"
	Phases        Quantity = "phases"
	MinCurrent    Quantity = "min_current"
	MaxCurrent    Quantity = "max_current"
	PlanEnergy    Quantity = "plan_energy"
	PlanTime      Quantity = "plan_time"
	MissingEnergy Quantity = "missing_energy"
)

// units holds, for each unit that values are kept in, the factors of those that they may come in.
var units = map[string]map[string]float64{
	"kWh": {"Wmin": 1e-3 / 60, "Wh": 1e-3, "kWh": 1, "MWh": 1e3},
	"kW":  {"W": 1e-3, "kW": 1},
	"A":   {"mA": 1e-3, "A": 1},
}

func (q Quantity) unit() string {
	switch q {
	case Import, Export, Energy, PlanEnergy, MissingEnergy:
		return "kWh"
	case ImportPower, ExportPower:
		return "kW"
	case MinCurrent, MaxCurrent:
		return "A"
	}
	return ""
}

// Source is one place where a quantity is told.
type Source struct {
	As Quantity `yaml:"as"`
	// Part tells apart values of one quantity, such as the counters of two tariffs.
	// Sources with the same Part carry the same value.
	Part  string `yaml:"part,omitempty"`
	Topic string `yaml:"topic"`
	// Format is p1 for a telegram, whose Path is an OBIS code. Otherwise Path leads
	// through JSON, with dots between keys, or is empty for the whole payload.
	Format string `yaml:"format,omitempty"`
	Path   string `yaml:"path,omitempty"`
	Unit   string `yaml:"unit,omitempty"`
}

const formatP1 = "p1"

func (s Source) check(role Role) error {
	factors := units[s.As.unit()]
	switch {
	case !slices.Contains(role.quantities, s.As):
		return fmt.Errorf("as: must be one of %s, not %q", list(role.quantities), s.As)
	case !validFilter(s.Topic):
		return fmt.Errorf("topic: %q is not a topic or a filter such as home/+/energy", s.Topic)
	case s.Format != "" && s.Format != formatP1:
		return fmt.Errorf("format: must be p1 or left out, not %q", s.Format)
	case s.Format == formatP1 && s.Path == "":
		return errors.New("path: is required: an OBIS code such as 1-0:1.8.0")
	case s.Unit != "" && (factors == nil || s.Format == formatP1):
		return errors.New("unit: must be left out here")
	case factors != nil && s.Format != formatP1 && factors[s.Unit] == 0:
		return fmt.Errorf("unit: must be one of %s, not %q", list(slices.Sorted(maps.Keys(factors))), s.Unit)
	}
	return nil
}

// Value is what a message says of one quantity.
type Value struct {
	As   Quantity
	Part string
	// Text is as it was sent. It is empty if the device has cleared the value.
	Text string
	// Number is in kWh, kW or A. Time is that of PlanTime.
	Number float64
	Time   time.Time
}

// Name returns the quantity with its part.
func (v Value) Name() string { return strings.TrimSpace(string(v.As) + " " + v.Part) }

// On reports whether a State, Connected or Online says yes.
func (v Value) On() bool { return v.isAny("on", "true", "1", "now", "online") }

// Off reports whether it says no. A charger's own modes, such as pv, are neither on nor off.
func (v Value) Off() bool { return v.isAny("off", "false", "0", "offline") }

func (v Value) isAny(words ...string) bool { return slices.Contains(words, strings.ToLower(v.Text)) }

func (v Value) String() string {
	switch {
	case v.Text == "":
		return v.Name() + " is not set"
	case v.As == PlanTime:
		return v.Name() + " = " + v.Time.Format(time.RFC3339)
	case v.As.unit() != "":
		return fmt.Sprintf("%s = %.10g %s", v.Name(), v.Number, v.As.unit())
	}
	return v.Name() + " = " + v.Text
}

// Listens reports whether any source is on the topic.
func (m Mapping) Listens(topic string) bool {
	return slices.ContainsFunc(m.Read, func(s Source) bool { return matches(s.Topic, topic) })
}

// Parse returns the values in a message, and the first fault among the rest. A path
// that is not there is no fault: devices send several kinds of message on one topic.
func (m Mapping) Parse(topic string, payload []byte) (values []Value, fault error) {
	for _, s := range m.Read {
		if !matches(s.Topic, topic) {
			continue
		}
		value, err := s.parse(payload)
		if err == nil {
			values = append(values, value)
		} else if !errors.Is(err, errAbsent) {
			fault = cmp.Or(fault, fmt.Errorf("%s: %w", value.Name(), err))
		}
	}
	return values, fault
}

var errAbsent = errors.New("the message does not have this value")

func (s Source) parse(payload []byte) (v Value, err error) {
	v = Value{As: s.As, Part: s.Part}
	if s.Format == formatP1 {
		v.Number, err = readTelegram(string(payload), s.Path, units[s.As.unit()])
		v.Text = fmt.Sprint(v.Number)
		return v, err
	}
	v.Text, err = find(bytes.TrimSpace(payload), s.Path)
	if err != nil || v.Text == "" {
		return v, err
	}
	switch s.As {
	case Online, State, Connected:
	case PlanTime:
		v.Time, err = parseTime(v.Text)
	default:
		v.Number, err = parseNumber(v.Text)
		v.Number *= cmp.Or(units[s.As.unit()][s.Unit], 1)
	}
	return v, err
}

// find returns the text at a path. A key that is a number picks from a list.
func find(payload json.RawMessage, path string) (string, error) {
	if path == "" {
		return string(payload), nil
	}
	for key := range strings.SplitSeq(path, ".") {
		var object map[string]json.RawMessage
		var items []json.RawMessage
		if json.Unmarshal(payload, &object) == nil {
			payload = object[key]
		} else if i, err := strconv.Atoi(key); err == nil && json.Unmarshal(payload, &items) == nil && 0 <= i && i < len(items) {
			payload = items[i]
		} else {
			return "", errAbsent
		}
	}
	if len(payload) == 0 || string(payload) == "null" {
		return "", errAbsent
	}
	text := string(payload)
	_ = json.Unmarshal(payload, &text) // only a string loses its quotes
	return text, nil
}

// largestNumber keeps sums finite, and is beyond any counter in watt-minutes.
const largestNumber = 1e15

// parseNumber adds up a list, which is how Tasmota gives its channels.
func parseNumber(text string) (float64, error) {
	number, err := strconv.ParseFloat(text, 64)
	var channels []float64
	if err != nil && json.Unmarshal([]byte(text), &channels) == nil && len(channels) > 0 {
		number, err = 0, nil
		for _, channel := range channels {
			number += channel
		}
	}
	if err != nil || math.IsNaN(number) || math.Abs(number) > largestNumber {
		return 0, fmt.Errorf("%.40q is not a number", text)
	}
	return number, nil
}

func parseTime(text string) (time.Time, error) {
	if seconds, err := strconv.ParseUint(text, 10, 33); err == nil {
		return time.Unix(int64(seconds), 0).UTC(), nil
	}
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return t, fmt.Errorf("%.40q is neither Unix seconds nor an RFC 3339 time", text)
	}
	return t.UTC(), nil
}
