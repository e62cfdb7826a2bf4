package daemon

import (
	"fmt"
	"slices"
	"time"

	"offpeak/internal/cycle"
)

// meteredLately is how long a reading above the feeder's limit keeps its alert standing.
const meteredLately = time.Hour

// monthPeakKW returns the month's highest slot before date. If that cannot be read, it is what the
// latest plan knew, with a note for the plan.
func (s *site) monthPeakKW(date cycle.Date) (kw float64, notes []string) {
	kw, err := s.config.MonthPeakKW(date, s.pastDay)
	if err == nil {
		return kw, nil
	}
	s.fault(faultStore, "cannot read the month's load; planning on the peak that the last plan knew", err)
	if latest, _ := s.board.current(); latest.MonthPeak != nil && latest.Date.Month() == date.Month() {
		kw = latest.MonthPeak.SoFarKW
	}
	return kw, []string{"the month's peak so far could not be read"}
}

func (s *site) pastDay(date cycle.Date) (day cycle.PastDay, err error) {
	plans, err := s.store.Plans(s.config.ID, date, date, 0)
	if err != nil {
		return day, err
	}
	loads, err := s.store.Loads(s.config.ID, date, date)
	if err != nil {
		return day, err
	}
	totals, err := s.store.Totals(s.config.ID, date, date)
	return cycle.PastDay{Plan: append(plans, day.Plan)[0], Load: append(loads, day.Load)[0], Readings: append(totals, day.Readings)[0]}, err
}

// lookAtFeeder finds load above feeder_limit_kw: in the last hour's readings, or else in what is scheduled.
func (s *site) lookAtFeeder() finding {
	limitKW, now := s.config.FeederLimitKW, s.clock.Now()
	if limitKW == 0 {
		return finding{}
	}
	var metered []cycle.Interval
	for _, date := range slices.Compact([]cycle.Date{s.config.Date(now.Add(-meteredLately)), s.config.Date(now)}) {
		day, err := s.pastDay(date)
		if err != nil {
			return finding{unsure: true}
		}
		metered = append(metered, day.MeteredKW(s.config.Site, date).Intervals()...)
	}
	metered = slices.DeleteFunc(metered, func(i cycle.Interval) bool { return i.End.Before(now.Add(-meteredLately)) || i.Start.After(now) })
	if !s.mu.TryLock() { // it may be waiting for the disk
		return finding{unsure: true}
	}
	expected, steered := s.state.FeederKW(now)
	s.mu.Unlock()
	for i, loads := range [][]cycle.Interval{metered, expected.Intervals()} {
		if worst, over := s.config.Overload(loads); over {
			return finding{unsure: i > 0 && !steered, text: fmt.Sprintf([]string{
				"the meters show %.1f kW at %s, above feeder_limit_kw (%g)",
				"the schedules come to %.1f kW at %s, and the households' cheapest ones cannot be kept under feeder_limit_kw (%g)",
			}[i], worst.Value, worst.Start.In(s.config.Location()).Format("15:04 on 2 January"), limitKW)}
		}
	}
	return finding{}
}
