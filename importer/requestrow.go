package importer

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"offpeak/importer/internal/cell"
	"offpeak/internal/safetext"
)

// formattedInteger matches an id that a spreadsheet showed as 17.0 or 1,234,567.
var formattedInteger = regexp.MustCompile(`^(\d+)[.,]0$|^\d{1,3}(?:[., ]\d{3})+$`)

func identifier(c *column, row record) string {
	text := cell.Plain(c.text(row))
	if strings.ContainsAny(text, "., ") && c.isNumber() {
		if m := formattedInteger.FindStringSubmatch(text); m != nil {
			return cmp.Or(m[1], cell.Key(text))
		}
	}
	if cell.Blank(text) {
		return ""
	}
	return c.text(row)
}

// read returns a row's request, without its times.
func (c *requestColumns) read(row record) Request {
	r := rowReader{c, row, Request{Line: row.Line, Kind: "preemptive", Meter: c.meter(row), ID: identifier(c.id, row), Name: safetext.FromCell(c.name.text(row))}}
	if cost, ok := r.number(c.delayCost); ok {
		r.request.DelayCost = &cost
	}
	r.request.ChargeNow, r.request.Logged = r.flag(c.chargeNow), c.isLog || r.flag(c.logged)
	r.readLimits()
	r.readDemand()
	r.checkKind()
	request := r.request
	if kw := request.MinKW; kw != nil && (*kw < 0 || request.MaxKW > 0 && *kw > request.MaxKW) {
		request.Problem = cmp.Or(request.Problem, "min_kw is not between 0 and max_kw")
	}
	request.EnergyKWh = cell.Round(request.EnergyKWh)
	if request.EnergyKWh <= 0 {
		request.Problem = cmp.Or(request.Problem, "no energy")
	}
	return request
}

func (c *requestColumns) meter(row record) string {
	if c.owners == nil {
		return "home"
	}
	for _, owner := range c.owners {
		if name := identifier(owner, row); name != "" {
			return name
		}
	}
	return "unknown"
}

// A rowReader fills a request from one row. A garbled cell becomes the request's Problem.
type rowReader struct {
	*requestColumns
	row     record
	request Request
}

func (r *rowReader) number(f *figures) (value float64, given bool) {
	value, _, missing := f.read(r.row)
	if missing == "" {
		return cell.Round(value), true
	}
	if missing != noValue {
		r.request.Problem = f.name + " is " + missing
	}
	return 0, false
}

func (r *rowReader) flag(c *column) bool {
	set, ok := cell.ParseBool(c.text(r.row))
	if !ok {
		r.request.Problem = c.name + " is neither true nor false"
	}
	return set
}

func (r *rowReader) readLimits() {
	r.request.MaxKW, _ = r.number(r.maxPower)
	if kw, given := r.number(r.minPower); given {
		r.request.MinKW = &kw
	}
	starts, _ := r.number(r.maxStarts)
	r.request.MaxStarts = int(starts)
	if starts < 0 || starts != float64(r.request.MaxStarts) {
		r.request.MaxStarts, r.request.Problem = 0, "max_starts is not a whole number of 0 or more"
	}
}

// checkKind keeps a kind that is not known from passing for one that is.
func (r *rowReader) checkKind() {
	text := r.kind.text(r.row)
	if kind := r.kinds[text]; r.ownKinds && kind != "" && kind != "preemptive" && kind != "nonpreemptive" {
		r.request.Problem = "kind is " + text + ", which is neither preemptive nor nonpreemptive"
		if kind == "storage" || kind == "phased" {
			r.request.Problem += "; replay takes it from a file in --devices"
		}
	}
}

// readDemand reads a power and a duration, a profile, or else an energy.
func (r *rowReader) readDemand() {
	request, kind := &r.request, r.kinds[r.kind.text(r.row)]
	minutes, _ := r.number(r.step)
	profile, readable := splitProfile(r.profile.text(r.row), r.decimal)
	if kw, given := r.number(r.power); given && profile == nil {
		profile = []float64{kw}
		minutes, _ = r.number(r.runMinutes)
		if kind == "preemptive" { // on or off
			request.MinKW, request.MaxKW, request.EnergyKWh = &kw, kw, kw*minutes/60
			return
		}
	}
	if profile == nil && readable && kind != "nonpreemptive" {
		before, known := r.number(r.meterFrom)
		if after, given := r.number(r.energy); given && (known || r.meterFrom == nil) {
			request.EnergyKWh = after - before
		}
		return
	}
	request.Kind, request.ProfileKW, request.MaxKW = "nonpreemptive", profile, 0
	request.StepMinutes, _ = strconv.Atoi(spellNumber(minutes)) // 0 unless whole
	if profile == nil || request.StepMinutes <= 0 {
		request.Problem = "it needs profile_kw and whole step_minutes, or power_kw and whole duration_minutes"
	}
	for _, kw := range profile {
		request.EnergyKWh += kw * float64(request.StepMinutes) / 60
	}
}

// splitProfile reads powers set apart by spaces, semicolons, bars or commas.
func splitProfile(text string, decimal byte) ([]float64, bool) {
	var profile []float64
	for _, item := range strings.FieldsFunc(text, func(r rune) bool {
		return strings.ContainsRune(" ;|[]", r) || r == ',' && decimal != ','
	}) {
		n, ok := cell.ParseNumber(strings.TrimSuffix(item, ","))
		if !ok || n.Value(decimal) < 0 || n.Value(decimal) > largestFigure {
			return nil, false
		}
		profile = append(profile, n.Value(decimal))
	}
	return profile, true
}
