package importer

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"offpeak/importer/internal/cell"
)

// valueColumns returns the column of prices or load, or several to add up.
func (r *reader) valueColumns(times []*column) ([]*column, error) {
	others := keep(r.columns, func(c *column) bool { return !c.isTime() && !slices.Contains(times, c) })
	figures := keep(others, (*column).isNumber)
	wanted := strings.TrimSpace(r.options.Column)
	if wanted == "" {
		return r.likeliest(figures, "")
	}
	found := r.find(wanted, others)
	if named := keep(found, (*column).isNumber); named != nil {
		return r.likeliest(named, wanted)
	}
	if parts := strings.Split(wanted, "+"); found == nil && len(parts) > 1 && r.subject == load {
		for _, part := range parts {
			c, err := r.named("column", part, figures)
			if err != nil {
				return nil, err
			}
			found = append(found, c)
		}
		return found, nil
	}
	// A bidding zone may stand in the rows, or as a name over no column.
	if len(found) == 1 && strings.HasPrefix(found[0].words, "bzn") {
		return r.likeliest(figures, "")
	}
	for _, c := range keep(others, func(c *column) bool { return c.content == texts && found == nil }) {
		if values := r.valuesLike(c, wanted); values != nil {
			r.keepOnly(c, values)
			return r.likeliest(figures, "")
		}
	}
	if found != nil {
		return nil, fmt.Errorf("column %q holds no numbers; those that do are %s", found[0].name, namesOf(figures))
	}
	return nil, fmt.Errorf("%s: there is no column %q; the file has %s", r.options.name("column"), wanted, namesOf(narrow(others, figures)))
}

var serialNumber = regexp.MustCompile(`^\d{10,}$`)

// likeliest picks one of the columns by their names and units.
func (r *reader) likeliest(columns []*column, wanted string) ([]*column, error) {
	if len(columns) == 0 {
		return nil, fmt.Errorf("none of the columns %s holds numbers", namesOf(r.columns))
	}
	inUnits := func(quantities ...cell.Quantity) func(*column) bool {
		return func(c *column) bool { return slices.Contains(quantities, cell.FindUnit(c.name).Quantity) }
	}
	only := func(preferred []*column) { columns = narrow(columns, preferred) }
	only(without(without(columns, calendarWords), idWords))
	only(keep(columns, func(c *column) bool { return !serialNumber.MatchString(c.sample[0]) }))
	if r.subject == prices {
		only(keep(columns, func(c *column) bool { return inUnits(cell.Price)(c) || priceWords.MatchString(c.words) }))
	} else {
		only(without(without(keep(columns, inUnits(cell.Unknown, cell.Energy, cell.Power)), moneyWords), otherWords))
		only(keep(columns, func(c *column) bool {
			return inUnits(cell.Energy, cell.Power)(c) || drawWords.MatchString(c.words) || loadWords.MatchString(c.words) || r.layout.unit != ""
		}))
	}
	plausible := columns

	for _, pattern := range r.layout.prefer {
		only(matching(columns, pattern))
	}
	only(without(columns, feedWords))
	if r.subject == prices {
		only(keep(columns, inUnits(cell.Price)))
		only(matching(columns, spotWords))
		only(keep(columns, func(c *column) bool { return cell.Currency(c.name) == "EUR" }))
	} else {
		only(without(columns, counterWords))
		only(matching(columns, drawWords))
		only(keep(columns, inUnits(cell.Energy)))
		only(matching(columns, totalWords))
	}
	switch {
	case len(columns) > 1 && wanted != "":
		return nil, fmt.Errorf("%s: %q could be any of %s", r.options.name("column"), wanted, namesOf(columns))
	case len(columns) > 1 && r.subject == load:
		return nil, fmt.Errorf("several columns could hold the load; choose one with %s, or add some up as A+B: %s", r.options.name("column"), namesOf(plausible))
	case len(columns) > 1:
		return nil, fmt.Errorf("several columns could hold the prices; choose with %s among %s", r.options.name("column"), namesOf(plausible))
	case len(plausible) > 1 && r.layout.name != "Offpeak":
		others := keep(plausible, func(c *column) bool { return c != columns[0] })
		r.report.warn("took column %q; choose with %s among the others: %s", columns[0].name, r.options.name("column"), namesOf(others))
	}
	return columns, nil
}

// separate deals with a file that lists several series one below the other, and
// so gives most times more than once. It keeps the one usually meant or, if they
// are to be added up, returns the column that tells them apart.
func (r *reader) separate(start moment, values []*column) (*column, error) {
	labels := keep(r.columns, func(c *column) bool {
		return (c.content == texts || c.isNumber() && (idWords.MatchString(c.words) || meterWords.MatchString(c.words))) &&
			!slices.Contains(values, c) && !slices.Contains(start.columns(), c)
	})
	for {
		keys := r.tellApart(start, labels)
		usual := func(c *column) []string {
			all := r.distinct(c)
			meant := keep(all, func(text string) bool {
				words := cell.Words(text)
				return mainSeries.MatchString(words) || drawWords.MatchString(words) && !feedWords.MatchString(words) && !otherWords.MatchString(words)
			})
			if len(meant) == len(all) {
				return nil
			}
			return meant
		}
		if c := first(keep(keys, func(c *column) bool { return usual(c) != nil })); c != nil {
			r.report.warn("took the rows whose %s is %s; choose others with %s", c.name, list("%q", usual(c), examples), r.options.name("where"))
			r.keepOnly(c, usual(c))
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
			key.name, list("%q", choices, manyChoices), r.options.name("where"), key.name+"="+choices[0], otherwise)
	}
}

// tellApart returns the labels that differ among rows with the same time, if
// there are more such rows than a change of clocks explains.
func (r *reader) tellApart(start moment, labels []*column) []*column {
	if labels == nil {
		return nil
	}
	firstAt := map[string]Row{}
	differences := make([]int, len(r.columns))
	for _, row := range r.Rows {
		at := start.text(row)
		earlier, repeated := firstAt[at]
		if !repeated {
			firstAt[at] = row
			continue
		}
		for _, c := range labels {
			if c.text(row) != c.text(earlier) {
				differences[c.index]++
			}
		}
	}
	return keep(labels, func(c *column) bool { return differences[c.index]*20 > len(r.Rows) })
}
