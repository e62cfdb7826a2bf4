package cell

import (
	"cmp"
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
	Other            // none that Offpeak reads, such as m³, kvarh or g/kWh
)

// A Unit converts a figure to money per kWh, kWh or kW.
type Unit struct {
	Name     string
	Quantity Quantity
	Scale    float64
}

// AnyMoney stands in the name of a price's unit for a currency that is not named.
const AnyMoney = "money"

const (
	currencies = `eur|gbp|usd|dkk|nok|sek|chf|pln|czk|huf|ron|bgn|aud|nzd|cad|jpy|uah`
	hundredths = `cents?|ct|cts|eurocents?|ceur|snt|senti|pence|ore|oere|rappen|rp|centimes`
)

var (
	currencyWord  = regexp.MustCompile(`(?:\b|price)(` + currencies + `)(?:os?)?(?:\b|per|[km]wh)`)
	hundredthWord = regexp.MustCompile(`\b(?:` + hundredths + `)\b|\b(?:p|c|gr|c eur)(?: per)? ?[km]wh`)
	// perEnergy is tried on the text itself, for its slash, and on its words.
	perEnergy = regexp.MustCompile(`(?i)/[ _]*[km]wh|\b(?:per|pr|pro|je|par|por|al|za) [km]wh|per[km]wh`)
	// localMoney names whole units of a currency, but not which.
	localMoney = regexp.MustCompile(`\b(?:kr|kroner|kronor|kc|zl|ft|lei|yen|rs|inr|brl|zar|krw|isk|try|rub|mxn|cny)\b`)
	spelledOut = regexp.MustCompile(`\b(?:(k)ilo|(m)ega)? ?watts? ?(h)(?:ours?|eures?)\b|\b(?:(k)ilo|(m)ega) ?watts?\b`)
	emissions  = regexp.MustCompile(`co ?2|carbon|emission`)
	perOther   = regexp.MustCompile(`wh (?:per )?(?:100 ?)?(?:km|mi|miles?|m2|kwp)\b`)
	otherUnit  = regexp.MustCompile(`\b(?:[km]? ?v ?arh?|[km] ?v ?ah?|n?m3|cubic|therms?|ccf|[gm]j|gal(?:lons?)?|lit(?:er|re)s?|kg|km|miles|hz)\b`)
	// otherSymbol holds the units that only brackets tell from a word, or that are no word.
	otherSymbol   = regexp.MustCompile(`%|°|[(\[](?:V|A|VA|l|L)[)\]]`)
	energyWord    = regexp.MustCompile(`([kmg])wh|\bwh\b`)
	powerWord     = regexp.MustCompile(`\b([kmg])w\b|\b(?:w|watts?)\b`)
	onlyUnitWords = regexp.MustCompile(`^(?:(?:` + currencies + `|` + hundredths + `|euros?|kr|p|c|per|[kmg]?wh?|h|min|v|a|k ?v ?arh?|m3)(?: |$))+$`)
	prefixScales  = map[string]float64{"": 1e-3, "k": 1, "m": 1e3, "g": 1e6}
	prefixNames   = map[string]string{"": "", "k": "k", "m": "M", "g": "G"}
)

// IsUnit reports whether text is a unit and nothing more.
func IsUnit(text string) bool {
	return text == "kWh" || text == "Wh" || text == "kW" || onlyUnitWords.MatchString(Words(text))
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
	words := spelledOut.ReplaceAllString(Words(text), " ${1}${2}${4}${5}w${3}")
	money, moneyScale := cmp.Or(Currency(text), localMoney.FindString(words)), 1.0
	if hundredthWord.MatchString(words) {
		money, moneyScale = "cents", 0.01
	}
	if m := energyWord.FindStringSubmatch(words); m != nil {
		name := prefixNames[m[1]] + "Wh"
		per := perEnergy.MatchString(Plain(text)) || perEnergy.MatchString(words)
		switch {
		case perOther.MatchString(words), per && money == "" && emissions.MatchString(words):
			return Unit{"a ratio", Other, 1}
		case !per && (money == "" || localMoney.MatchString(money)):
			return Unit{name, Energy, prefixScales[m[1]]}
		}
		return Unit{cmp.Or(money, AnyMoney) + "/" + name, Price, moneyScale / prefixScales[m[1]]}
	}
	if m := powerWord.FindStringSubmatch(words); m != nil && (money == "" || localMoney.MatchString(money)) {
		return Unit{prefixNames[m[1]] + "W", Power, prefixScales[m[1]]}
	}
	if name := cmp.Or(otherUnit.FindString(words), otherSymbol.FindString(text)); name != "" {
		return Unit{strings.Trim(name, " ()[]"), Other, 1}
	}
	return Unit{}
}

// InHundredths reports whether text names cents, pence or their like.
func InHundredths(text string) bool {
	return hundredthWord.MatchString(Words(text))
}
