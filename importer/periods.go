package importer

import (
	"cmp"
	"slices"
	"time"

	"offpeak/importer/internal/cell"
)

// numberPeriods gives times to rows that have a date and a period's number.
// The highest number of a day shows how long its periods are. They count either
// the time since midnight or, if that does not fit the day, the hours of the clock.
func (r *reader) numberPeriods(times timeline, rows []timedRow) []timedRow {
	period := times.start.period
	zone := cmp.Or(times.fileZone, time.UTC)
	numbers := make([]int, len(rows))
	highest := map[time.Time]int{}
	origin, highestOfAll := 1, 0
	for i, row := range rows {
		numbers[i] = -1
		if n, ok := cell.ParseNumber(period.text(row.record)); ok && n.Value('.') >= 0 && n.Value('.') <= 25*60 {
			numbers[i] = int(n.Value('.'))
			origin, highestOfAll = min(origin, numbers[i]), max(highestOfAll, numbers[i])
			highest[row.start.wall] = max(highest[row.start.wall], numbers[i])
		}
	}
	stepFor := func(periods int) time.Duration {
		for _, step := range slices.Backward(marketSteps) {
			if time.Duration(periods)*step <= 25*time.Hour {
				return step
			}
		}
		return time.Minute
	}
	numbered := make([]timedRow, 0, len(rows))
	for i, row := range rows {
		date := row.start.wall
		began := time.Date(date.Year(), date.Month(), date.Day(), 0, 0, 0, 0, zone)
		dayLength, periods := began.AddDate(0, 0, 1).Sub(began), highest[date]+1-origin
		step := stepFor(periods)
		if time.Duration(periods)*step < 23*time.Hour {
			step = stepFor(highestOfAll + 1 - origin)
			if r.options.StepMinutes == 0 {
				r.report.assume("a day is incomplete, so its periods were taken to last %v minutes; if not, set %s", step.Minutes(), r.options.name("step-minutes"))
			}
		}
		step = cmp.Or(time.Duration(r.options.StepMinutes)*time.Minute, step)
		elapsed := time.Duration(numbers[i]-origin) * step
		switch byClock := time.Duration(periods)*step == day; {
		case numbers[i] < 0 || !byClock && elapsed >= dayLength:
			r.report.skip("the day has no such period", row.Line)
			continue
		case byClock:
			row.start.wall = date.Add(elapsed)
			row.end = localTime{wall: row.start.wall.Add(step)}
		default:
			start := began.Add(elapsed)
			_, offset := start.Zone()
			row.start = localTime{wall: cell.Wall(start), offset: offset, hasOffset: true}
			row.end = localTime{wall: row.start.wall.Add(step), offset: offset, hasOffset: true}
		}
		numbered = append(numbered, row)
	}
	return numbered
}
