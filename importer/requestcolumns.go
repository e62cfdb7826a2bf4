package importer

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"offpeak/importer/internal/cell"
)

// labelled matches any of the nouns alone, or with a word for "id" or "name" before or after it.
func labelled(nouns string) string {
	const label = `(id|name|no|nr|number|nummer|naam|navn|namn|nom|nombre|nome|numero|identifiant|code|serial( number)?)`
	return `^(` + label + ` ?((de la|de l|del|della|de|du|di|da|do) )?)?(` + nouns + `)s?( ?` + label + `)?$`
}

const vehicles = `vehicu?le|car|ev|fahrzeug|voertuig|vehiculo|veicolo|kjoretoy|fordon`

// ownerWords name whose request a row is, best first: a home before a driver, and
// a driver before a charger that several may share. A vehicle without an id comes
// after the charger, as it is often a model's name, or only sometimes recognized.
var ownerWords = patterns(
	labelled(`meter|household|home|house|haushalt|wohnung|foyer|logement|woning|vivienda|bolig|leilighet|apartment`),
	labelled(`(unique )?user|driver|customer|participant|nutzer|benutzer|fahrer|kunde|bruker|bruger|anvandare|kayttaja|gebruiker|klant|`+
		`utilisateur|usager|client|conducteur|usuario|cliente|utente|utilizador|uzytkownik|пользователь`)+`|^(`+vehicles+`) ?(id|no)$`,
	labelled(`cp|evse|charger|charg(e|ing) ?(point|box)|(charg(e|ing) ?)?station|wallbox|load ?point|lade(punkt|station|saule|boks|r)|`+
		`borne( de recharge)?|point de (re)?charge|pdc|laad(punt|paal|station)|ladd(are|box|punkt|station)|latauspiste|laturi|`+
		`cargador|punto de (re)?carga|estacion|colonnina|punto di ricarica|stazione|carregador|posto|ladowarka|stacja|станция`),
	labelled(vehicles),
	`rfid|card|badge|id ?tag|station|charger|charg(e|ing) ?point|borne|ladepunkt|laadpaal`,
	labelled(`owner|proprietaire|propietario|proprietario|eigenaar|eigentumer|besitzer`), // who may own all the chargers
)

var (
	requestIDWords = regexp.MustCompile(`^(id|device)$|^(request|session|transaction|charg(e|ing) ?(event|log|session)?|device) ?(id|no)$|^charging ?event$|^session$|` +
		`^id (de )?(session|transaction|sesion|sessione)$`)
	chargedWords = regexp.MustCompile(energyWords.String() + `|geladen|charged|deliver|volume|lademenge`)
	// partialWords name energy other than all that a session drew.
	partialWords = regexp.MustCompile(`request|target|solar|green|discharg|export`)
	// readingWords name a meter's count, beside a word for start or end.
	readingWords = regexp.MustCompile(`meter|value|reading|count|index|stand|wert|valeur|valor|compteur|releve|lectura|lettura|waarde|verdi|energ`)
	powerWords   = regexp.MustCompile(`max ?power|power ?max|^power$|charg(er|ing) power|ladeleistung|rating`)
	meanWords    = regexp.MustCompile(`\bavg\b|average|mean|moyen|durchschn|gemiddeld|\bmin(imum)?\b`)
)

// requestColumns are the columns of a request other than its times. Any may be nil.
type requestColumns struct {
	// owners name the meter: the first that a row fills.
	owners                            []*column
	id, name, kind, profile           *column
	energy, maxPower, step, delayCost *figures
	power, runMinutes, meterFrom      *figures
	minPower, maxStarts               *figures
	chargeNow, logged                 *column
	// kinds holds the key of each text in the column kind.
	kinds map[string]string
	// ownKinds is set for Offpeak's layout. In another, a column of that name may mean anything.
	ownKinds bool
	// isLog is set for a file that has none of a request list's own columns.
	isLog   bool
	stay    *lengths
	decimal byte
}

func (r *reader) requestColumns(start, end moment) (*requestColumns, error) {
	times := slices.Concat(start.columns(), end.columns())
	others := filter(r.columns, func(c *column) bool { return !slices.Contains(times, c) && c.content != empty })
	called := func(key string) *column {
		return first(filter(others, func(c *column) bool { return cell.Key(c.name) == key || bareKey(c.name) == key }))
	}
	c := &requestColumns{
		id: first(matching(others, requestIDWords)), kind: called("kind"), profile: called("profilekw"),
		step: r.figures(called("stepminutes")), delayCost: r.figures(called("delaycost")), decimal: '.',
		minPower: r.figures(called("minkw")), maxStarts: r.figures(called("maxstarts")), chargeNow: called("chargenow"),
	}
	if c.kind != nil {
		c.kinds = map[string]string{}
		for _, text := range r.distinct(c.kind) {
			c.kinds[text] = cell.Key(text)
		}
	}
	if r.layout.name == ownLayout {
		c.name, c.logged, c.ownKinds = called("name"), called("logged"), true
	}
	if r.options.Decimal == "comma" || r.Separator == ';' && r.options.Decimal == "" {
		c.decimal = ','
	}
	if called("powerkw") != nil && called("durationminutes") != nil && (r.layout.name == ownLayout || called("energykwh") == nil) {
		c.power, c.runMinutes = r.figures(called("powerkw")), r.figures(called("durationminutes"))
		others = filter(others, func(o *column) bool { return o != c.power.column && o != c.runMinutes.column })
	}
	listed := []*column{c.profile, c.chargeNow, called("minkw"), called("maxstarts"), called("delaycost")}
	c.isLog = r.layout.name != ownLayout && c.power == nil && cmp.Or(listed...) == nil
	figures := filter(others, func(o *column) bool { return o.isNumber() && o != c.id && !slices.Contains(listed, o) })
	if err := cmp.Or(r.findMeter(c, others), r.findEnergy(c, figures), r.findPower(c, figures)); err != nil {
		return nil, err
	}
	if !end.exists() && !start.ranged() {
		c.stay = r.findStay(others)
		if c.stay == nil {
			return nil, fmt.Errorf("found no column that says when a request ends; name it with %s", r.options.name("end-column"))
		}
		times = append(times, c.stay.column)
	}
	r.report.Columns += "times from " + namesOf(times)
	return c, nil
}

func (r *reader) note(role string, c *column) {
	r.report.Columns += fmt.Sprintf("%s from %s; ", role, c)
}

func (r *reader) findMeter(c *requestColumns, columns []*column) error {
	const chargerRank = 2
	for _, words := range ownerWords {
		alike := filter(matching(columns, words), func(o *column) bool { return !o.isTime() && !slices.Contains(c.owners, o) })
		if words == ownerWords[chargerRank] { // of a station and its chargers, the chargers tell more rows apart
			slices.SortStableFunc(alike, func(a, b *column) int { return cmp.Compare(b.variety(), a.variety()) })
		}
		c.owners = append(c.owners, alike...)
	}
	if r.options.MeterColumn != "" {
		named, err := r.named("meter-column", r.options.MeterColumn, r.columns)
		if err != nil {
			return err
		}
		c.owners = []*column{named}
	}
	if c.owners == nil {
		r.report.assume("no column says whose request a row is, so all are one home's; if not, set %s", r.options.name("meter-column"))
		return nil
	}
	r.note("meter", c.owners[0])
	return nil
}

func (r *reader) findEnergy(c *requestColumns, figures []*column) (err error) {
	figures = measuring(figures, cell.Energy, cell.Unknown)
	readings := filter(figures, func(o *column) bool { return o.measure() == cell.Energy || readingWords.MatchString(o.words) })
	readings = preferring(readings, without(readings, unlikelyWords))
	from, until := first(matching(readings, startWords)), first(without(matching(readings, endWords), startWords))
	if from == nil || until == nil {
		from, until = nil, nil
	}
	candidates := filter(figures, func(o *column) bool {
		return o != from && o != until && (o.measure() == cell.Energy ||
			chargedWords.MatchString(o.words) && !idWords.MatchString(o.words) && !timeWords.MatchString(o.words))
	})
	prefer := func(preferred []*column) { candidates = preferring(candidates, preferred) }
	candidates = filter(candidates, func(o *column) bool { return !unlikelyWords.MatchString(o.words) || chargedWords.MatchString(o.words) })
	prefer(without(candidates, unlikelyWords))
	prefer(without(candidates, partialWords))
	prefer(without(without(candidates, counterWords), meterWords))
	prefer(measuring(candidates, cell.Energy))
	energy := first(matching(candidates, chargedWords), candidates, []*column{until})
	switch {
	case r.options.Column != "":
		if energy, err = r.named("column", r.options.Column, r.columns); err != nil {
			return err
		}
	case energy == nil && (c.profile != nil || c.power != nil):
		return nil
	case energy == nil:
		return fmt.Errorf("found no column of energy among %s; name it with %s", namesOf(r.columns), r.options.name("column"))
	case len(candidates) > 1:
		r.report.assume("took the energy from %s; choose with %s among %s", energy, r.options.name("column"), namesOf(candidates))
	}
	r.note("energy", energy)
	if energy == until {
		r.note("less the reading", from)
		c.meterFrom = r.figures(from)
	}
	c.energy, err = r.figuresWithUnit(energy, c.meterFrom)
	if err != nil || c.meterFrom == nil {
		return err
	}
	c.meterFrom.unit, c.meterFrom.units = c.energy.unit, c.energy.units
	return nil
}

func (r *reader) findPower(c *requestColumns, figures []*column) (err error) {
	figures = without(measuring(figures, cell.Power, cell.Unknown), meanWords)
	power := first(matching(figures, powerWords), measuring(figures, cell.Power))
	if r.options.PowerColumn != "" {
		if power, err = r.named("power-column", r.options.PowerColumn, r.columns); err != nil {
			return err
		}
	}
	if power == nil {
		return nil
	}
	c.maxPower = r.figures(power)
	r.note("power", power)
	if unit := cell.FindUnit(power.name); unit.Quantity == cell.Power {
		c.maxPower.unit = unit
	} else if power.measure() != cell.Power {
		r.report.assume("%q was taken to be in kW; choose another column with %s", power.name, r.options.name("power-column"))
	}
	c.maxPower.unit.Quantity, c.maxPower.units = cell.Power, map[string]cell.Unit{}
	return nil
}
