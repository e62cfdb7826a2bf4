package importer

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"offpeak/importer/internal/cell"
)

// ownerWords name whose request a row is, best first: a home before a driver,
// and a driver before a charger that several may share.
var ownerWords = patterns(
	`^(meter|household|home|house)( ?(id|name|no))?$`,
	`^(user|driver|customer|participant|nutzer|benutzer|bruker|gebruiker|vehicle|car|ev|fahrzeug)( ?(id|name|no))?$`,
	`^(cp|evse|charger|charge ?(point|box)|(charging ?)?station|wallbox|loadpoint|ladepunkt|ladestation)( ?(id|name|no|number))?$`,
	`rfid|card|id ?tag|station|charger|charge ?point`,
)

var (
	requestIDWords = regexp.MustCompile(`^(id|device)$|^(request|session|transaction|charg(e|ing) ?(event|log|session)?|device) ?(id|no)$|^charging ?event$|^session$`)
	chargedWords   = regexp.MustCompile(`energ|consum|verbrauch|geladen|charged|deliver|volume|lademenge`)
	wishWords      = regexp.MustCompile(`request|target|solar|green|per (km|mile)`)
	powerWords     = regexp.MustCompile(`max ?power|power ?max|^power$|charg(er|ing) power|ladeleistung|rating`)
	meanWords      = regexp.MustCompile(`\bavg\b|average|mean`)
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
	// isLog is set for a file that has none of a request list's own columns.
	isLog   bool
	stay    *lengths
	decimal byte
}

func (r *reader) requestColumns(start, end moment) (*requestColumns, error) {
	times := slices.Concat(start.columns(), end.columns())
	others := keep(r.columns, func(c *column) bool { return !slices.Contains(times, c) && c.content != empty })
	called := func(key string) *column {
		return first(keep(others, func(c *column) bool { return cell.Key(c.name) == key || bareKey(c.name) == key }))
	}
	c := &requestColumns{
		id: first(matching(others, requestIDWords)), kind: called("kind"), profile: called("profilekw"),
		step: r.figures(called("stepminutes")), delayCost: r.figures(called("delaycost")), decimal: '.',
		minPower: r.figures(called("minkw")), maxStarts: r.figures(called("maxstarts")), chargeNow: called("chargenow"),
	}
	if r.layout.name == "Offpeak" {
		c.name, c.logged = called("name"), called("logged")
	}
	if r.options.Decimal == "comma" || r.Separator == ';' && r.options.Decimal == "" {
		c.decimal = ','
	}
	if called("powerkw") != nil && called("durationminutes") != nil && (r.layout.name == "Offpeak" || called("energykwh") == nil) {
		c.power, c.runMinutes = r.figures(called("powerkw")), r.figures(called("durationminutes"))
		others = keep(others, func(o *column) bool { return o != c.power.column && o != c.runMinutes.column })
	}
	listed := []*column{c.profile, c.chargeNow, called("minkw"), called("maxstarts"), called("delaycost")}
	c.isLog = r.layout.name != "Offpeak" && c.power == nil && cmp.Or(listed...) == nil
	figures := keep(others, func(o *column) bool { return o.isNumber() && o != c.id && !slices.Contains(listed, o) })
	if err := cmp.Or(r.findMeter(c, others), r.findEnergy(c, figures), r.findPower(c, figures)); err != nil {
		return nil, err
	}
	if !end.exists() && !start.ranged() {
		if c.stay = r.findStay(others); c.stay == nil {
			return nil, fmt.Errorf("found no column that says when a request ends; name it with %s", r.options.name("end-column"))
		}
		times = append(times, c.stay.column)
	}
	r.report.Columns += "times from " + namesOf(times)
	return c, nil
}

func (r *reader) note(role string, c *column) {
	r.report.Columns += fmt.Sprintf("%s from %q; ", role, c.name)
}

func (r *reader) findMeter(c *requestColumns, columns []*column) error {
	for _, words := range ownerWords {
		c.owners = append(c.owners, matching(columns, words)...)
	}
	if r.options.MeterColumn != "" {
		named, err := r.named("meter-column", r.options.MeterColumn, r.columns)
		if err != nil {
			return err
		}
		c.owners = []*column{named}
	}
	if c.owners == nil {
		r.report.warn("no column says whose request a row is, so all are one home's; if not, set %s", r.options.name("meter-column"))
		return nil
	}
	r.note("meter", c.owners[0])
	return nil
}

func (r *reader) findEnergy(c *requestColumns, figures []*column) (err error) {
	inEnergy := func(o *column) bool {
		n, _ := cell.ParseNumber(o.sample[0])
		return cell.FindUnit(o.name+" "+n.Unit).Quantity == cell.Energy
	}
	candidates := without(without(keep(figures, func(o *column) bool {
		return inEnergy(o) || chargedWords.MatchString(o.words) && cell.FindUnit(o.name).Quantity == cell.Unknown
	}), moneyWords), otherWords)
	readings := keep(figures, func(o *column) bool { return meterWords.MatchString(o.words) || counterWords.MatchString(o.words) })
	from, until := first(matching(readings, startWords)), first(matching(readings, endWords))
	candidates = keep(candidates, func(o *column) bool { return o != from && o != until })
	candidates = narrow(candidates, without(candidates, wishWords))
	candidates = narrow(candidates, keep(candidates, inEnergy))
	energy := first(matching(candidates, chargedWords), candidates)
	switch {
	case r.options.Column != "":
		if energy, err = r.named("column", r.options.Column, r.columns); err != nil {
			return err
		}
	case energy == nil && from != nil && until != nil:
		if c.meterFrom, err = r.measured(from); err != nil {
			return err
		}
		r.note("less the reading", from)
		energy = until
	case energy == nil && (c.profile != nil || c.power != nil):
		return nil
	case energy == nil:
		return fmt.Errorf("found no column of energy among %s; name it with %s", namesOf(r.columns), r.options.name("column"))
	case len(candidates) > 1:
		r.report.warn("took the energy from %q; choose with %s among %s", energy.name, r.options.name("column"), namesOf(candidates))
	}
	r.note("energy", energy)
	c.energy, err = r.measured(energy)
	return err
}

func (r *reader) findPower(c *requestColumns, figures []*column) (err error) {
	inPower := keep(figures, func(o *column) bool { return cell.FindUnit(o.name).Quantity == cell.Power })
	power := first(without(matching(figures, powerWords), meanWords), without(inPower, meanWords))
	if r.options.PowerColumn != "" {
		if power, err = r.named("power-column", r.options.PowerColumn, r.columns); err != nil {
			return err
		}
	}
	if c.maxPower = r.figures(power); power == nil {
		return nil
	}
	r.note("power", power)
	if unit := cell.FindUnit(power.name); unit.Quantity == cell.Power {
		c.maxPower.unit = unit
	} else {
		r.report.warn("%q was taken to be in kW; choose another column with %s", power.name, r.options.name("power-column"))
	}
	c.maxPower.unit.Quantity, c.maxPower.units = cell.Power, map[string]cell.Unit{}
	return nil
}

// formattedInteger matches an id that a spreadsheet showed as 17.0 or 1,234,567.
var formattedInteger = regexp.MustCompile(`^(\d+)[.,]0$|^\d{1,3}(?:[., ]\d{3})+$`)

func identifier(c *column, row Row) string {
	text := cell.Plain(c.text(row))
	if m := formattedInteger.FindStringSubmatch(text); m != nil && c.isNumber() {
		return cmp.Or(m[1], cell.Key(text))
	}
	if cell.Blank(text) {
		return ""
	}
	return c.text(row)
}

// read returns a row's request, without its times.
func (c *requestColumns) read(row Row) Request {
	r := Request{Line: row.Line, Kind: "preemptive", ID: identifier(c.id, row), Name: c.name.text(row)}
	for _, owner := range c.owners {
		r.Meter = cmp.Or(r.Meter, identifier(owner, row))
	}
	if r.Meter == "" && c.owners == nil {
		r.Meter = "home"
	}
	r.Meter = cmp.Or(r.Meter, "unknown")
	// number returns a figure that may be absent, but must not be garbled.
	number := func(f *figures) (float64, bool) {
		value, _, missing := f.read(row)
		if missing != "" && missing != "no value" {
			r.Problem = f.name + " is " + missing
		}
		return cell.Round(value), missing == ""
	}
	if cost, ok := number(c.delayCost); ok {
		r.DelayCost = &cost
	}
	r.MaxKW, _ = number(c.maxPower)
	r.MinKW, _ = number(c.minPower)
	starts, _ := number(c.maxStarts)
	r.MaxStarts = int(starts)
	if starts < 0 || starts != float64(r.MaxStarts) {
		r.MaxStarts, r.Problem = 0, "max_starts is not a whole number of 0 or more"
	}
	flag := func(o *column) bool {
		set, ok := cell.ParseBool(o.text(row))
		if !ok {
			r.Problem = o.name + " is neither true nor false"
		}
		return set
	}
	r.ChargeNow, r.Logged = flag(c.chargeNow), c.isLog || flag(c.logged)
	minutes, _ := number(c.step)
	profile, readable := splitProfile(c.profile.text(row), c.decimal)
	kind := cell.Key(c.kind.text(row))
	kw, constant := number(c.power)
	constant = constant && profile == nil
	if constant {
		profile = []float64{kw}
		minutes, _ = number(c.runMinutes)
	}
	switch {
	case constant && kind == "preemptive": // on or off
		r.MinKW, r.MaxKW, r.EnergyKWh = kw, kw, kw*minutes/60
	case profile != nil || !readable || kind == "nonpreemptive":
		r.Kind, r.ProfileKW, r.MaxKW = "nonpreemptive", profile, 0
		if r.StepMinutes, _ = strconv.Atoi(spellNumber(minutes)); profile == nil || r.StepMinutes <= 0 {
			r.Problem = "it needs profile_kw and whole step_minutes, or power_kw and whole duration_minutes"
		}
		for _, kw := range profile {
			r.EnergyKWh += kw * float64(r.StepMinutes) / 60
		}
	default:
		before, known := number(c.meterFrom)
		if after, ok := number(c.energy); ok && (known || c.meterFrom == nil) {
			r.EnergyKWh = after - before
		}
	}
	if r.MinKW < 0 || r.MaxKW > 0 && r.MinKW > r.MaxKW {
		r.Problem = cmp.Or(r.Problem, "min_kw is not between 0 and max_kw")
	}
	r.EnergyKWh = cell.Round(r.EnergyKWh)
	if r.EnergyKWh <= 0 {
		r.Problem = cmp.Or(r.Problem, "no energy")
	}
	return r
}
