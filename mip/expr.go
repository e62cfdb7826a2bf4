package mip

import "slices"

// Expr is a constant plus a sum of terms. Only Add changes one.
type Expr struct {
	Const float64
	Terms []Term
}

// Sum returns the expression made of the terms.
func Sum(terms ...Term) Expr { return Expr{Terms: terms} }

// Plus returns e + factor·other.
func (e Expr) Plus(factor float64, other Expr) Expr {
	sum := Expr{e.Const, slices.Clip(e.Terms)}
	sum.Add(factor, other)
	return sum
}

// With returns e plus the terms.
func (e Expr) With(terms ...Term) Expr { return Expr{e.Const, slices.Concat(e.Terms, terms)} }

// Add adds factor·other to e in place, as for a long sum. No other expression may share e's terms.
func (e *Expr) Add(factor float64, other Expr) {
	e.Const += factor * other.Const
	for _, term := range other.Terms {
		e.Terms = append(e.Terms, Term{term.Var, factor * term.Coef})
	}
}

// Value evaluates e in a solution.
func (e Expr) Value(values []float64) float64 {
	sum := e.Const
	for _, term := range e.Terms {
		sum += term.Coef * values[term.Var]
	}
	return sum
}

// Limit adds the constraint lower ≤ e ≤ upper.
func (m *Model) Limit(lower float64, e Expr, upper float64) Row {
	return m.between(lower-e.Const, upper-e.Const, e.Terms...)
}

// AddObjective adds factor·e to the objective.
func (m *Model) AddObjective(factor float64, e Expr) {
	m.Offset += factor * e.Const
	for _, term := range e.Terms {
		m.AddCost(term.Var, factor*term.Coef)
	}
}
