package importer

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"offpeak/importer/internal/cell"
)

// largestFigure is beyond any price, load or meter reading, and keeps sums finite.
const largestFigure = 1e15

// figures reads one column of numbers.
type figures struct {
	*column
	decimal byte
	unit    cell.Unit
	// unitColumn and units serve files that give the unit in each row.
	unitColumn *column
	units      map[string]cell.Unit
}

func (r *reader) figures(c *column) *figures {
	if c == nil {
		return nil
	}
	return &figures{column: c, decimal: r.decimalMark(c), unit: cell.Unit{Scale: 1}}
}

// read returns a row's figure and what it measures, or else the reason why there is none.
func (f *figures) read(row Row) (value float64, quantity cell.Quantity, reason string) {
	if f == nil || cell.Blank(f.text(row)) {
		return 0, cell.Unknown, "no value"
	}
	n, ok := cell.ParseNumber(f.text(row))
	if !ok || math.Abs(n.Value(f.decimal)) > largestFigure {
		return 0, cell.Unknown, "not a number"
	}
	unit := f.unit
	if typed := cmp.Or(n.Unit, f.unitColumn.text(row)); typed != "" && f.units != nil {
		own, seen := f.units[typed]
		if !seen {
			own = cell.FindUnit(typed)
			f.units[typed] = own
		}
		if own.Quantity != cell.Unknown && (own.Quantity == cell.Price) == (unit.Quantity == cell.Price) {
			unit = own
		} else if n.Unit == "" && f.unitColumn.sample[0] != typed {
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
	for _, other := range keep(r.columns, func(o *column) bool { return o.isNumber() && len(votes) == 0 }) {
		for _, text := range other.sample {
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
		r.report.warn("%q was read as %v; if not, set %s to point or comma", example, open.Value(mark), r.options.name("decimal"))
	}
	return mark
}

// measured is as figures, and finds their unit as well.
func (r *reader) measured(c *column) (*figures, error) {
	f := r.figures(c)
	suits := func(u cell.Unit) bool {
		return u.Quantity != cell.Unknown && (u.Quantity == cell.Price) == (r.subject == prices) &&
			(u.Quantity != cell.Power || r.subject == load)
	}
	found := func(unit cell.Unit, origin string) (*figures, error) {
		if currency := r.currency(c); currency != "" {
			unit.Name = strings.Replace(unit.Name, "money", currency, 1)
		}
		f.unit, r.report.Unit = unit, unit.Name+", "+origin
		return f, nil
	}
	unitOf := func(text string) cell.Unit {
		unit := cell.FindUnit(text)
		if r.subject == prices && unit.Quantity == cell.Energy && (text == r.options.Unit || priceWords.MatchString(cell.Words(text))) {
			return cell.FindUnit("/" + unit.Name) // as in price_mwh
		}
		return unit
	}
	if r.options.Unit != "" {
		if !suits(unitOf(r.options.Unit)) {
			return nil, fmt.Errorf("%s: %s is not a unit of %s", r.options.name("unit"), r.options.Unit, r.subject)
		}
		return found(unitOf(r.options.Unit), "from "+r.options.name("unit"))
	}

	f.units = map[string]cell.Unit{}
	var beside []string
	if len(c.sample) > 0 {
		n, _ := cell.ParseNumber(c.sample[0])
		beside = append(beside, n.Unit)
	}
	named := unitOf(c.name)
	describing := keep(r.columns, func(o *column) bool { return o.content == texts && suits(cell.FindUnit(o.text(r.Rows[0]))) })
	if units := first(matching(r.columns, unitWords), describing); units != nil && len(units.sample) > 0 && !suits(named) {
		f.unitColumn, beside = units, append(beside, units.text(r.Rows[0]), units.sample[0])
	}
	for _, text := range append(beside, c.name) {
		if unit := unitOf(text); suits(unit) {
			return found(unit, "as the file says")
		}
	}
	if named.Quantity != cell.Unknown {
		return nil, fmt.Errorf("column %q is in %s, which is not a unit of %s; choose another with %s", c.name, named.Name, r.subject, r.options.name("column"))
	}
	for _, line := range r.Title {
		if unit := unitOf(line); suits(unit) && (unit.Name != "W" || wattsInTitle.MatchString(line)) {
			return found(unit, "as the title says")
		}
	}
	usual, why := r.usualUnit(f)
	if unit := cell.FindUnit(usual); suits(unit) {
		f, err := found(unit, "assumed")
		r.report.warn("the file gives no full unit for %q, so %s was assumed, %s; if not, set %s", c.name, f.unit.Name, why, r.options.name("unit"))
		return f, err
	}
	choices := map[subject]string{prices: "EUR/MWh, ct/kWh or EUR/kWh", load: "kW, kWh, W or Wh", requests: "kWh or Wh"}
	return nil, fmt.Errorf("the file gives no unit for %q; say whether it is %s with %s", c.name, choices[r.subject], r.options.name("unit"))
}

var (
	// wattsInTitle tells the unit from a W in a name or an address.
	wattsInTitle = regexp.MustCompile(`(?i)watt|[(\[]w[)\]]|\b(in|unit|einheit):? w\b`)
	subMeter     = regexp.MustCompile(`^sub ?metering`)
	energyWords  = regexp.MustCompile(`energ|consum|verbrauch|verbruik|forbru[kg]|usage`)
)

// usualUnit returns the one likely unit of a column that names none, if there is one.
func (r *reader) usualUnit(f *figures) (unit, why string) {
	var sizes []float64
	for _, text := range f.sample {
		if n, ok := cell.ParseNumber(text); ok {
			sizes = append(sizes, math.Abs(n.Value(f.decimal)))
		}
	}
	slices.Sort(sizes)
	mostlyBelow := func(limit float64) bool { return len(sizes) > 0 && sizes[len(sizes)*9/10] < limit }
	switch {
	case r.subject == prices && cell.InHundredths(f.name):
		return "ct/kWh", "as it is in cents"
	case subMeter.MatchString(f.words) && r.layout.unit != "":
		return "Wh", "as usual in this layout"
	case r.layout.unit != "":
		return r.layout.unit, "as usual in this layout"
	case r.subject == prices && mostlyBelow(2) && (priceWords.MatchString(f.words) || f.words == "value" || r.options.Column != ""):
		return "money/kWh", "as the prices are so small"
	case r.subject == requests && mostlyBelow(200), r.subject == load && mostlyBelow(20) && energyWords.MatchString(f.words):
		return "kWh", "by its name and size"
	}
	return "", ""
}

// currency returns that of a column of prices, if the file or the user names it.
func (r *reader) currency(c *column) string {
	if r.subject != prices {
		return ""
	}
	texts := []string{r.options.Unit, c.name}
	for _, other := range slices.Concat(matching(r.columns, currencyWords), matching(r.columns, unitWords), []*column{c}) {
		texts = append(texts, other.sample[:min(1, len(other.sample))]...)
	}
	for _, text := range slices.Concat(texts, r.Title) {
		if currency := cell.Currency(text); currency != "" {
			return currency
		}
	}
	if r.layout.unit == "p/kWh" {
		return "GBP"
	}
	return ""
}
