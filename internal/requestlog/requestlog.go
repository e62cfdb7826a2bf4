// Package requestlog turns the rows of a charging log or request list into requests.
package requestlog

import (
	"cmp"

	"offpeak/grid"
	"offpeak/importer"
	"offpeak/internal/cycle"
)

// Powers stand in where a row gives none.
type Powers struct {
	// MaxKW is the power of a row that states none. A log shows that its energy did flow, so
	// one that needs more gets it, up to StretchKW.
	MaxKW, StretchKW float64
	// DelayCost, unless nil, replaces that of every row.
	DelayCost *float64
}

// Usual are a home charger on one phase at 32 A, and the most that one gives on three.
var Usual = Powers{MaxKW: 7.4, StretchKW: 22}

// Request returns what a meter at the site would send for a row.
func (p Powers) Request(site cycle.Site, row importer.Request) cycle.Request {
	r := cycle.Request{ID: row.ID, Kind: grid.Kind(row.Kind), Earliest: row.Earliest, Deadline: row.Deadline, DelayCost: cmp.Or(p.DelayCost, row.DelayCost), ChargeNow: row.ChargeNow}
	powerKW := cmp.Or(row.MaxKW, p.MaxKW)
	neededKW := row.EnergyKWh / site.Floor(row.Deadline).Sub(site.Ceil(row.Earliest)).Hours()
	if row.MaxKW == 0 && powerKW < neededKW && neededKW <= p.StretchKW {
		powerKW = neededKW
	}
	if len(row.ProfileKW) > 0 {
		r.ProfileKW, r.StepMinutes = row.ProfileKW, float64(row.StepMinutes)
		return r
	}
	switch r.Kind {
	case grid.Preemptive:
		r.EnergyKWh, r.MaxKW, r.MinKW, r.MaxStarts = row.EnergyKWh, powerKW, row.MinKW, row.MaxStarts
	case grid.NonPreemptive:
		r.PowerKW, r.DurationMinutes = powerKW, 60*row.EnergyKWh/powerKW
	case grid.Storage, grid.Phased: // a row cannot describe these
		fallthrough
	default: // the site refuses it, and its energy counts as not served
		r.EnergyKWh = row.EnergyKWh
	}
	return r
}

// History returns the usable rows as requests that came when their windows opened.
func (p Powers) History(site cycle.Site, rows []importer.Request) (past []cycle.PastRequest) {
	for _, row := range rows {
		if r := p.Request(site, row); row.Problem == "" && site.Check(r) == nil {
			past = append(past, cycle.PastRequest{Meter: row.Meter, Request: r})
		}
	}
	return past
}

// Row is the inverse of [Powers.Request], for a request that has a profile or an energy.
func Row(meter string, r cycle.Request) importer.Request {
	return importer.Request{
		Meter: meter, ID: r.ID, Kind: string(r.Kind), Earliest: r.Earliest, Deadline: r.Deadline, DelayCost: r.DelayCost,
		EnergyKWh: r.Energy(), MaxKW: r.MaxKW, MinKW: r.MinKW, MaxStarts: r.MaxStarts,
		ProfileKW: r.ProfileKW, StepMinutes: int(r.StepMinutes), ChargeNow: r.ChargeNow,
	}
}
