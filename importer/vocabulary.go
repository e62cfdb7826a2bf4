package importer

import "regexp"

// These patterns match names as cell.Words spells them, in the languages of the
// markets and grid operators whose files people have.
var (
	timeWords = regexp.MustCompile(`time|date|datum|zeit|stamp|\bts\b|\btid|\bdato|fecha|\bdata\b|hour|unix|epoch|\bmtu\b|period|\bday\b|x ?axis`)
	// startWords and endWords are tried only on columns that hold times.
	startWords = regexp.MustCompile(`start|begin|anfang|\b(from|von|van|fra|fran|ab|du|desde|in|since)\b|debut|inicio|inizio|\balk|` +
		`earliest|arriv|plug(ged)? ?in|(^|[^s])connect|created`)
	endWords = regexp.MustCompile(`\bend|end\b|ende\b|\beind|\b(to|bis|tot|till?|until|au|fin|fine|hasta|out)\b|slut|lopp|stop|` +
		`deadline|depart|plug(ged)? ?out|unplug|disconnect|finish|ready|\bdue\b|leave`)
	// asideWords name times other than that of the row itself.
	asideWords  = regexp.MustCompile(`updated|modified|publish|issued|export|intraday|done|full|duration|dauer|total|requested`)
	periodWords = regexp.MustCompile(`^(settlement |delivery |trading )?(period[eo]?|hours?|hora|ora|heure|stunde|time|uur|tunti|godzina|hodina|` +
		`he|hh|interval|slot|quarter)( ending| of day| no| number)?( ces?t| utc)?$`)
	zoneWords     = regexp.MustCompile(`time ?zone|zeitzone|^tz$|utc offset`)
	calendarWords = regexp.MustCompile(`^(year|month|day|week|weekday|hour|minute|index|unnamed 0|exr|resolution|version|quality|status)$`)
	idWords       = regexp.MustCompile(`id$|^id\b|\b(no|nr|number|code)$|nummer|customer|^ean|mpan|mprn|postcode|event`)
	unitWords     = regexp.MustCompile(`^(units?|uom|einheit|masseinheit|eenheid|enhet|enhed|unite|unidad|unit of measure(ment)?)$`)
	currencyWords = regexp.MustCompile(`^(currency|wahrung|valuta)`)

	priceWords = regexp.MustCompile(`price|preis|pris|prix|precio|prezzo|preco|prijs|hinta|\bhind|\bcen[ay]|\brates?\b|tarif|spot|au[ck]tion|\b(lmp|rrp|pun)\b`)
	moneyWords = regexp.MustCompile(`cost|kosten|\bfee|charge inc|amount|betrag|dollars|payout`)
	spotWords  = regexp.MustCompile(`day ?ahead|spot`)
	// drawWords and feedWords name the two directions of flow.
	drawWords = regexp.MustCompile(`import|consum|conso\b|verbrauch|verbruik|bezug|afname|offtake|prelevement|forbru[kg]|kulutus|` +
		`usage|\bload\b|\blast\b|demand|\b(gc|e1)\b|\b1 (8|29) 0\b`)
	feedWords = regexp.MustCompile(`export|einspeis|inject|teruglever|generat|produ[ck]|erzeug|\bfeed|\b(pv|solar|gg|b1)\b`)
	// otherWords name measures that are not active power or energy.
	otherWords   = regexp.MustCompile(`reactive|blind|kvar|volt|intensity|current|temperat|ersatzwert|capacity|\bgas\b|saving|\bsoc\b`)
	loadWords    = regexp.MustCompile(`power|energ|leistung|puissance|\b(value|wert|valeur|volume|volum|quantity|menge|mangde|maara|state)\b`)
	counterWords = regexp.MustCompile(`cumul|kumul|za(e)?hlerstand|meterstand|register|meter ?reading|\bindex\b|counter`)
	totalWords   = regexp.MustCompile(`total|gesamt|totaal|\bsum\b`)
	meterWords   = regexp.MustCompile(`meter`)
	// mainSeries names the series that is usually meant where a file has several:
	// ENTSO-E lists the coupled auction as sequence 1, and before that was
	// quarter-hourly, as the hourly one.
	mainSeries = regexp.MustCompile(`sequence 1$|without sequence|^pt60 ?m$|^direct debit$`)
)
