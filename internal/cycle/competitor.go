package cycle

import (
	"slices"
	"time"

	"offpeak/grid"
)

// Competitor returns the part of the schedule's kW that is bought from the competitor.
func (s Schedule) Competitor() Curve { return Curve{s.Start, s.SlotMinutes, s.CompetitorKW} }

// bought returns the competitor's part of a schedule that replaces old, which may be nil:
// old's until the frame opens, and then the run's.
func (s Site) bought(old *Schedule, f frame, run grid.Run) Curve {
	var parts []Curve
	if past := s.before(old, f.open); past != nil && past.CompetitorKW != nil {
		parts = append(parts, past.Competitor())
	}
	if run.CompetitorKW != nil {
		parts = append(parts, Curve{f.Time(run.Start), s.SlotMinutes, run.CompetitorKW})
	}
	if len(parts) == 0 {
		return Curve{}
	}
	return s.join(parts)
}

// alignCompetitor cuts a curve of the competitor's kW to the schedule's slots.
func (s *Schedule) alignCompetitor(bought Curve) {
	s.CompetitorKW, s.CompetitorPrices, s.CompetitorCost = nil, nil, 0
	if len(bought.Values) == 0 {
		return
	}
	if kw := bought.Resample(s.Start, s.SlotMinutes, len(s.PowerKW)); slices.Max(kw) > 0 {
		s.CompetitorKW = kw
	}
}

// billCompetitor moves the competitor's part of a schedule's Cost, which has just been
// worked out at the given prices from start on, to the competitor's quoted price.
func (s Site) billCompetitor(run *Schedule, start time.Time, prices []float64) {
	if run.CompetitorKW == nil {
		return
	}
	ours := Curve{start, s.SlotMinutes, prices}.Resample(run.Start, run.SlotMinutes, len(run.PowerKW))
	if quotes := s.CompetitorPrice.over(s, start, len(prices)); quotes != nil {
		run.CompetitorPrices = Curve{start, s.SlotMinutes, quotes}.Resample(run.Start, run.SlotMinutes, len(run.PowerKW))
	} else if run.CompetitorPrices == nil { // the site no longer knows the competitor
		run.CompetitorPrices = ours
	}
	run.CompetitorCost = 0
	for i, kw := range run.CompetitorKW {
		kwh := kw * minutes(run.SlotMinutes).Hours()
		run.CompetitorCost += kwh * run.CompetitorPrices[i]
		run.Cost += kwh * (run.CompetitorPrices[i] - ours[i])
	}
}

// settleCompetitor bills a reading's scheduled purchases from the competitor at its price,
// as far as the reading bears the schedules out.
func (total *Settlement) settleCompetitor(r Reading, schedules []Schedule, followed, price float64) {
	for _, run := range schedules {
		for i, hours := range run.Competitor().Overlap(r.Start, r.End) {
			kwh := followed * hours * run.CompetitorKW[i]
			total.CompetitorKWh += kwh
			total.CompetitorBill += kwh * run.CompetitorPrices[i]
			total.Bill += kwh * (run.CompetitorPrices[i] - price)
		}
	}
}
