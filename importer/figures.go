package importer

import (
	"cmp"
	"math"
	"strings"

	"offpeak/importer/internal/cell"
)

// largestFigure is beyond any price, load or meter reading, and keeps sums finite.
const largestFigure = 1e15

const noValue = "no value"

// figures reads one column of numbers.
type figures struct {
	*column
	decimal byte
	unit    cell.Unit
	// unitColumn and units serve files that give the unit in each row.
	unitColumn *column
	units      map[string]cell.Unit
	// assumed is set if neither the file, its layout nor the user gave the unit.
	assumed bool
	// invalid tells the rows that mark their figure as invalid. It may be nil.
	invalid func(record) bool
}

func (r *reader) figures(c *column) *figures {
	if c == nil {
		return nil
	}
	return &figures{column: c, decimal: r.decimalMark(c), unit: cell.Unit{Scale: 1}}
}

// read returns a row's figure and what it measures, or else the reason why there is none.
func (f *figures) read(row record) (value float64, quantity cell.Quantity, reason string) {
	if f == nil {
		return 0, cell.Unknown, noValue
	}
	text := f.text(row)
	if cell.Blank(text) {
		return 0, cell.Unknown, noValue
	}
	if f.invalid != nil && f.invalid(row) {
		return 0, cell.Unknown, "marked as invalid"
	}
	n, ok := cell.ParseNumber(text)
	if !ok || math.Abs(n.Value(f.decimal)) > largestFigure {
		return 0, cell.Unknown, "not a number"
	}
	unit := f.unit
	if typed := cmp.Or(n.Unit, f.unitColumn.text(row)); f.units != nil && !cell.Blank(typed) {
		own, seen := f.units[typed]
		if !seen {
			own = cell.FindUnit(typed)
			f.units[typed] = own
		}
		switch {
		case own.Quantity == cell.Other:
			return 0, cell.Unknown, "in another unit"
		case own.Quantity != cell.Unknown && (own.Quantity == cell.Price) == (unit.Quantity == cell.Price):
			if !f.assumed || !strings.HasPrefix(own.Name, cell.AnyMoney) {
				unit = own
			}
		case n.Unit == "" && f.unitColumn.examples[0] != typed:
			return 0, cell.Unknown, "in another unit"
		}
	}
	return n.Value(f.decimal) * unit.Scale, unit.Quantity, ""
}

// decimalMark settles whether 1.234 is about one or about a thousand: by the
// column's other figures, or else by those of the other columns.
func (r *reader) decimalMark(c *column) byte {
	switch r.options.Decimal {
	case "point":
		return '.'
	case "comma":
		return ','
	}
	votes := map[byte]int{}
	var open cell.Number
	var example string
	wholes := 0
	for _, row := range r.Rows {
		switch n, ok := cell.ParseNumber(c.text(row)); {
		case !ok:
		case n.Open != 0:
			open, example = n, c.text(row)
		case n.Mark == 0:
			wholes++
		default:
			votes[n.Mark]++
		}
	}
	for _, other := range filter(r.columns, func(o *column) bool { return o.isNumber() && len(votes) == 0 }) {
		for _, text := range other.examples {
			if n, _ := cell.ParseNumber(text); n.Mark != 0 {
				votes[n.Mark]++
			}
		}
	}
	mark := cmp.Or(open.Open, '.')
	switch {
	case votes[','] > votes['.']:
		mark = ','
	case votes['.'] > 0:
		mark = '.'
	case example == "", mark == '.' && (r.Typed || r.Separator == ','):
		return mark
	case r.Separator == ',' && wholes > 0:
		mark = '.'
	}
	if example != "" && (votes[','] > 0) == (votes['.'] > 0) {
		r.report.assume("%q was read as %v; if not, set %s to point or comma", example, open.Value(mark), r.options.name("decimal"))
	}
	return mark
}
