package cycle

import (
	"math"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/dispatch"
)

// PeakPeriod is the time for whose highest slot the peak cost is paid once.
type PeakPeriod string

// The peak periods. Empty means a day.
const (
	PerDay   PeakPeriod = "day"
	PerMonth PeakPeriod = "month"
)

// Of returns a name for the period that holds a day.
func (p PeakPeriod) Of(date Date) string {
	if p == PerMonth {
		return string(date.Month())
	}
	return string(date)
}

// PastDay is what is known of a day's load. Each part may be zero.
type PastDay struct {
	Plan     Plan
	Load     DayLoad
	Readings ReadingTotals
}

// MeteredKW returns the feeder's load as far as the readings show it: their sum, and the other load.
func (d PastDay) MeteredKW(s Site, date Date) Curve {
	h := s.Horizon(date)
	loadKW := h.Curve(make([]float64, h.DaySlots()))
	loadKW.Add(d.Readings.LoadKW)
	loadKW.Add(d.Plan.Curve(d.Plan.OtherLoadKW))
	return loadKW
}

// FeederKW returns the load that the feeder is to carry from the running slot on, and whether
// steering has had its turn at it.
func (s *State) FeederKW(now time.Time) (loadKW Curve, steered bool) {
	from := s.site.Floor(now)
	reach, _ := s.reach(now)
	return Curve{from, s.site.SlotMinutes, s.loadFrom(from, s.site.slots(from, reach.End))}, !s.site.Steer || s.site.Margin > 0 || !s.steered.IsZero()
}

// Overload returns the highest of some loads, and whether it is above the feeder's limit.
func (s Site) Overload(loadsKW []Interval) (worst Interval, over bool) {
	for _, load := range loadsKW {
		if load.Value > worst.Value {
			worst = load
		}
	}
	return worst, (&grid.Problem{FeederLimitKW: s.FeederLimitKW}).OverloadKW(worst.Value) > 0
}

// reportingShare of the homes must have reported a slot for the readings alone to tell its load.
const reportingShare = 0.9

// PeakKW returns the day's highest slot. That is as metered where nearly all homes reported, and
// otherwise as scheduled, unless the readings show even more.
func (d PastDay) PeakKW(s Site, date Date) (peakKW float64) {
	h := s.Horizon(date)
	slots := func(c Curve) []float64 { return c.Resample(h.Start, h.SlotMinutes, h.DaySlots()) }
	baseKW, otherKW := slots(d.Plan.Curve(d.Plan.BaseLoadKW)), slots(d.Plan.Curve(d.Plan.OtherLoadKW))
	undrawnKW, boughtKW := slots(d.Load.UndrawnKW), slots(d.Load.CompetitorKW)
	read := JoinTotals([]ReadingTotals{d.Readings}, h.Start, h.SlotMinutes, h.DaySlots())
	homes := max(float64(d.Plan.Households), slices.Max(read.Meters), 1)
	for t, scheduledKW := range slots(d.Load.ScheduledKW) {
		kw := read.LoadKW.Values[t]
		if read.Meters[t] < reportingShare*homes {
			kw = max(kw, baseKW[t]+scheduledKW-undrawnKW[t])
		}
		peakKW = max(peakKW, kw-boughtKW[t]+otherKW[t])
	}
	return peakKW
}

// MonthPeakKW returns the highest slot of date's month before that day, or 0 if peaks are paid by the day.
func (s Site) MonthPeakKW(date Date, past func(Date) (PastDay, error)) (peakKW float64, _ error) {
	for before := date.Month().First(); s.PeakPeriod == PerMonth && before < date; before = before.AddDays(1) {
		day, err := past(before)
		if err != nil {
			return 0, err
		}
		peakKW = max(peakKW, day.PeakKW(s, before))
	}
	return peakKW, nil
}

// MonthPeak is what a plan knew of its month's peak.
type MonthPeak struct {
	SoFarKW float64 `json:"so_far_kw"`
	// ToComeKW is a peak that some later day of the month will most likely not avoid.
	ToComeKW float64 `json:"to_come_kw"`
}

// PaidKW returns the load up to which a day adds nothing to the month's bill. A nil MonthPeak has none.
func (m *MonthPeak) PaidKW() float64 {
	if m == nil {
		return 0
	}
	return max(m.SoFarKW, m.ToComeKW)
}

// peakRisk is the chance that no later day reaches the peak to come. A kW that was not needed costs a
// month's price, and one that was saves only some days' discounts, so it is small.
const peakRisk = 0.15

// peakHistoryDays must have been seen before a peak to come is reckoned with. Fewer may all be unusual.
const peakHistoryDays = 7

// peakToComeKW judges by the least peaks that past days' requests allow. Their true peaks would not
// do: days fill up to what is paid, so that the level could never fall again.
func (s Site) peakToComeKW(in *Inputs, history History) float64 {
	later := 0
	for date := in.Date.AddDays(1); date.Month() == in.Date.Month(); date = date.AddDays(1) {
		later++
	}
	if later == 0 || len(history.dates) < peakHistoryDays {
		return 0
	}
	fixedKW := slices.Clone(in.BaseLoadKW)
	for t, kw := range in.OtherLoadKW {
		fixedKW[t] += kw
	}
	var peaksKW []float64
	for age, date := range history.dates {
		peaksKW = append(peaksKW, s.leastPeakKW(date, history.days[date], float64(history.stride)*history.growth(age), fixedKW))
	}
	slices.Sort(peaksKW)
	// Of n past days, the highest is exceeded by one new day in n+1.
	rank := int(math.Pow(peakRisk, 1/float64(later))*float64(len(peaksKW)+1)) - 1
	return significant(peaksKW[min(max(rank, 0), len(peaksKW)-1)])
}

// leastPeakKW returns the lowest level under which a day's requests fit, if none minds waiting.
func (s Site) leastPeakKW(date Date, requests []PastRequest, scale float64, fixedKW []float64) float64 {
	f := frame{Horizon: s.Horizon(date)}
	f.End, f.open = f.Time(len(fixedKW)), f.Start
	flat, hours := slices.Repeat([]float64{s.PriceMax}, len(fixedKW)), s.Slot().Hours()
	chooser := device.NewChooser(s.priceLimits(len(flat)), flat)
	var outline dispatch.Outline
	outline.Reset(fixedKW)
	for _, r := range requests {
		r.ChargeNow, r.DelayCost = false, new(0.0)
		if d := s.task(Entry{Request: r.Request}, f).device; d != nil {
			outline.Add(chooser, new(device.WithoutLimits(d)), hours, scale)
		}
	}
	return outline.Level(make([]float64, len(flat)), make([]float64, len(flat)))
}

// paidPeaks tells the dispatch which load is paid for already, from the frame's first slot on.
func (s *State) paidPeaks(situation *dispatch.Situation, f frame) {
	today := s.site.Horizon(s.site.Date(f.open))
	since, period := today.Start, s.site.PeakPeriod
	if period.Of(today.Date.AddDays(-1)) == period.Of(today.Date) { // it went on after today was planned
		since = s.site.Horizon(today.Date.AddDays(-1)).Start
	}
	situation.PeakKW = slices.Max(append(s.loadFrom(since, s.site.slots(since, f.open)), 0))
	situation.Tomorrow = min(f.Slots(), f.SlotAt(today.FirmUntil))
	for _, p := range s.plans {
		if period == PerMonth && p.Date >= today.Date && p.Date.Month() == today.Date.Month() {
			situation.Problem.PaidPeakKW = p.MonthPeak.PaidKW()
		}
	}
	latest, _ := s.Latest()
	if latest.Expects() {
		situation.NextPeakKW = latest.Planned.PeakKW
	}
	if period != PerMonth {
		return
	}
	situation.PeakKW = max(situation.PeakKW, situation.Problem.PaidPeakKW)
	situation.Tomorrow = min(f.Slots(), f.SlotAt(s.site.Horizon(today.Date.Month().Last()).FirmUntil))
	if latest.Date.Month() > today.Date.Month() {
		situation.NextPeakKW = max(situation.NextPeakKW, latest.MonthPeak.PaidKW())
	}
}
