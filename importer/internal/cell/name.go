// Package cell reads single cells as people and programs write them: names,
// numbers, times and units. What one cell leaves open, such as whether 01/02 is
// in January, it passes on for the whole column to settle.
package cell

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

var (
	// These letters and signs have no Unicode decomposition.
	plainForms = strings.NewReplacer("ø", "o", "Ø", "O", "æ", "ae", "Æ", "AE", "ß", "ss", "ł", "l", "Ł", "L",
		"−", "-", "–", "-", "—", "-", "‑", "-", "’", "'")
	symbolWords = strings.NewReplacer("€", " eur ", "£", " gbp ", "$", " usd ", "¢", " ct ")
	unitInName  = regexp.MustCompile(`[kKMG]Wh|kW|Wh\b`)
	splitUnit   = regexp.MustCompile(`\b([kmg]) (wh?)\b`)
	camelHump   = regexp.MustCompile(`(\p{Ll})(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})`)
)

// Plain drops accents and invisible marks, and turns full-width forms, odd
// spaces and dashes into their ASCII kin.
func Plain(text string) string {
	if isASCII(text) {
		return text
	}
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Mn, unicode.Cf) {
			return -1
		}
		return r
	}, plainForms.Replace(norm.NFKD.String(text)))
}

func isASCII(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// Words spells a name in lower-case words, so that one pattern matches
// "SpotPriceEUR", "spot_price_eur" and "Spot price (€)".
func Words(name string) string {
	name = symbolWords.Replace(Plain(name))
	name = unitInName.ReplaceAllStringFunc(name, func(unit string) string { return " " + strings.ToLower(unit) + " " })
	name = strings.ToLower(camelHump.ReplaceAllString(name, "$1$3 $2$4"))
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return splitUnit.ReplaceAllString(strings.Join(words, " "), "$1$2")
}

// Key is a name without its letter case, spaces and punctuation.
func Key(name string) string {
	return strings.ReplaceAll(Words(name), " ", "")
}

// Blank reports whether a cell is empty or holds a mark that stands for no value.
func Blank(text string) bool {
	if len(text) > len("#value!") || text != "" && isDigit(text[0]) {
		return false
	}
	switch strings.ToLower(Plain(text)) {
	case "", "-", "--", "?", "na", "n/a", "n/e", "n.a.", "nan", "nat", "null", "none", "#n/a":
		return true
	}
	return false
}

// ParseBool reads true or false as people and spreadsheets spell them. A blank is false.
func ParseBool(text string) (value, ok bool) {
	switch strings.ToLower(Plain(text)) {
	case "true", "yes", "y", "x", "1", "1.0", "wahr", "ja", "vrai", "oui", "waar", "sann", "sand", "si", "verdadero", "vero":
		return true, true
	case "false", "no", "n", "0", "0.0", "falsch", "nein", "faux", "non", "onwaar", "nee", "nei", "nej", "usann", "falsk", "falso":
		return false, true
	}
	return false, Blank(text)
}
