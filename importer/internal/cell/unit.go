package cell

import (
	"regexp"
	"strings"
)

// A Quantity is what a unit measures.
type Quantity int

// The quantities, with the units that Offpeak keeps them in.
const (
	Unknown Quantity = iota
	Price            // money per kWh
	Energy           // kWh
	Power            // kW
)

// A Unit converts a figure to money per kWh, kWh or kW.
type Unit struct {
	Name     string
	Quantity Quantity
	Scale    float64
}

const (
	currencies = `eur|gbp|usd|dkk|nok|sek|chf|pln|czk|huf|ron|bgn|aud|nzd|cad|jpy|uah`
	hundredths = `cents?|ct|cts|eurocents?|ceur|snt|senti|pence|ore|oere|rappen|rp|centimes`
)

var (
	currencyWord  = regexp.MustCompile(`(?:\b|price)(` + currencies + `)(?:os?)?(?:\b|per|[km]wh)`)
	hundredthWord = regexp.MustCompile(`\b(?:` + hundredths + `)\b|\b(?:p|c|gr|c eur)(?: per)? ?[km]wh`)
	perEnergy     = regexp.MustCompile(`(?i)(?:/|\bper|_per|\bpro|\bje)[ _]*[km]wh`)
	energyWord    = regexp.MustCompile(`([kmg])wh|\bwh\b`)
	powerWord     = regexp.MustCompile(`\b([kmg])w\b|\b(?:w|watts?)\b`)
	onlyUnitWords = regexp.MustCompile(`^(?:(?:` + currencies + `|` + hundredths + `|euros?|kr|p|c|per|[kmg]?wh?|h|min|v|a|kvarh?)(?: |$))+$`)
	prefixScales  = map[string]float64{"": 1e-3, "k": 1, "m": 1e3, "g": 1e6}
	prefixNames   = map[string]string{"": "", "k": "k", "m": "M", "g": "G"}
)

// IsUnit reports whether text is a unit and nothing more.
func IsUnit(text string) bool {
	return onlyUnitWords.MatchString(Words(text))
}

// Currency returns the code of the currency that text names, if any.
func Currency(text string) string {
	if m := currencyWord.FindStringSubmatch(Words(text)); m != nil {
		return strings.ToUpper(m[1])
	}
	return ""
}

// FindUnit looks for a unit in a column's name, a title or a cell.
func FindUnit(text string) Unit {
	words := Words(text)
	money, moneyScale := Currency(text), 1.0
	if hundredthWord.MatchString(words) {
		money, moneyScale = "cents", 0.01
	}
	if m := energyWord.FindStringSubmatch(words); m != nil {
		name := prefixNames[m[1]] + "Wh"
		if money == "" && !perEnergy.MatchString(Plain(text)) {
			return Unit{name, Energy, prefixScales[m[1]]}
		}
		if money == "" {
			money = "money"
		}
		return Unit{money + "/" + name, Price, moneyScale / prefixScales[m[1]]}
	}
	if m := powerWord.FindStringSubmatch(words); m != nil && money == "" {
		return Unit{prefixNames[m[1]] + "W", Power, prefixScales[m[1]]}
	}
	return Unit{}
}

// InHundredths reports whether text names cents, pence or their like.
func InHundredths(text string) bool {
	return hundredthWord.MatchString(Words(text))
}
