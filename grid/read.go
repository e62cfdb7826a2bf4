package grid

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
)

// ParseProblem reads and validates a problem file in UTF-8. An unknown key is an error.
func ParseProblem(data []byte) (*Problem, error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	var p Problem
	if err := decoder.Decode(&p); err != nil {
		return nil, explain(err, data)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("line %d: text follows the problem", lineAt(data, decoder.InputOffset()))
	}
	for i := range p.Households { // the decoder leaves up to half of each list unused
		p.Households[i].Devices = slices.Clone(p.Households[i].Devices)
	}
	if err := p.expandShortForms(); err != nil {
		return nil, err
	}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return &p, nil
}

func (p *Problem) expandShortForms() error {
	if p.SlotMinutes < 1 {
		return nil // Validate names that fault
	}
	households := slices.Clip(p.Households)
	for _, day := range p.Expected {
		households = append(households, day.Households...)
	}
	for _, h := range households {
		for j := range h.Devices {
			if h.Devices[j].Store != nil {
				h.Devices[j].padSeries(p.Slots)
			}
			if err := h.Devices[j].expandShortForm(p.SlotMinutes); err != nil {
				return fmt.Errorf("household %q, device %q: %w", h.ID, h.Devices[j].ID, err)
			}
			h.Devices[j].expandSkipCost()
		}
	}
	return nil
}

// explain words a decoding error in the file's terms rather than Go's.
func explain(err error, data []byte) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: not JSON: %w", lineAt(data, syntax.Offset), err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		key := strings.NewReplacer("Store.", "", "Task.", "").Replace(mismatch.Field)
		if key == "" {
			key = "the problem"
		}
		return fmt.Errorf("%s: must be %s, got %s", key, describe(mismatch.Type), mismatch.Value)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the file ends before the problem does")
	}
	if key, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return fmt.Errorf("unknown key %s", key)
	}
	return err
}

func describe(t reflect.Type) string {
	if t == reflect.TypeFor[Span]() {
		return "slot pairs [from, to]"
	}
	switch t.Kind() {
	case reflect.Int:
		return "a whole number"
	case reflect.Float64:
		return "a number"
	case reflect.String:
		return "text"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice, reflect.Array:
		return "a list"
	}
	return "an object"
}

func lineAt(data []byte, offset int64) int {
	return 1 + bytes.Count(data[:min(offset, int64(len(data)))], []byte("\n"))
}
