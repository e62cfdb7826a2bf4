package importer

import (
	"cmp"
	"regexp"
	"slices"

	"offpeak/importer/internal/cell"
)

// A layout holds what one publisher's files leave unsaid. Whatever the file
// itself says comes first.
type layout struct {
	name string
	// only is set for a layout whose signs may also be found in files of another subject.
	only subject
	// signs must each match the name of a column, a line of the title, the
	// format, or the file's name.
	signs []*regexp.Regexp
	// zone is that of its times: always so if fixedZone, and else most likely.
	zone      string
	fixedZone bool
	dateOrder cell.Order
	stamp     string
	unit      string
	// prefer picks among several columns of figures, best first.
	prefer     []*regexp.Regexp
	cumulative bool
}

const (
	centralEurope = "Europe/Brussels"
	// ownLayout is that of the CSV which Offpeak writes.
	ownLayout = "Offpeak"
)

var layouts = []layout{
	{name: ownLayout, only: prices, signs: patterns(`^start$`, `^end$`, `^price per kwh$`)},
	{name: ownLayout, only: load, signs: patterns(`^start$`, `^end$`, `^power kw$`, `^energy kwh$`), prefer: patterns(`^power kw$`)},
	{name: ownLayout, signs: patterns(`^earliest$`, `^deadline$`)},

	{name: "ENTSO-E", signs: patterns(`^mtu\b`), dateOrder: cell.DayFirst, zone: centralEurope, unit: "EUR/MWh", prefer: patterns(`day ?ahead`)},
	{name: "ENTSO-E", signs: patterns(`^entso e xml`), zone: centralEurope},
	{name: "SMARD", signs: patterns(`originalaufl|berechnete aufl|(original|calculated) resolution|^(deutschland|germany) luxemb\w+ euro? ?mwh`),
		zone: "Europe/Berlin", fixedZone: true, stamp: "start", prefer: patterns(`^(deutschland|germany) luxemb`, `^de at lu`)},
	{name: "Nord Pool Elspot", signs: patterns(`^hours$`, `elspot|^(sys|se[1-4]|dk[12]|oslo|tr heim|fi|ee|lv|lt)$`),
		zone: "Europe/Oslo", fixedZone: true, dateOrder: cell.DayFirst, unit: "money/MWh"},
	{name: "Nord Pool Data Portal", signs: patterns(`^delivery ?(start|period)`), zone: "Europe/Oslo", dateOrder: cell.DayFirst, unit: "money/MWh"},
	{name: "Energinet", signs: patterns(`^(hour|time) ?(utc|dk)$`, `^(spot|day ?ahead) ?price ?(eur|dkk)`),
		zone: "Europe/Copenhagen", fixedZone: true, dateOrder: cell.DayFirst, stamp: "start", unit: "money/MWh", prefer: patterns(`eur$`)},
	{name: "OMIE for Portugal", signs: patterns(`^marginalpdbcpt`), zone: "Europe/Madrid", fixedZone: true, prefer: patterns(`^pt\b`)},
	{name: "OMIE", signs: patterns(`^marginalp|^omie\b|^precio marginal`), zone: "Europe/Madrid", fixedZone: true,
		dateOrder: cell.DayFirst, prefer: patterns(`^es\b|espanol|spanish`)},
	{name: "aWATTar", signs: patterns(`^market ?price$`, `^start ?timestamp$`), zone: "Europe/Vienna", unit: "EUR/MWh"},
	{name: "Octopus Agile", signs: patterns(`^agile (import|export)|^csv agile`), zone: "Europe/London", dateOrder: cell.DayFirst, unit: "p/kWh"},
	{name: "Octopus API", signs: patterns(`^value (inc|exc) vat$`), zone: "Europe/London", unit: "p/kWh", prefer: patterns(`inc vat`)},
	{name: "energy-charts", signs: patterns(`^dat(um|e) (mes?z|gmt|ces?t|utc)`, `auktion|auction`), zone: "Europe/Berlin", stamp: "start"},
	{name: "energy-charts API", signs: patterns(`^unix seconds$`), zone: "Europe/Berlin", stamp: "start"},
	{name: "AEMO", signs: patterns(`^settlement ?date$`, `^(rrp|total ?demand|region ?id)$`), zone: "UTC+10", fixedZone: true, stamp: "end",
		unit: "money/MWh", prefer: patterns(`^rrp$`)},
	{name: "Amber", signs: patterns(`^(spot )?per kwh$`, `^(channel type|nem time)$`), unit: "ct/kWh"},

	{name: "Norwegian charging reports", signs: patterns(`^start ?plugin$|^plugin time$`, `^el kwh$|^energy session$`),
		zone: "Europe/Oslo", dateOrder: cell.DayFirst, unit: "kWh"},
	{name: "UK chargepoint analysis", signs: patterns(`^charging ?event$`, `^cpid$`), zone: "Europe/London", dateOrder: cell.DayFirst, unit: "kWh"},
	{name: "ElaadNL transactions", signs: patterns(`^utc ?transaction ?start$`), zone: "Europe/Amsterdam", dateOrder: cell.DayFirst, unit: "kWh"},

	{name: "Open Power System Data households", signs: patterns(`^(utc|cet cest) timestamp$`, `^de kn `),
		zone: "Europe/Berlin", unit: "kWh", cumulative: true},
	{name: "Netz NÖ", signs: patterns(`^messzeitpunkt$`), zone: "Europe/Vienna", stamp: "end"},
	{name: "UCI household power", signs: patterns(`^global ?active ?power$`), zone: "Europe/Paris", dateOrder: cell.DayFirst,
		unit: "kW", prefer: patterns(`^global ?active`)},
	{name: "Ausgrid solar homes", signs: patterns(`^consumption category$`), zone: "Australia/Sydney", dateOrder: cell.DayFirst, stamp: "end", unit: "kWh"},
	{name: "Ausgrid solar homes, reshaped", signs: patterns(`\bgc$`), zone: "Australia/Sydney", unit: "kW", prefer: patterns(`\bgc$`)},
	{name: "Low Carbon London", signs: patterns(`^lc ?lid$`), zone: "Europe/London", dateOrder: cell.DayFirst},
	{name: "Enedis", signs: patterns(`^horodate$`), zone: "Europe/Paris", stamp: "end", unit: "W"},
	{name: "Fluvius", signs: patterns(`^ean\b`, `^(van|from|du) dat`), zone: "Europe/Brussels", dateOrder: cell.DayFirst},
	{name: "HomeWizard", signs: patterns(`^import( t\d)? kwh$`, `^(l1 )?max w$`), cumulative: true},
	{name: "Green Button", signs: patterns(`^green button xml`)},
	{name: "NEM12", signs: patterns(`^nem12`)},
}

func patterns(expressions ...string) []*regexp.Regexp {
	compiled := make([]*regexp.Regexp, len(expressions))
	for i, expression := range expressions {
		compiled[i] = regexp.MustCompile(expression)
	}
	return compiled
}

// recognize returns the first layout whose signs are all among the texts.
func recognize(texts []string, what subject) layout {
	words := make([]string, len(texts))
	for i, text := range texts {
		words[i] = cell.Words(text)
	}
	absent := func(sign *regexp.Regexp) bool { return !slices.ContainsFunc(words, sign.MatchString) }
	for _, l := range layouts {
		if cmp.Or(l.only, what) == what && !slices.ContainsFunc(l.signs, absent) {
			return l
		}
	}
	return layout{name: "general table"}
}

// areas lists the names that publishers give to one bidding zone, as keys.
var areas = [][]string{
	{"delu", "de", "ger", "germany", "deutschland", "deutschlandluxemburg", "germanyluxembourg"},
	{"at", "austria", "osterreich"}, {"be", "belgium", "belgien"}, {"ch", "switzerland", "schweiz"},
	{"cz", "czechrepublic", "tschechien"}, {"fr", "france", "frankreich"}, {"hu", "hungary", "ungarn"},
	{"nl", "netherlands", "niederlande"}, {"pl", "poland", "polen"}, {"si", "slovenia", "slowenien"},
	{"itnorth", "itnord", "northernitaly", "italien", "italy"}, {"fi", "finland"},
	{"dk1", "denmark1", "danemark1"}, {"dk2", "denmark2", "danemark2"}, {"se4", "sweden4", "schweden4"},
	{"no1", "oslo"}, {"no2", "krsand", "kristiansand", "norway2", "norwegen2"},
	{"no3", "trheim", "trondheim"}, {"no4", "tromso"}, {"no5", "bergen"},
	{"es", "spain", "spanish", "espana", "preciomarginalenelsistemaespanol", "marginalpriceinthespanishsystem"},
	{"pt", "portugal", "portuguese", "preciomarginalenelsistemaportugues", "marginalpriceintheportuguesesystem"},
}

// filter returns the items that pass the test.
func filter[T any](items []T, test func(T) bool) []T {
	var kept []T
	for _, item := range items {
		if test(item) {
			kept = append(kept, item)
		}
	}
	return kept
}
