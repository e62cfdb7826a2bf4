package importer

import "regexp"

// These patterns match names as cell.Words spells them, in the languages of the
// markets and grid operators whose files people have.

// Names of times.
var (
	timeWords = regexp.MustCompile(`time|date|datum|zeit|stamp|\bts\b|\btid|\bdato|fecha|\bdata\b|hour|unix|epoch|\bmtu\b|period|\bday\b|x ?axis`)
	// startWords and endWords are tried only on columns that hold times or a meter's readings.
	startWords = regexp.MustCompile(`start|begin|anfang|\b(from|von|van|fra|fran|ab|du|desde|in|since|od)\b|debut|demarr|inici|inizi|initial|\balk|` +
		`earliest|arriv|plug(ged)? ?in|(^|[^s])connect|created|before|poczat`)
	endWords = regexp.MustCompile(`\bend|end\b|ende\b|\beind|\b(to|bis|tot|till?|until|au|fin|fine|fim|finale?|hasta|out|arret|after)\b|slut|lopp|stop|` +
		`deadline|depart|plug(ged)? ?out|unplug|disconnect|finish|ready|\bdue\b|leave|beendet|konie?c`)
	// otherTimeWords name times other than that of the row itself.
	otherTimeWords = regexp.MustCompile(`updated|modified|publish|issued|export|intraday|done|full|duration|dauer|total|requested`)
	periodWords    = regexp.MustCompile(`^(settlement |delivery |trading )?(period[eo]?|hours?|hora|ora|heure|stunde|time|uur|tunti|godzina|hodina|` +
		`he|hh|interval|slot|quarter)( ending| of day| no| number)?( ces?t| utc)?$`)
	// settlementWords are the Australian market's names for the end of an interval.
	settlementWords = regexp.MustCompile(`^(settlement ?date|interval datetime)$`)
	zoneWords       = regexp.MustCompile(`time ?zone|zeitzone|^tz$|utc offset`)
)

// Names of columns that describe a row, or its figure.
var (
	calendarWords = regexp.MustCompile(`^(year|month|day|week|weekday|hour|minute|index|unnamed 0|exr|resolution|version|quality|status)$`)
	// meterIDWords name the id of a meter itself, by which it is known again in another file.
	meterIDWords = regexp.MustCompile(`^(meter(ing ?point)?|household|home) ?(id|no|number|serial( number)?)$|^(ean|mpan|mprn|nmi|prm|pdl|pod|cups|gsrn|lc ?lid)\b|` +
		`za(e)?hl(punkt|ernummer)|meternummer|ma(a)?lepunkt`)
	idWords       = regexp.MustCompile(meterIDWords.String() + `|id$|^id\b|\b(no|nr|number|code)$|nummer|customer|^ean|mpan|mprn|postcode|event`)
	meterWords    = regexp.MustCompile(`meter|^za(e)?hler$|^compteur$|^contador$|^contatore$|^ma(a)?ler$|^matare$`)
	unitWords     = regexp.MustCompile(`^(units?|uom|einheit|masseinheit|eenheid|enhet|enhed|unite|unidade?|unita|yksikko|jednostka|unit of measure(ment)?)$`)
	currencyWords = regexp.MustCompile(`^(currency|wahrung|valuta)`)
	// registerWords name a column that says what its row measures.
	registerWords = regexp.MustCompile(`typ|tipo|regist|commodity|produ[ck]t|medium|sparte|soort|fuel|energ|fluide|channel|kanal|measure|grandeur|service|obis|utility`)
	// attributeWords name a column that may say "gas" of a home whose electricity is listed.
	attributeWords = regexp.MustCompile(`heating|heizung|cooking|building|dwelling|address|street`)
	statusWords    = regexp.MustCompile(`status|statut|stato|estado|qualit\w*|kwaliteit|kvalitet|valid\w*|flag`)
	// invalidMarks are what a publisher writes beside a figure that is a placeholder. An estimate is not one.
	invalidMarks = regexp.MustCompile(`^(in ?valid[eoa]?|(not|non|no) valid[eoa]?|missing( data| value)?|no (data|value|reading)|not available|unavailable|` +
		`error|erreur|errore|faulty?|failed|bad|ungultig|fehlend|fehlt|fehler(haft)?|gestort|kein wert|keine daten|ongeldig|ontbre\w+|geen (gegevens|data)|` +
		`manquante?|absente?|mancante|ugyldig|ogiltigt?|mangler|manglende|saknas|puuttu\w+|virhe\w*|brak( danych)?)$`)
)

// Names of what a figure measures.
var (
	// priceNouns always name a price, even before "kWh". The rest of priceWords may
	// name energy too, as in "Rate 1 (kWh)".
	priceNouns  = regexp.MustCompile(`price|preis|pris|prix|precio|prezzo|preco|prijs|hinta|\bhind|\bcen[ay]|^(kwh|unit) (rate|tariff?)( kwh)?$`)
	priceWords  = regexp.MustCompile(priceNouns.String() + `|\brates?\b|tarif|spot|au[ck]tion|\b(lmp|rrp|pun)\b`)
	moneyWords  = regexp.MustCompile(`cost|kost|\bcout|\bfees?\b|charge inc|betrag|bedrag|montant|importe|dollars|payout|revenue`)
	spotWords   = regexp.MustCompile(`day ?ahead|spot`)
	volumeWords = regexp.MustCompile(`volum|quantit|menge|consum|consom|verbrauch|verbruik|forbru[kg]|usage|charged|deliver`)
	energyWords = regexp.MustCompile(`energ|consum|consom|verbrauch|verbruik|forbru[kg]|usage|kulutus|zuzycie`)
	loadWords   = regexp.MustCompile(`power|energ|leistung|puissance|\b(value|wert|valeur|volume|volum|quantity|menge|mangde|maara|state)\b`)
	// drawWords and exportWords name the two directions of flow.
	drawWords = regexp.MustCompile(`import|consum|conso\b|consomm|verbrauch|verbruik|bezug|afname|offtake|prelevement|soutir|forbru[kg]|kulutus|` +
		`usage|\bload\b|\blast\b|demand|\b(gc|e1)\b|\b1 (8|29) 0\b`)
	exportWords   = regexp.MustCompile(`export|einspeis|inject|teruglever|generat|produ[ck]|erzeug|\bfeed|\b(pv|solar|gg|b1)\b|\b2 (8|29) 0\b`)
	electricWords = regexp.MustCompile(`ele[ck]tri|strom|stroom|sahko|\b(el|elec|luz|active?|activa|attiva)\b|wirk`)
	// nonElectricWords name other commodities, and reactiveWords the registers beside active energy.
	nonElectricWords = regexp.MustCompile(`\b(gas|gaz|gass|kaasu)\b|(erd|aard|natur)gas|^gas(verbr|forbr)|district heat|fernwarme|stadswarmte|fjernvarme|fjarrvarme|kaukolampo|` +
		`^(cold |hot |kalt|warm)?(water|wasser|eau|agua|acqua|vann|vand|vatten|vesi|heat|warme|warmte|varme)( ?(usage|consumption|verbrauch|verbruik|meter))?$`)
	reactiveWords = regexp.MustCompile(`rea[ckt]ti[vef]|blind|indu[ck]ti[vef]|[ck]apa[cz]iti[vef]|apparent|schein|\b[3-9] (8|29) \d\b`)
	// demandWords name a power that is not, or may not be, the mean over its interval.
	demandWords  = regexp.MustCompile(`demand|vermogen|leistung|puissance|potencia|potenza|effekt|\b1 6 0\b`)
	extremeWords = regexp.MustCompile(`\bmax|peak|piek|spitze|(^|\D )min(imum)?\b`)
	// unlikelyWords often name something other than the energy that was drawn.
	unlikelyWords = regexp.MustCompile(`volt|intensity|current|temperat|ersatzwert|capacity|battery size|remaining|saving|\bsoc\b|co2|carbon|power factor|amount`)
	counterWords  = regexp.MustCompile(`cumul|kumul|za(e)?hlerstand|meterstand|ma(a)?lerstand|register|meter ?reading|\bindex\b|counter|lifetime`)
	totalWords    = regexp.MustCompile(`total|gesamt|totaal|\bsum\b`)
	// mainSeries names the series that is usually meant where a file has several:
	// ENTSO-E lists the coupled auction as sequence 1, and before that was
	// quarter-hourly, as the hourly one.
	mainSeries = regexp.MustCompile(`sequence 1$|without sequence|^pt60 ?m$|^direct debit$|^general$`)
)
