package importer

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"offpeak/importer/internal/cell"
)

// This file checks what was read against what such figures usually are. A wrong
// unit is off by a factor of 100 or more, so the bounds are wide.

const (
	// highestUsualPrice and lowestUsualPrice bound most of a file's prices, in euros per kWh.
	highestUsualPrice = 1.5
	lowestUsualPrice  = 0.0005
	// farAboveCeiling and farBelowCeiling are factors from a site's price_max that no dear or cheap day explains.
	farAboveCeiling = 3
	farBelowCeiling = 600
	// absurdlyAboveCeiling is a factor that neither a dear year nor prices in kroner reach.
	absurdlyAboveCeiling = 15
	// highestUsualKW is above most of a feeder's load, unless that is given in MW.
	highestUsualKW = 1000
	// highestChargerKW and largestBatteryKWh are above what a car takes.
	highestChargerKW  = 400
	largestBatteryKWh = 300
	// smallestUsualKWh is below most sessions' energy.
	smallestUsualKWh = 0.1
	// longestUsualStay is less than the month that swapping day and month adds to a night.
	longestUsualStay = 20 * day
)

// perEuro is roughly how many units of a currency make a euro, where that is far from one.
var perEuro = map[string]float64{
	"DKK": 7, "NOK": 11, "SEK": 11, "PLN": 4, "RON": 5, "BGN": 2, "CZK": 25, "UAH": 45, "JPY": 160, "HUF": 400, "AUD": 2, "NZD": 2,
}

// quantile returns the value that a share of the values do not exceed, or 0 of none. It sorts them.
func quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[int(share*float64(len(values)-1))]
}

// spikeBound returns the power above which a value stands far out from all but a few of the others.
func spikeBound(powersKW []float64) float64 {
	const timesTheRest, leastKW = 20, 50
	return max(leastKW, timesTheRest*quantile(powersKW, 0.995))
}

func magnitudes(intervals []Interval, scale float64) []float64 {
	values := make([]float64, len(intervals))
	for i, in := range intervals {
		values[i] = math.Abs(in.Value * cmp.Or(scale, 1))
	}
	return values
}

// checkPrices says if prices are far from the usual, or from the site's ceiling.
// As a dear year or another currency looks the same, it refuses only those that
// are absurd for the site in a unit that nobody stated in full.
func (r *reader) checkPrices(intervals []Interval, values *figures, currency string) error {
	level, ceiling := quantile(magnitudes(intervals, r.options.Scale), 0.75), r.options.PriceMax
	doubt := func(beside string) string {
		return fmt.Sprintf("read as %s, prices reach %s per kWh, which is implausible%s; check %s",
			values.unit.Name, spellFigure(level), beside, r.options.name("unit"))
	}
	besideCeiling := fmt.Sprintf(" beside the site's price_max of %v", ceiling)
	mayBeCents := values.unit.Name == cell.AnyMoney+"/kWh" && r.options.Unit == "" && r.layout.name != ownLayout
	switch rate := cmp.Or(perEuro[currency], 1); {
	case ceiling > 0 && level > absurdlyAboveCeiling*ceiling && (values.assumed || mayBeCents):
		return errors.New(doubt(besideCeiling))
	case ceiling > 0 && (level > farAboveCeiling*ceiling || values.assumed && level > ceiling || level > 0 && level < ceiling/farBelowCeiling):
		r.report.warn("%s", doubt(besideCeiling))
	case ceiling > 0, r.layout.name == ownLayout, r.options.Scale != 0:
	case level > highestUsualPrice*rate, level > 0 && level < lowestUsualPrice*rate:
		r.report.warn("%s", doubt(""))
	}
	return nil
}

// checkLoad says if one meter's power is far from the usual, or from its own.
func (r *reader) checkLoad(intervals []Interval, values *figures) {
	powersKW := magnitudes(intervals, 1)
	bound := spikeBound(powersKW)
	for _, in := range intervals {
		if math.Abs(in.Value) > bound && len(intervals) > 3 {
			r.spikes = append(r.spikes, in)
		}
	}
	inMegawatts := values.unit.Scale > 1
	switch median := quantile(powersKW, 0.5); {
	case r.layout.name == ownLayout, inMegawatts, r.options.Scale != 0:
	case r.options.Unit != "" && (r.options.Readings != "" || values.unit.Quantity == cell.Power): // the user has checked
	case median >= highestUsualKW:
		r.report.warn("read as %s, %q is mostly %d kW or more, which is implausible for homes; check %s and %s",
			values.unit.Name, values.name, highestUsualKW, r.options.name("unit"), r.options.name("readings"))
	}
}

// reportOddLoad warns of what was gathered from all of a file's meters.
func (r *reader) reportOddLoad() {
	if len(r.misread) > 0 {
		r.report.warn("%s", Skip{"the meter's count drops out or leaps and then returns, so the readings around it were used", r.misread})
	}
	if len(r.jumped) > 0 {
		r.report.warn("%s", Skip{"the meter's count jumps implausibly far to the next reading, which leaves a gap", r.jumped})
	}
	if len(r.spikes) > 0 {
		highest := slices.MaxFunc(r.spikes, func(a, b Interval) int { return cmp.Compare(math.Abs(a.Value), math.Abs(b.Value)) })
		r.report.warn("the load is implausibly far from the rest in %d of the intervals, most of all with %s kW at %s",
			len(r.spikes), spellFigure(highest.Value), spellTime(highest.Start))
	}
}

// requestChecks gathers what is implausible in requests, one at a time.
type requestChecks struct {
	options          Options
	doubts           []Skip
	withEnergy, tiny int
}

func (c *requestChecks) add(r Request) {
	doubt := func(format string, args ...any) {
		c.doubts = addLines(c.doubts, fmt.Sprintf(format, args...), r.Line)
	}
	switch stay := r.Deadline.Sub(r.Earliest); {
	case r.Deadline.IsZero():
	case (stay > longestUsualStay || stay < -day) && fitsIfSwapped(r.Earliest, r.Deadline):
		doubt("the stay is weeks long or negative, so day and month may be swapped")
	case stay > longestUsualStay:
		doubt("the stay is implausibly long, over %d days", longestUsualStay/day)
	case stay >= time.Minute && r.EnergyKWh > highestChargerKW*stay.Hours():
		doubt("the energy is implausible, as it takes over %d kW throughout the stay; check %s", highestChargerKW, c.options.name("unit"))
	case r.Logged && r.EnergyKWh > largestBatteryKWh:
		doubt("the energy is implausible, as no car takes over %d kWh; check %s", largestBatteryKWh, c.options.name("unit"))
	}
	if r.MaxKW > highestChargerKW {
		doubt("the power is implausible, over %d kW, and may be in W; check %s", highestChargerKW, c.options.name("power-column"))
	}
	if r.Logged && r.EnergyKWh > 0 {
		c.withEnergy++
		if r.EnergyKWh < smallestUsualKWh {
			c.tiny++
		}
	}
}

func (c *requestChecks) report(report *Report) {
	for _, doubt := range c.doubts {
		slices.Sort(doubt.Lines)
		report.warn("%s", doubt)
	}
	if c.tiny*4 > c.withEnergy*3 {
		report.warn("most sessions have under %v kWh, which is implausible; check %s and %s", smallestUsualKWh, c.options.name("column"), c.options.name("unit"))
	}
}

// fitsIfSwapped reports whether swapping day and month in one or both times gives a stay of a few days.
func fitsIfSwapped(start, end time.Time) bool {
	readings := func(t time.Time) []time.Time {
		if t.Day() > 12 {
			return []time.Time{t}
		}
		return []time.Time{t, time.Date(t.Year(), time.Month(t.Day()), int(t.Month()), t.Hour(), t.Minute(), t.Second(), 0, t.Location())}
	}
	for _, from := range readings(start) {
		for _, to := range readings(end) {
			if stay := to.Sub(from); stay > 0 && stay < 7*day {
				return true
			}
		}
	}
	return false
}
