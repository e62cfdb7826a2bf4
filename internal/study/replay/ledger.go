package replay

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/model/device"
)

// ledger is the conditions that all strategies share, slot by slot.
type ledger struct {
	site  cycle.Site
	dates []cycle.Date
	plans []cycle.Plan
	// spot is as long as the rest, and gives them their times.
	spot                                 cycle.Curve
	baseKW, otherKW, flatPrice, peakCost []float64
}

// newLedger takes each slot's conditions from the newest plan that covers it,
// or else from 24 hours before.
func newLedger(site cycle.Site, first, last cycle.Date, plans []cycle.Plan) ledger {
	span := site.Horizon(first)
	span.End = site.Horizon(last).FirmUntil
	day := int(24 * time.Hour / site.Slot())
	series := func(atFirst float64, of func(cycle.Plan) []float64) []float64 {
		all := span.Curve(slices.Repeat([]float64{math.NaN()}, span.Slots()))
		for _, p := range plans {
			overlay(all, p.Curve(of(p)))
		}
		for t, value := range all.Values {
			if math.IsNaN(value) && t >= day {
				all.Values[t] = all.Values[t-day]
			} else if math.IsNaN(value) {
				all.Values[t] = atFirst
			}
		}
		return all.Values
	}
	each := func(p cycle.Plan, value float64) []float64 { return slices.Repeat([]float64{value}, p.Slots()) }
	return ledger{
		site: site, dates: daysFrom(first, last), plans: plans,
		spot:      span.Curve(series(0, func(p cycle.Plan) []float64 { return p.Spot })),
		baseKW:    series(0, func(p cycle.Plan) []float64 { return p.BaseLoadKW }),
		otherKW:   series(0, func(p cycle.Plan) []float64 { return p.OtherLoadKW }),
		flatPrice: series(site.FlatPrice(), func(p cycle.Plan) []float64 { return each(p, *cmp.Or(p.AveragePrice, &p.PriceMax)) }),
		peakCost:  series(site.PeakCost, func(p cycle.Plan) []float64 { return each(p, p.PeakCost) }),
	}
}

// overlay replaces the slots of all that part covers.
func overlay(all, part cycle.Curve) {
	for t, hours := range all.Overlap(part.Start, part.End()) {
		all.Values[t] = part.Integral(all.Time(t), all.Time(t+1)) / hours
	}
}

func (l ledger) curve(values []float64) cycle.Curve {
	c := l.spot
	c.Values = values
	return c
}

// add puts a run's kW into a total over the ledger's slots.
func (l ledger) add(totalKW []float64, run cycle.Curve, factor float64) {
	for t := range l.spot.Overlap(run.Start, run.End()) {
		start := l.spot.Time(t)
		totalKW[t] += factor * run.Integral(start, start.Add(l.site.Slot())) / l.site.Slot().Hours()
	}
}

// controlKW returns the control group's load, which is sold at the flat tariff.
func (l ledger) controlKW(p played) (baseKW, devicesKW []float64) {
	baseKW, devicesKW = make([]float64, len(l.baseKW)), make([]float64, len(l.baseKW))
	if !slices.ContainsFunc(p.plans, func(plan cycle.Plan) bool { return plan.ControlGroup.Share > 0 }) {
		return baseKW, devicesKW
	}
	for _, plan := range p.plans {
		for t := range l.spot.Overlap(plan.Start, l.spot.End()) {
			baseKW[t] = plan.ControlGroup.Share * l.baseKW[t]
		}
	}
	for _, r := range p.runs {
		for _, slot := range r.Power().Intervals() {
			if _, control := cycle.ControlPrice(p.plans, r.meter, slot.Start); control {
				l.add(devicesKW, cycle.Curve{Start: slot.Start, SlotMinutes: r.SlotMinutes, Values: []float64{slot.Value}}, r.drawnShare())
			}
		}
	}
	return baseKW, devicesKW
}

// account works out a strategy's figures, but for the households' savings. Days after last
// add no day to the mean daily peak: what devices draw on them counts as the last day's. What was
// scheduled and not drawn is not sold, but stays in the load, so that it cannot flatter the peak.
func (l ledger) account(name string, p played, last cycle.Date) Strategy {
	slots, hours := len(l.baseKW), l.site.Slot().Hours()
	s := Strategy{Name: name, Prices: l.site.Tariff(p.plans, l.spot.Start, slots).Values, LoadKW: make([]float64, slots), soldKW: slices.Clone(l.baseKW)}
	devicesKW, households := make([]float64, slots), map[string]Household{}
	undrawnKW := make([]float64, slots)
	controlBaseKW, controlDevicesKW := l.controlKW(p)
	incentives, interruptible := map[cycle.Date]float64{}, 0.0
	waitingKWh, allWaitingKWh := map[string]float64{}, 0.0 // a store has no delay
	for _, r := range p.runs {
		drawn := r.drawnShare()
		l.add(devicesKW, r.Power(), drawn)
		l.add(s.soldKW, r.Power(), drawn)
		l.add(s.soldKW, r.Competitor(), -drawn)
		l.add(undrawnKW, r.Power(), 1-drawn)
		l.add(undrawnKW, r.Competitor(), drawn-1)
		kwh := drawn * r.EnergyKWh
		h, kWhHours := households[r.meter], kwh*r.DelayHours()
		households[r.meter] = Household{r.meter, h.EnergyKWh + kwh, h.Bill + r.Cost - r.Incentive, 0, h.MeanDelayHours + kWhHours}
		s.Bill += r.Cost - r.Incentive
		s.Incentives += r.Incentive
		incentives[l.site.Date(r.Start)] += r.Incentive
		if r.MaxKW > 0 && !r.isStore() {
			s.MeanStarts, interruptible = s.MeanStarts+float64(device.Starts(r.PowerKW, r.MinKW)), interruptible+1
		}
		s.EnergyKWh += kwh
		s.MeanDelayHours += kWhHours
		s.Inconvenience += kWhHours*r.DelayCost + r.discomfort()
		switch {
		case r.Skipped:
			s.Skipped++
		case r.isStore():
			s.Discomfort += r.discomfort()
		default:
			waitingKWh[r.meter], allWaitingKWh = waitingKWh[r.meter]+kwh, allWaitingKWh+kwh
		}
	}
	s.MeanDelayHours, s.MeanStarts = ratio(s.MeanDelayHours, allWaitingKWh), ratio(s.MeanStarts, interruptible)
	for _, meter := range slices.Sorted(maps.Keys(households)) {
		h := households[meter]
		h.MeanDelayHours = ratio(h.MeanDelayHours, waitingKWh[meter])
		s.Households = append(s.Households, h)
	}
	var peaksKW []float64
	var peaks cycle.PeakBill
	for _, date := range l.dates {
		if date <= last {
			peaksKW = append(peaksKW, 0)
		}
		day, horizon, peakCost := Day{Date: date}, l.site.Horizon(date), 0.0
		for t := range l.spot.Overlap(horizon.Start, horizon.FirmUntil) {
			s.LoadKW[t], peakCost = s.soldKW[t]+undrawnKW[t]+l.otherKW[t], l.peakCost[t]
			forgone := l.flatPrice[t] - s.Prices[t] // by the control group
			s.Bill += hours * (l.baseKW[t]*s.Prices[t] + controlBaseKW[t]*forgone)
			day.PeakKW = max(day.PeakKW, s.LoadKW[t])
			if date <= last || devicesKW[t] > 0 {
				peaksKW[len(peaksKW)-1] = max(peaksKW[len(peaksKW)-1], s.LoadKW[t])
			}
			day.EnergyKWh += hours * devicesKW[t]
			day.NetRevenue += hours * (s.soldKW[t]*(s.Prices[t]-l.spot.Values[t]) + (controlBaseKW[t]+controlDevicesKW[t])*forgone)
		}
		day.NetRevenue -= peakCost*peaks.Rise(newestPlan(l.plans, date), date, day.PeakKW) + incentives[date]
		s.Days = append(s.Days, day)
		s.PeakKW = max(s.PeakKW, day.PeakKW)
		s.NetRevenue += day.NetRevenue
	}
	for _, kw := range peaksKW {
		s.MeanDailyPeakKW += kw / float64(len(peaksKW))
	}
	s.MeanMonthlyPeakKW, s.HoursOverLimit = meanMonthlyPeakKW(s.Days, last), l.hoursOverLimit(s.LoadKW)
	return s
}

// setSavings sets each household's bill against its bill in flat.
func (s Strategy) setSavings(flat Strategy) {
	for i, h := range s.Households {
		if j, ok := slices.BinarySearchFunc(flat.Households, h.Meter, func(h Household, meter string) int { return cmp.Compare(h.Meter, meter) }); ok {
			s.Households[i].Saving = flat.Households[j].Bill - h.Bill
		}
	}
}
