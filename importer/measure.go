package importer

import (
	"slices"

	"offpeak/importer/internal/cell"
)

// measure returns what a column's figures are of. Its unit counts before the
// words of its name, so that "Energy price" and "Solar energy (%)" are not energy.
func (c *column) measure() cell.Quantity {
	quantity, inMoney := cell.FindUnit(c.name).Quantity, cell.Currency(c.name) != ""
	if quantity == cell.Unknown && len(c.examples) > 0 {
		n, _ := cell.ParseNumber(c.examples[0])
		quantity, inMoney = cell.FindUnit(n.Unit).Quantity, inMoney || cell.Currency(n.Unit) != ""
	}
	electric := quantity == cell.Energy || quantity == cell.Power
	switch {
	case isNotActiveEnergy(c.words):
		return cell.Other
	case quantity == cell.Price,
		quantity != cell.Power && priceNouns.MatchString(c.words) && (!electric || !volumeWords.MatchString(c.words)),
		!electric && priceWords.MatchString(c.words) && !volumeWords.MatchString(c.words) && !drawWords.MatchString(c.words):
		return cell.Price
	case moneyWords.MatchString(c.words), !electric && (inMoney || stayWords.MatchString(c.words)):
		return cell.Other
	}
	return quantity
}

// measuring returns the columns whose figures are of one of the quantities.
func measuring(columns []*column, quantities ...cell.Quantity) []*column {
	return filter(columns, func(c *column) bool { return slices.Contains(quantities, c.measure()) })
}

// isNotActiveEnergy reports whether words name another commodity, or a reactive register.
func isNotActiveEnergy(words string) bool {
	return reactiveWords.MatchString(words) || nonElectricWords.MatchString(words) && !electricWords.MatchString(words)
}
