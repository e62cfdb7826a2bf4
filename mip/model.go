// Package mip builds linear and mixed-integer programs and solves them with HiGHS.
//
// A [Model] holds variables and rows. [Solve] returns a [Result], which is the
// same on every machine unless its context ends first: work is limited by
// counting, never by the clock.
//
// HiGHS runs as WebAssembly, in at most 2 GiB of memory for each solve.
package mip

import (
	"cmp"
	"math"
	"slices"
)

// Inf is the limit of a variable or row that has none on that side.
var Inf = math.Inf(1)

// Var is a variable of a model, and its index in [Result.Values].
type Var int32

// Row is a constraint of a model, and its index in [Result.Duals].
type Row int32

// Term is a variable times a coefficient.
type Term struct {
	Var  Var
	Coef float64
}

// Times returns the term coef·v.
func (v Var) Times(coef float64) Term { return Term{v, coef} }

// Model is a linear objective over bounded variables, some of them whole
// numbers, under linear constraints. The zero value is empty and minimizes.
type Model struct {
	Maximize bool
	// Offset is the objective's constant term.
	Offset float64

	cost, lower, upper []float64
	integer            []int32 // 1 for a whole number

	rowLower, rowUpper []float64
	rowStart, index    []int32
	value              []float64
	sorted             []Term // scratch space of Between
}

// Continuous adds a variable from lower to upper, with its objective coefficient.
func (m *Model) Continuous(lower, upper, cost float64) Var {
	m.cost = append(m.cost, cost)
	m.lower = append(m.lower, lower)
	m.upper = append(m.upper, upper)
	m.integer = append(m.integer, 0)
	return Var(len(m.cost) - 1)
}

// Binary adds a variable that is 0 or 1.
func (m *Model) Binary(cost float64) Var {
	v := m.Continuous(0, 1, cost)
	m.integer[v] = 1
	return v
}

// AddCost adds to a variable's objective coefficient.
func (m *Model) AddCost(v Var, cost float64) { m.cost[v] += cost }

// SetLimits replaces a variable's limits.
func (m *Model) SetLimits(v Var, lower, upper float64) { m.lower[v], m.upper[v] = lower, upper }

// between adds the constraint lower ≤ sum of terms ≤ upper. A variable may occur
// in several terms. The terms are copied.
func (m *Model) between(lower, upper float64, terms ...Term) Row {
	m.rowLower = append(m.rowLower, lower)
	m.rowUpper = append(m.rowUpper, upper)
	m.rowStart = append(m.rowStart, int32(len(m.index)))
	m.sorted = append(m.sorted[:0], terms...)
	slices.SortStableFunc(m.sorted, func(a, b Term) int { return cmp.Compare(a.Var, b.Var) })
	for i := 0; i < len(m.sorted); {
		sum := m.sorted[i]
		for i++; i < len(m.sorted) && m.sorted[i].Var == sum.Var; i++ {
			sum.Coef += m.sorted[i].Coef
		}
		if sum.Coef != 0 {
			m.index = append(m.index, int32(sum.Var))
			m.value = append(m.value, sum.Coef)
		}
	}
	return Row(len(m.rowStart) - 1)
}

// AtMost adds the constraint sum of terms ≤ upper.
func (m *Model) AtMost(upper float64, terms ...Term) Row { return m.between(-Inf, upper, terms...) }

// AtLeast adds the constraint sum of terms ≥ lower.
func (m *Model) AtLeast(lower float64, terms ...Term) Row { return m.between(lower, Inf, terms...) }

// Equal adds the constraint sum of terms = value.
func (m *Model) Equal(value float64, terms ...Term) Row { return m.between(value, value, terms...) }

// Size returns the numbers of variables, constraints and coefficients.
func (m *Model) Size() (vars, rows, coefficients int) {
	return len(m.cost), len(m.rowStart), len(m.index)
}

// sign turns the objective into one to minimize, and back.
func (m *Model) sign() float64 {
	if m.Maximize {
		return -1
	}
	return 1
}
