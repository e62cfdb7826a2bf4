package importer

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"offpeak/importer/internal/cell"
)

// This file deals with labels: the texts beside a figure that say whose it is,
// what it measures, and whether it is valid.

// maxCategories is how many different texts a column of kinds or states has at
// most. One with more holds names.
const maxCategories = 20

// categoryColumns returns the columns of text that hold a few texts over and over.
func (r *reader) categoryColumns() []*column {
	return filter(r.columns, func(c *column) bool { return c.content == texts && c.variety() <= maxCategories })
}

// dropOtherMeasures skips the rows that a label marks as gas, reactive energy or
// the like, or as demand beside energy, unless the user asked for them.
func (r *reader) dropOtherMeasures() error {
	if sign := r.signOfGas(); sign != "" && r.options.Sum && r.options.Column == "" {
		return fmt.Errorf("%s, so it seems not to be of electric energy; if it is, name its column with %s", sign, r.options.name("column"))
	} else if sign != "" {
		r.report.warn("%s, so it may not be of electric energy", sign)
	}
	for _, c := range without(r.categoryColumns(), attributeWords) {
		if c.filtered {
			continue
		}
		labels := r.distinct(c)
		unwanted := r.otherMeasuresAmong(labels, c)
		if unwanted == nil {
			continue
		}
		if len(unwanted) == len(labels) {
			return fmt.Errorf("its %s is %s, which is not electric energy; to read it all the same, set %s %q",
				c.name, list("%q", unwanted, maxListed), r.options.name("where"), c.name+"="+unwanted[0])
		}
		r.report.assume("left out the rows whose %s is %s, which is not electric energy; choose others with %s",
			c.name, list("%q", unwanted, maxListed), r.options.name("where"))
		r.drop(fmt.Sprintf("%s is %s", c.name, list("%q", unwanted, maxListed)), func(row record) bool {
			return slices.Contains(unwanted, c.text(row))
		})
	}
	return nil
}

// signOfGas returns what shows that a whole file of load is of gas or the like, or "".
// Gas is often given in kWh too.
func (r *reader) signOfGas() string {
	saysElectric := func(text string) bool { return electricWords.MatchString(cell.Words(text)) }
	if r.subject != load || slices.ContainsFunc(r.Header, saysElectric) ||
		slices.ContainsFunc(r.categoryColumns(), func(c *column) bool { return slices.ContainsFunc(c.examples, saysElectric) }) {
		return ""
	}
	if name := filepath.Base(r.report.File); isNotActiveEnergy(cell.Words(strings.TrimSuffix(name, filepath.Ext(name)))) {
		return "its name is " + name
	}
	for _, line := range r.Title {
		if words := cell.Words(line); registerWords.MatchString(words) && isNotActiveEnergy(words) && len(strings.Fields(words)) <= 4 {
			return fmt.Sprintf("its title says %q", line)
		}
	}
	meters, units := first(matching(r.columns, meterIDWords)), first(matching(r.columns, unitWords))
	if meters != nil && meters.variety() == 1 && units != nil && slices.ContainsFunc(units.examples, func(unit string) bool { return cell.Key(unit) == "m3" }) {
		return "its meter counts m³"
	}
	return ""
}

func (r *reader) otherMeasuresAmong(labels []string, c *column) []string {
	isEnergy := func(label string) bool {
		words, quantity := cell.Words(label), cell.FindUnit(label).Quantity
		return !isNotActiveEnergy(words) && !exportWords.MatchString(words) && (quantity == cell.Energy ||
			quantity == cell.Unknown && !demandWords.MatchString(words) && (energyWords.MatchString(words) || electricWords.MatchString(words)))
	}
	hasEnergy := slices.ContainsFunc(labels, isEnergy)
	// Elsewhere, "Gas Street" is a name.
	saysWhat := hasEnergy || registerWords.MatchString(c.words) || unitWords.MatchString(c.words)
	return filter(labels, func(label string) bool {
		words, quantity := cell.Words(label), cell.FindUnit(label).Quantity
		switch {
		case isNotActiveEnergy(words):
			return saysWhat || !strings.Contains(words, " ") && len(labels) > 1
		case r.subject != load || isEnergy(label):
			return false
		case quantity == cell.Other:
			return hasEnergy || unitWords.MatchString(c.words)
		}
		return hasEnergy && (quantity == cell.Power || demandWords.MatchString(words))
	})
}

// invalidRows returns a test of whether a row marks its figure in a column as invalid.
func (r *reader) invalidRows(values *column) func(record) bool {
	marks := map[*column][]string{}
	flags := filter(r.columns, func(c *column) bool { return c.content == numbers && c.variety() <= 2 && c != values })
	for _, c := range filter(append(r.categoryColumns(), flags...), func(c *column) bool { return r.describes(c, values) }) {
		if invalid := filter(r.distinct(c), func(text string) bool {
			set, isBool := cell.ParseBool(text)
			if isBool && !cell.Blank(text) {
				name := strings.TrimPrefix(c.words, "is ")
				return set && invalidMarks.MatchString(name) || !set && name == "valid"
			}
			return invalidMarks.MatchString(cell.Words(text))
		}); invalid != nil {
			marks[c] = invalid
		}
	}
	if len(marks) == 0 {
		return nil
	}
	return func(row record) bool {
		for c, invalid := range marks {
			if slices.Contains(invalid, c.text(row)) {
				return true
			}
		}
		return false
	}
}

// describes reports whether a column of labels may be about a column of figures,
// and not about another: "gas_status" is not about "electricity (kWh)", and of two
// columns "Unit", each is about the figures before it.
func (r *reader) describes(labels, values *column) bool {
	if twins := filter(r.columns, func(c *column) bool { return c.words == labels.words }); len(twins) > 1 {
		return labels == nearestAfter(twins, values)
	}
	topic := strings.TrimSpace(statusWords.ReplaceAllString(labels.words, ""))
	about := filter(r.columns, func(c *column) bool {
		return c.isNumber() && c != labels && topic != "" && strings.Contains(" "+c.words+" ", " "+topic+" ")
	})
	return about == nil || slices.Contains(about, values)
}

// separate deals with a file that lists several series one below the other, and
// so gives most times more than once. It keeps the one usually meant or, if they
// are to be added up, returns the column that tells them apart.
func (r *reader) separate(start moment, values []*column) (*column, error) {
	labels := filter(r.columns, func(c *column) bool {
		return (c.content == texts || c.isNumber() && c.namesMeters()) && !slices.Contains(values, c) && !slices.Contains(start.columns(), c)
	})
	for {
		keys := r.tellApart(start, labels)
		if c := first(filter(keys, func(c *column) bool { return r.usualSeries(c) != nil })); c != nil {
			usual := r.usualSeries(c)
			r.report.assume("took the rows whose %s is %s; choose others with %s", c.name, list("%q", usual, maxListed), r.options.name("where"))
			r.keepOnly(c, usual)
			continue
		}
		if keys == nil {
			return nil, nil
		}
		key := first(matching(keys, idWords), matching(keys, meterWords), keys)
		if r.options.Sum && r.subject == load {
			return key, nil
		}
		choices, otherwise := r.distinct(key), ", or name it with "+r.options.name("column")
		if r.subject == load {
			otherwise = ", or add them up with " + r.options.name("sum")
		}
		return nil, fmt.Errorf("it holds a series for each %s: %s; choose one with %s %q%s",
			key.name, list("%q", choices, maxChoices), r.options.name("where"), key.name+"="+choices[0], otherwise)
	}
}

// usualSeries returns the labels of a column that are usually meant, or nil if none stands out.
func (r *reader) usualSeries(c *column) []string {
	if c.variety() > maxCategories {
		return nil
	}
	all := r.distinct(c)
	for _, isMeant := range []func(words string) bool{
		func(words string) bool { return words == strings.ToLower(r.options.siteCurrency()) && words != "" },
		mainSeries.MatchString,
		func(words string) bool {
			return drawWords.MatchString(words) && !exportWords.MatchString(words) && !unlikelyWords.MatchString(words)
		},
		func(words string) bool { return c.namesMeters() || !exportWords.MatchString(words) },
		// A total would count its parts twice.
		func(words string) bool {
			return !r.options.Sum || totalWords.ReplaceAllString(words, "") != "" || words == ""
		},
	} {
		if meant := filter(all, func(label string) bool { return isMeant(cell.Words(label)) }); meant != nil && len(meant) < len(all) {
			return meant
		}
	}
	return nil
}

// tellApart returns the labels that differ among rows with the same time, if
// there are more such rows than a change of clocks explains.
func (r *reader) tellApart(start moment, labels []*column) []*column {
	if labels == nil {
		return nil
	}
	type when struct {
		cell.Stamp
		period string
	}
	firstAt := map[when]record{}
	differences := make([]int, len(r.columns))
	// Meters may be read a few seconds apart. A label that never recurs only numbers the rows.
	recurring := filter(labels, func(c *column) bool { return c.variety() < len(c.examples) })
	const slack = 20 * time.Second // under a twentieth of a fast logger's rows are so near a quarter-hour
	for _, row := range r.Rows {
		from, _, ok := start.stamps(row)
		if !ok && start.period == nil {
			continue
		}
		if boundary := from.Clock.Round(15 * time.Minute); (boundary - from.Clock).Abs() <= slack {
			from.Clock = boundary
		}
		at := when{from, start.period.text(row)}
		earlier, repeated := firstAt[at]
		if !repeated {
			firstAt[at] = row
			continue
		}
		compared := labels
		if start.date.text(row) != start.date.text(earlier) || start.clock.text(row) != start.clock.text(earlier) {
			compared = recurring
		}
		for _, c := range compared {
			if c.text(row) != c.text(earlier) {
				differences[c.index]++
			}
		}
	}
	return filter(labels, func(c *column) bool { return differences[c.index]*20 > len(r.Rows) })
}
