package cycle

import (
	"math"
	"slices"
	"time"
)

// Gain is what the provider has earned above the flat tariff, by the readings: what it saved
// in spot and peak costs, less what the households saved.
type Gain struct {
	Total float64
	// own is by how much Total would be lower without each meter.
	own map[string]float64
	// peaks has the highest slots since the peak was last paid for, and without has them for all but each meter.
	peaks   peakPair
	without map[string]peakPair
	// month is that of peaks, if those are a month's.
	month Month
}

// peakPair is a peak as it was, and as it would have been on the flat tariff.
type peakPair struct{ meteredKW, flatKW float64 }

// raise takes in a day's load, and returns what that adds to the cut.
func (p *peakPair) raise(l loadPair) (cutKW float64) {
	before := p.flatKW - p.meteredKW
	for t := range l.meteredKW {
		p.meteredKW, p.flatKW = max(p.meteredKW, l.meteredKW[t]), max(p.flatKW, l.flatKW[t])
	}
	return p.flatKW - p.meteredKW - before
}

// MeteredDay is one household's day.
type MeteredDay struct {
	Settlement
	Schedules []Schedule
	Readings  []Reading
}

// AddDay counts a day on the terms of its plan, which is zero if it had none.
func (g *Gain) AddDay(plan Plan, homes []MeteredDay) {
	if g.own == nil {
		g.own = map[string]float64{}
	}
	feeder := loadPair{make([]float64, plan.daySlots()), make([]float64, plan.daySlots())}
	copy(feeder.meteredKW, plan.OtherLoadKW)
	copy(feeder.flatKW, plan.OtherLoadKW)
	loads := make([]loadPair, len(homes))
	for i, home := range homes {
		loads[i] = home.loads(plan)
		feeder = feeder.plus(loads[i], 1)
		gain := home.Bill - home.CompetitorBill - home.FlatBill + loads[i].spotSaved(plan)
		g.Total += gain
		g.own[home.Meter] += gain
	}
	if plan.daySlots() > 0 {
		g.addPeaks(plan, feeder, homes, loads)
	}
}

func (g *Gain) addPeaks(plan Plan, feeder loadPair, homes []MeteredDay, loads []loadPair) {
	if plan.MonthPeak == nil || g.month != plan.Date.Month() {
		g.peaks, g.without, g.month = peakPair{}, map[string]peakPair{}, ""
	}
	if plan.MonthPeak != nil {
		g.month = plan.Date.Month()
	}
	rests := map[string]loadPair{}
	for meter := range g.without { // it may have no day
		rests[meter] = feeder
	}
	for i, home := range homes {
		rests[home.Meter] = feeder.plus(loads[i], -1)
		if _, known := g.without[home.Meter]; !known {
			g.without[home.Meter] = g.peaks
		}
	}
	cutKW := g.peaks.raise(feeder)
	g.Total += plan.PeakCost * cutKW
	for meter, rest := range rests {
		peaks := g.without[meter]
		g.own[meter] += plan.PeakCost * (cutKW - peaks.raise(rest))
		g.without[meter] = peaks
	}
}

// Rebates returns each of the meters' part of the given share of the gain, in whole hundredths.
//
// It is worked out from the gain that the provider made on the other households. Any part of the
// household's own would be a second price beside the published one, and could make another
// schedule the cheapest. For the same reason the parts are equal, and not by energy or by bill.
//
// Such parts can add up to more than was gained. Only then are they scaled down, to the gain.
func (g Gain) Rebates(meters []string, share float64) map[string]float64 {
	rebates, sum := map[string]float64{}, 0.0
	if len(meters) < 2 || g.Total <= 0 {
		return rebates
	}
	for _, meter := range meters {
		rebates[meter] = RoundMoney(share * max(0, g.Total-g.own[meter]) / float64(len(meters)-1))
		sum += rebates[meter]
	}
	if sum > g.Total {
		for meter, rebate := range rebates {
			rebates[meter] = math.Floor(hundredths(rebate*g.Total/sum)) / 100
		}
	}
	return rebates
}

func (p Plan) daySlots() int {
	if p.SlotMinutes == 0 {
		return 0
	}
	return p.DaySlots()
}

// loadPair is a day's load per slot as it was, and as it would have been on the flat tariff.
type loadPair struct{ meteredKW, flatKW []float64 }

func (l loadPair) plus(other loadPair, sign float64) loadPair {
	total := loadPair{slices.Clone(l.meteredKW), slices.Clone(l.flatKW)}
	for t := range l.meteredKW {
		total.meteredKW[t] += sign * other.meteredKW[t]
		total.flatKW[t] += sign * other.flatKW[t]
	}
	return total
}

func (l loadPair) spotSaved(plan Plan) (saved float64) {
	for t, spot := range plan.Spot[:min(len(plan.Spot), len(l.flatKW))] {
		saved += spot * (l.flatKW[t] - l.meteredKW[t]) * minutes(plan.SlotMinutes).Hours()
	}
	return saved
}

func (home MeteredDay) loads(plan Plan) loadPair {
	metered, flat := plan.Curve(make([]float64, plan.daySlots())), plan.Curve(make([]float64, plan.daySlots()))
	for _, r := range home.Readings {
		flatKWh := home.flatKWh(r)
		for t, hours := range metered.Overlap(r.Start, r.End) {
			share := hours / r.Hours() / minutes(plan.SlotMinutes).Hours()
			metered.Values[t] += share * r.KWh
			flat.Values[t] += share * flatKWh
		}
	}
	return loadPair{metered.Values, flat.Values}
}

// flatKWh returns what a reading would have been had every device run at once. Energy counts as
// moved only where the reading bears that out, which one of over an hour cannot.
func (home MeteredDay) flatKWh(r Reading) float64 {
	if home.Control || r.End.Sub(r.Start) > time.Hour {
		return r.KWh
	}
	var movedHere float64
	for _, run := range home.Schedules {
		if run.IsStore() {
			movedHere += run.Power().Integral(r.Start, r.End) - run.Unmanaged().Integral(r.Start, r.End)
		} else if run.EnergyKWh > 0 {
			movedHere += run.Power().Integral(r.Start, r.End) - run.Unmanaged().Integral(r.Start, r.End)*run.drawnKWh()/run.EnergyKWh
		}
	}
	switch {
	case movedHere >= 0:
		return r.KWh - min(movedHere, max(0, r.KWh))
	case r.KWh < -movedHere/2:
		return r.KWh - movedHere
	}
	return max(r.KWh, -movedHere) // the home drew so much that its devices cannot have waited
}
