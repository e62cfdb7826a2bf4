package cycle

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
)

// MaxPayloadBytes is the size of the largest request: a day's profile in
// one-minute steps takes less than half of it.
const MaxPayloadBytes = 64 << 10

// ParseRequest reads a request's JSON form; [Site.Check] judges its content.
// An error is a [FieldError], and comes with the request's ID if that could
// be read, so that a receipt can name it.
func ParseRequest(payload []byte) (Request, error) {
	var r Request
	if len(payload) > MaxPayloadBytes {
		return Request{ID: leadingID(payload)}, refuse("", "the payload has %d bytes; the limit is %d", len(payload), MaxPayloadBytes)
	}
	var repeat, progress json.RawMessage
	var phases []json.RawMessage
	var store storeParts
	err := decodeObject(bytes.TrimPrefix(payload, byteOrderMark), "", append([]field{
		newField("id", "text", &r.ID),
		newField("revision", "a whole number", &r.Revision),
		newField("cancel", "true or false", &r.Cancel),
		newField("progress", "an object", &progress),
		newField("kind", kinds, &r.Kind),
		newField("earliest", timeRule, &r.Earliest),
		newField("deadline", timeRule, &r.Deadline),
		newField("repeat", "an object", &repeat),
		newField("delay_cost", "a number", &r.DelayCost),
		newField("charge_now", "true or false", &r.ChargeNow),
		newField("energy_kwh", "a number", &r.EnergyKWh),
		newField("max_kw", "a number", &r.MaxKW),
		newField("min_kw", "a number", &r.MinKW),
		newField("max_starts", "a whole number", &r.MaxStarts),
		newField("profile_kw", "a list of numbers", &r.ProfileKW),
		newField("step_minutes", "a number", &r.StepMinutes),
		newField("power_kw", "a number", &r.PowerKW),
		newField("duration_minutes", "a number", &r.DurationMinutes),
		newField("phases", "a list of objects", &phases),
		newField("skip_cost", "a number", &r.SkipCost),
	}, store.fields(&r.Store)...))
	if err == nil {
		r.Phases, err = decodePhases(phases)
	}
	if err == nil {
		err = store.decode(&r.Store)
	}
	if err == nil && repeat != nil {
		r.Repeat = new(Repeat)
		err = decodeObject(repeat, "repeat", []field{
			newField("days", `a list such as ["mon", "tue"]`, &r.Repeat.Days),
			newField("earliest", clockRule, &r.Repeat.Earliest),
			newField("deadline", clockRule, &r.Repeat.Deadline),
			newField("until", "a date such as 2026-03-29", &r.Repeat.Until),
		})
		r.Repeat.Days = slices.Concat(r.Repeat.Days) // empty becomes nil, as it does in the store
	}
	if err == nil && progress != nil {
		r.Progress = new(Progress)
		err = decodeObject(progress, "progress", []field{
			newField("at", timeRule, &r.Progress.At),
			newField("drawn_kwh", "a number", &r.Progress.DrawnKWh),
			newField("ended", "true or false", &r.Progress.Ended),
			newField("level_kwh", "a number", &r.Progress.LevelKWh),
			newField("percent", "a number", &r.Progress.Percent),
			newField("celsius", "a number", &r.Progress.Celsius),
		})
	}
	if err != nil {
		return Request{ID: shorten(r.ID), Revision: r.Revision}, err
	}
	return r, nil
}

// decodeObject decodes field by field, so that an error can name the field.
// An unknown key is refused: it is most often a misspelt one.
func decodeObject(payload []byte, name string, fields []field) error {
	var object map[string]json.RawMessage
	if err := json.Unmarshal(payload, &object); err != nil || object == nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return refuse(name, "the payload is not valid JSON: %v", syntax)
		}
		return refuse(name, "expected a JSON object, got %s", quote(string(payload)))
	}
	prefix := strings.TrimPrefix(name+".", ".")
	for _, f := range fields {
		raw, ok := object[f.name]
		delete(object, f.name)
		f.name = prefix + f.name
		if ok && string(raw) != "null" {
			if err := f.require(raw); err != nil {
				return err
			}
		}
	}
	if len(object) == 0 {
		return nil
	}
	known := make([]string, len(fields))
	for i, f := range fields {
		known[i] = f.name
	}
	return refuse(prefix+shorten(slices.Min(slices.Collect(maps.Keys(object)))), "is not a known field; those are %s", strings.Join(known, ", "))
}

// leadingID finds the id of a payload that is too large to read whole.
func leadingID(payload []byte) string {
	decoder := json.NewDecoder(bytes.NewReader(payload[:MaxPayloadBytes]))
	if _, err := decoder.Token(); err != nil {
		return ""
	}
	for {
		key, err := decoder.Token()
		var value json.RawMessage
		if err != nil || decoder.Decode(&value) != nil {
			return ""
		}
		var id string
		if key == "id" && json.Unmarshal(value, &id) == nil {
			return shorten(id)
		}
	}
}
