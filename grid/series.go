package grid

import (
	"encoding/json"
	"reflect"
	"slices"
)

// Series holds one number per slot. A single number stands for every slot, and an
// empty Series is zero throughout.
type Series []float64

// At returns the value in slot t.
func (s Series) At(t int) float64 {
	switch len(s) {
	case 0:
		return 0
	case 1:
		return s[0]
	}
	return s[t]
}

// Expand returns a new slice with a value for each slot.
func (s Series) Expand(slots int) []float64 {
	values := make([]float64, slots)
	if len(s) != 1 {
		copy(values, s)
		return values
	}
	for t := range values {
		values[t] = s[0]
	}
	return values
}

// MarshalJSON writes a single value as a number.
func (s Series) MarshalJSON() ([]byte, error) {
	if len(s) <= 1 {
		return json.Marshal(s.At(0))
	}
	return json.Marshal([]float64(s))
}

// UnmarshalJSON reads a number or a list of numbers.
func (s *Series) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	if data[0] != '[' {
		*s = Series{0}
		return json.Unmarshal(data, &(*s)[0])
	}
	var values []*float64
	if err := json.Unmarshal(data, &values); err != nil {
		return err
	}
	if slices.Contains(values, nil) { // a gap must not pass for zero
		return &json.UnmarshalTypeError{Value: "null", Type: reflect.TypeFor[float64]()}
	}
	*s = make(Series, len(values))
	for t, value := range values {
		(*s)[t] = *value
	}
	return nil
}
