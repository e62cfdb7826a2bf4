package device

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/mip"
)

// solverRounding is the share of a variable's range that is only the solver's rounding.
const solverRounding = 1e-9

// Program states a device's runs as the solutions of linear rows. Each variable draws power and
// causes inconvenience in proportion to its value. A list of options is a Program too: see OneOf.
type Program struct {
	Variables []Variable
	Rows      []Row
	// Exclusive has the pairs of variables of which at most one may be above 0. Rows leave that
	// out, since it seldom binds and takes binaries: see Strict.
	Exclusive [][2]mip.Var
}

// Variable is a quantity from Low to High, both finite.
type Variable struct {
	Low, High float64
	// Binary allows only 0 and 1, and needs no limits.
	Binary bool
	// PowerKW is what a value of 1 draws from slot Start on. It is negative for an export.
	Start   int
	PowerKW []float64
	// HeldKW is contracted power that a value of 1 takes up in slot Start without drawing it.
	HeldKW        float64
	Inconvenience float64
}

// Row keeps a sum between Low and High, which may be infinite. Its terms name variables by index.
type Row struct {
	Low, High float64
	Terms     []mip.Term
}

// Add adds a variable.
func (p *Program) Add(v Variable) mip.Var {
	if v.Binary {
		v.Low, v.High = 0, 1
	}
	p.Variables = append(p.Variables, v)
	return mip.Var(len(p.Variables) - 1)
}

// Limit adds a row.
func (p *Program) Limit(low, high float64, terms ...mip.Term) {
	p.Rows = append(p.Rows, Row{low, high, terms})
}

// Strict returns the program with binaries and rows in place of Exclusive. They follow its own.
func (p *Program) Strict() *Program {
	strict := &Program{Variables: slices.Clip(p.Variables), Rows: slices.Clip(p.Rows)}
	for _, pair := range p.Exclusive {
		first, second := p.Variables[pair[0]].High, p.Variables[pair[1]].High
		takesFirst := strict.Add(Variable{Binary: true})
		strict.Limit(-mip.Inf, 0, pair[0].Times(1), takesFirst.Times(-first))
		strict.Limit(-mip.Inf, second, pair[1].Times(1), takesFirst.Times(second))
	}
	return strict
}

// Excludes reports whether a solution of the rows also keeps Exclusive.
func (p *Program) Excludes(values []float64) bool {
	used := func(v mip.Var) bool { return p.Variables[v].exact(values[v]) > 0 }
	return !slices.ContainsFunc(p.Exclusive, func(pair [2]mip.Var) bool { return used(pair[0]) && used(pair[1]) })
}

// Option is one of a finite number of runs.
type Option struct {
	Start         int
	PowerKW       []float64
	Inconvenience float64
}

// OneOf returns the program of a device that takes exactly one of the options.
func OneOf(options []Option) *Program {
	p, taken := &Program{}, make([]mip.Term, len(options))
	for i, o := range options {
		taken[i] = p.Add(Variable{Binary: true, Start: o.Start, PowerKW: o.PowerKW, Inconvenience: o.Inconvenience}).Times(1)
	}
	p.Limit(1, 1, taken...)
	return p
}

// isList reports whether the program only picks one of its variables, as those of OneOf do.
func (p *Program) isList() bool {
	if len(p.Rows) != 1 || p.Rows[0].Low != 1 || p.Rows[0].High != 1 || len(p.Rows[0].Terms) != len(p.Variables) {
		return false
	}
	for i, term := range p.Rows[0].Terms {
		if term != mip.Var(i).Times(1) || !p.Variables[i].Binary {
			return false
		}
	}
	return true
}

// isWhole reports whether a solution of the rows has no binary between 0 and 1.
func (p *Program) isWhole(values []float64) bool {
	for i, v := range p.Variables {
		if v.Binary && math.Abs(values[i]-math.Round(values[i])) > solverRounding/100 {
			return false
		}
	}
	return true
}

// Describe returns the program of a device, limits included. That of an unknown kind has no solution.
func Describe(d *grid.Device, hours float64) *Program { return kindOf(d).Describe(d, hours) }

// AddTo adds the program to a model, with no objective. Its variables follow each other from first on.
func (p *Program) AddTo(m *mip.Model) (first mip.Var) {
	count, _, _ := m.Size()
	for _, v := range p.Variables {
		if v.Binary {
			m.Binary(0)
		} else {
			m.Continuous(v.Low, v.High, 0)
		}
	}
	for _, row := range p.Rows {
		m.Limit(row.Low, row.Sum(mip.Var(count)), row.High)
	}
	return mip.Var(count)
}

// Sum returns what the row limits, if the program's variables are numbered from first on.
func (r Row) Sum(first mip.Var) mip.Expr {
	terms := make([]mip.Term, len(r.Terms))
	for i, term := range r.Terms {
		terms[i] = (first + term.Var).Times(term.Coef)
	}
	return mip.Sum(terms...)
}

// Totals is what some programs come to. Its series are by slot.
type Totals struct {
	PowerKW, HeldKW []mip.Expr
	Inconvenience   mip.Expr

	// suppliers counts the variables that can give power back, and charging has those that exclude one.
	suppliers []int
	charging  [][]mip.Var
}

// NewTotals returns the totals of nothing.
func NewTotals(slots int) *Totals {
	return &Totals{PowerKW: make([]mip.Expr, slots), HeldKW: make([]mip.Expr, slots), suppliers: make([]int, slots), charging: make([][]mip.Var, slots)}
}

// Add adds a program whose variables are numbered from first on.
func (t *Totals) Add(p *Program, first mip.Var) {
	t.addSuppliers(p, first)
	for i, v := range p.Variables {
		add := func(sum *mip.Expr, coef float64) {
			if coef != 0 {
				sum.Terms = append(sum.Terms, (first + mip.Var(i)).Times(coef))
			}
		}
		for k, kw := range v.PowerKW {
			add(&t.PowerKW[v.Start+k], kw)
		}
		add(&t.HeldKW[v.Start], v.HeldKW)
		add(&t.Inconvenience, v.Inconvenience)
	}
}

// Run returns the device's run in a solution, of which values begins with the program's first variable.
func (p *Program) Run(d *grid.Device, values []float64) grid.Run {
	from, to, windowKW := d.To, d.From, make([]float64, d.To-d.From)
	for i, v := range p.Variables {
		value := v.exact(values[i])
		for k := 0; value != 0 && k < len(v.PowerKW); k++ {
			windowKW[v.Start+k-d.From] += value * v.PowerKW[k]
			from, to = min(from, v.Start), max(to, v.Start+k+1)
		}
	}
	if from >= to {
		return idle(d)
	}
	return grid.Run{ID: d.ID, Start: from, PowerKW: windowKW[from-d.From : to-d.From]}
}

// exact returns a value without the solver's rounding at its limits.
func (v *Variable) exact(value float64) float64 {
	switch near := solverRounding * (v.High - v.Low); {
	case v.Binary:
		return math.Round(value)
	case value < v.Low+near:
		return v.Low
	case value > v.High-near:
		return v.High
	case math.Abs(value) < near:
		return 0
	}
	return value
}

func idle(d *grid.Device) grid.Run { return grid.Run{ID: d.ID, Start: d.From, PowerKW: []float64{0}} }
