package mip

import (
	"math"
	"slices"
)

// Fixed returns the model with each whole number held at its value in a solution. The two
// share their rows, so add nothing to the result.
func (m *Model) Fixed(values []float64) *Model {
	fixed := *m
	fixed.lower, fixed.upper = slices.Clone(m.lower), slices.Clone(m.upper)
	for v, integer := range m.integer {
		if integer == 1 {
			fixed.SetLimits(Var(v), math.Round(values[v]), math.Round(values[v]))
		}
	}
	return &fixed
}

// Held returns a copy of the model in which some variables have the given values.
func (m *Model) Held(values map[Var]float64) *Model {
	held := *m
	held.lower, held.upper = slices.Clone(m.lower), slices.Clone(m.upper)
	for v, value := range values {
		held.lower[v], held.upper[v] = value, value
	}
	return &held
}
