package importer

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"offpeak/importer/internal/cell"
)

// figuresWithUnit returns a reader of a column whose unit the user, the file or
// its layout gives, or else the size of its figures. If they are a meter's readings
// at the end of a session, before holds those at its start.
func (r *reader) figuresWithUnit(c *column, before *figures) (*figures, error) {
	if r.subject == temperatures {
		return r.temperatureFigures(c)
	}
	f := r.figures(c)
	unit, origin, err := r.statedUnit(f)
	if err != nil {
		return nil, err
	}
	usual, why := r.usualUnit(f, unit, before)
	if r.suits(cell.FindUnit(usual)) {
		unit, origin, f.assumed = cell.FindUnit(usual), "assumed", usual != r.layout.unit
	}
	if origin == "" {
		choices := map[subject]string{prices: "EUR/MWh, ct/kWh or EUR/kWh", load: "kW, kWh, W or Wh", requests: "kWh or Wh"}
		return nil, fmt.Errorf("the file gives no unit for %s; say whether it is %s with %s", c, choices[r.subject], r.options.name("unit"))
	}
	if currency := r.currency(c); currency != "" {
		unit.Name = strings.Replace(unit.Name, cell.AnyMoney, currency, 1)
	}
	f.unit, r.report.Unit = unit, unit.Name+", "+origin
	if origin == "assumed" {
		r.report.assume("the file gives no full unit for %s, so %s was assumed, %s; if not, set %s", c, unit.Name, why, r.options.name("unit"))
	}
	if isNotActiveEnergy(c.words) {
		r.report.warn("by its name, %s is not electric energy or its price; if so, choose another with %s", c, r.options.name("column"))
	}
	return f, nil
}

// suits reports whether the reader's subject can be in a unit.
func (r *reader) suits(u cell.Unit) bool {
	if r.subject == prices {
		return u.Quantity == cell.Price
	}
	return u.Quantity == cell.Energy || u.Quantity == cell.Power && r.subject == load
}

// unitIn finds a unit in an option, a name or a title. For prices, "price_mwh" is per MWh.
func (r *reader) unitIn(text string) cell.Unit {
	unit, words := cell.FindUnit(text), cell.Words(text)
	if r.subject == prices && unit.Quantity == cell.Energy &&
		(text == r.options.Unit || priceNouns.MatchString(words) || priceWords.MatchString(words) && !volumeWords.MatchString(words)) {
		return cell.FindUnit("/" + unit.Name)
	}
	return unit
}

// wattsInTitle tells the unit from a W in a name or an address.
var wattsInTitle = regexp.MustCompile(`(?i)watt|[(\[]w[)\]]|\b(in|unit|einheit):? w\b`)

// statedUnit returns the unit that the user or the file states, and which of them
// does. The origin is "" if neither does.
func (r *reader) statedUnit(f *figures) (unit cell.Unit, origin string, err error) {
	if r.options.Unit != "" {
		unit = r.unitIn(r.options.Unit)
		if !r.suits(unit) {
			err = fmt.Errorf("%s: %s is not a unit of %s", r.options.name("unit"), r.options.Unit, r.subject)
		}
		return unit, "from " + r.options.name("unit"), err
	}
	f.units = map[string]cell.Unit{}
	var beside []string
	if len(f.examples) > 0 {
		n, _ := cell.ParseNumber(f.examples[0])
		beside = append(beside, n.Unit)
	}
	named := r.unitIn(f.name)
	describing := filter(r.columns, func(c *column) bool { return c.content == texts && r.suits(cell.FindUnit(c.text(r.Rows[0]))) })
	if units := nearestAfter(preferring(describing, matching(r.columns, unitWords)), f.column); units != nil && len(units.examples) > 0 && !r.suits(named) {
		f.unitColumn, beside = units, append(beside, units.text(r.Rows[0]), units.examples[0])
	}
	for _, text := range append(beside, f.name) {
		if unit := r.unitIn(text); r.suits(unit) {
			return unit, "as the file says", nil
		}
	}
	// The % of a price's name is that of its tax.
	if named.Quantity != cell.Unknown && (named.Quantity != cell.Other || f.measure() != cell.Price) {
		return unit, "", fmt.Errorf("column %s is in %s, which is not a unit of %s; choose another with %s", f.column, named.Name, r.subject, r.options.name("column"))
	}
	for _, line := range r.Title {
		if unit := r.unitIn(line); r.suits(unit) && (unit.Name != "W" || wattsInTitle.MatchString(line)) {
			return unit, "as the title says", nil
		}
	}
	return unit, "", nil
}

var (
	subMeter = regexp.MustCompile(`^sub ?metering`)
	zoneCode = regexp.MustCompile(`^(no|se|dk) ?\d$`)
)

// usualUnit returns the one likely unit of a column, where the stated one is
// missing or, as in "perKwh", does not say whether prices are in cents.
func (r *reader) usualUnit(f *figures, stated cell.Unit, before *figures) (unit, why string) {
	sizes := r.typicalSizes(f, before)
	if len(sizes) > 5 {
		sizes = sizes[:len(sizes)-1] // the largest may be a total
	}
	mostlyBelow := func(limit float64) bool { return len(sizes) > 0 && sizes[len(sizes)*9/10] < limit }
	if stated.Quantity != cell.Unknown {
		// Offpeak's own price_per_kwh is never in cents, and a scale may already allow for them.
		open := stated.Name == cell.AnyMoney+"/kWh" && r.currency(f.column) == "" &&
			f.words != "price per kwh" && r.options.Unit == "" && r.options.Scale == 0
		switch {
		case open && r.layout.unit == "ct/kWh":
			return r.layout.unit, "as usual in this layout"
		case open && quantile(sizes, 0.75) > r.leastInCents():
			return "ct/kWh", "as the prices are so large"
		}
		return "", ""
	}
	switch {
	case r.subject == prices && cell.InHundredths(f.name):
		return "ct/kWh", "as it is in cents"
	case subMeter.MatchString(f.words) && r.layout.unit != "":
		return "Wh", "as usual in this layout"
	case r.layout.unit != "":
		return r.layout.unit, "as usual in this layout"
	case r.subject == prices && mostlyBelow(2) && (priceWords.MatchString(f.words) || zoneCode.MatchString(f.words) || f.words == "value" || r.options.Column != ""):
		return cell.AnyMoney + "/kWh", "as the prices are so small"
	case r.subject == requests && mostlyBelow(200), r.subject == load && mostlyBelow(20) && energyWords.MatchString(f.words):
		return "kWh", "by its name and size"
	case r.subject == requests && quantile(sizes, 0.75) >= 1000 && mostlyBelow(200_000):
		return "Wh", "as no car takes so many kWh"
	}
	return "", ""
}

// leastInCents returns the price per kWh above which cents are likelier than whole units.
func (r *reader) leastInCents() float64 {
	const inAnyCurrency = 5 // a dear day in kroner stays below it
	if r.options.PriceMax > 0 {
		return max(2*highestUsualPrice, 2*farAboveCeiling*r.options.PriceMax)
	}
	return inAnyCurrency
}

// typicalSizes returns, in order, the sizes of some of a column's figures, each less the one in before.
func (r *reader) typicalSizes(f, before *figures) []float64 {
	var sizes []float64
	if before == nil {
		for _, text := range f.examples {
			if n, ok := cell.ParseNumber(text); ok {
				sizes = append(sizes, math.Abs(n.Value(f.decimal)))
			}
		}
	}
	for i := 0; before != nil && i < len(r.Rows); i += 1 + len(r.Rows)/maxExamples {
		from, _, noFrom := before.read(r.Rows[i])
		if until, ok := cell.ParseNumber(f.text(r.Rows[i])); ok && noFrom == "" {
			sizes = append(sizes, math.Abs(until.Value(f.decimal)-from))
		}
	}
	slices.Sort(sizes)
	return sizes
}

// currency returns that of a column of prices, if the file or the user names it.
func (r *reader) currency(c *column) string {
	if r.subject != prices {
		return ""
	}
	texts := []string{r.options.Unit, c.name}
	for _, other := range slices.Concat(matching(r.columns, currencyWords), matching(r.columns, unitWords), []*column{c}) {
		// The first row comes first, as the examples are from before rows were chosen.
		texts = append(append(texts, other.text(r.Rows[0])), other.examples[:min(1, len(other.examples))]...)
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
