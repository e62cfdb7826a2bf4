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
	others := filter(r.columns, func(c *column) bool { return !c.isTime() && !slices.Contains(times, c) })
	figures := filter(others, (*column).isNumber)
	wanted := strings.TrimSpace(r.options.Column)
	if wanted == "" {
		return r.likeliest(figures, "")
	}
	found := r.find(wanted, others)
	if named := filter(found, (*column).isNumber); named != nil {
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
	for _, c := range filter(others, func(c *column) bool { return c.content == texts && found == nil }) {
		if values := r.valuesLike(c, wanted); values != nil {
			r.keepOnly(c, values)
			return r.likeliest(figures, "")
		}
	}
	if found != nil {
		return nil, fmt.Errorf("column %q holds no numbers; those that do are %s", found[0].name, namesOf(figures))
	}
	return nil, fmt.Errorf("%s: there is no column %q; the file has %s", r.options.name("column"), wanted, namesOf(preferring(others, figures)))
}

var serialNumber = regexp.MustCompile(`^\d{10,}$`)

// likeliest picks one of the columns by what they measure, and then by their names.
func (r *reader) likeliest(columns []*column, wanted string) ([]*column, error) {
	if len(columns) == 0 {
		return nil, fmt.Errorf("none of the columns %s holds numbers", namesOf(r.columns))
	}
	prefer := func(preferred []*column) { columns = preferring(columns, preferred) }
	prefer(without(without(columns, calendarWords), idWords))
	prefer(filter(columns, func(c *column) bool { return !serialNumber.MatchString(c.examples[0]) }))
	if r.subject == temperatures {
		return r.temperatureColumn(columns, wanted)
	}
	if r.subject == prices {
		prefer(slices.Concat(measuring(columns, cell.Price), without(matching(measuring(columns, cell.Energy), priceWords), volumeWords)))
	} else {
		electric := measuring(columns, cell.Unknown, cell.Energy, cell.Power)
		if electric == nil && wanted == "" {
			return nil, fmt.Errorf("none of the columns %s holds electric energy or power; if one does, name it with %s", namesOf(columns), r.options.name("column"))
		}
		prefer(electric)
		prefer(without(columns, unlikelyWords))
		prefer(filter(columns, func(c *column) bool {
			return c.measure() != cell.Unknown || drawWords.MatchString(c.words) || loadWords.MatchString(c.words) || r.layout.unit != ""
		}))
	}
	plausible := columns

	inCurrency := func(currency string) []*column {
		return filter(columns, func(c *column) bool { return currency != "" && cell.Currency(c.name) == currency })
	}
	prefer(inCurrency(r.options.siteCurrency()))
	for _, pattern := range r.layout.prefer {
		prefer(matching(columns, pattern))
	}
	prefer(without(columns, exportWords))
	if r.subject == prices {
		prefer(filter(columns, func(c *column) bool { return cell.FindUnit(c.name).Quantity == cell.Price }))
		prefer(matching(columns, spotWords))
		prefer(inCurrency("EUR"))
	} else {
		prefer(without(columns, counterWords))
		// Beside energy, "demand" is the interval's highest power.
		hasEnergy := measuring(columns, cell.Energy) != nil
		prefer(filter(columns, func(c *column) bool {
			return c.measure() == cell.Energy || !extremeWords.MatchString(c.words) && (!hasEnergy || !strings.Contains(c.words, "demand"))
		}))
		prefer(matching(columns, drawWords))
		prefer(measuring(columns, cell.Energy))
		prefer(matching(columns, totalWords))
	}
	switch {
	case len(columns) > 1 && wanted != "":
		return nil, fmt.Errorf("%s: %q could be any of %s", r.options.name("column"), wanted, namesOf(columns))
	case len(columns) > 1 && r.subject == load:
		return nil, fmt.Errorf("several columns could hold the load; choose one with %s, or add some up as A+B: %s", r.options.name("column"), namesOf(plausible))
	case len(columns) > 1:
		return nil, fmt.Errorf("several columns could hold the prices; choose with %s among %s", r.options.name("column"), namesOf(plausible))
	case len(plausible) > 1 && r.layout.name != ownLayout:
		others := filter(plausible, func(c *column) bool { return c != columns[0] })
		r.report.assume("took column %s; choose with %s among the others: %s", columns[0], r.options.name("column"), namesOf(others))
	}
	return columns, nil
}
