package cycle

import (
	"cmp"
	"slices"
)

// farMoreKW is by how much a home must exceed its schedules and its usual load before that is
// put down to a device. A kettle or an oven stays below it; a car at 16 A does not.
const farMoreKW = 3

// excessKWh returns what a home drew far beyond its schedules while one of their windows was
// open. readings are those of one day.
func excessKWh(schedules []Schedule, readings []Reading) (kwh float64) {
	if len(schedules) == 0 {
		return 0
	}
	type rest struct {
		kw, hours float64 // beside the schedules
		open      bool
	}
	rests, unreadHours := make([]rest, len(readings), len(readings)+1), day.Hours()
	for i, r := range readings {
		length := r.End.Sub(r.Start)
		middle := r.Start.Add(length / 2)
		rests[i] = rest{kw: (r.KWh - scheduledKWh(schedules, r)) / length.Hours(), hours: length.Hours()}
		for _, run := range schedules {
			tooWeak := run.IsStore() && run.MaxKW <= farMoreKW // its window is always open
			rests[i].open = rests[i].open || !tooWeak && !middle.Before(run.Earliest) && middle.Before(run.Deadline)
		}
		unreadHours -= length.Hours()
	}
	// The usual load is the day's median. Time without readings counts as no load, or a few
	// readings that are all too high would pass for usual.
	rests = append(rests, rest{hours: max(0, unreadHours)})
	slices.SortFunc(rests, func(a, b rest) int { return cmp.Compare(a.kw, b.kw) })
	var usualKW, hoursBelow float64
	for _, r := range rests {
		if hoursBelow < day.Hours()/2 {
			usualKW, hoursBelow = max(0, r.kw), hoursBelow+r.hours
		} else if r.open && r.kw-usualKW > farMoreKW {
			kwh += (r.kw - usualKW) * r.hours
		}
	}
	return kwh
}

func scheduledKWh(schedules []Schedule, r Reading) (kwh float64) {
	for _, run := range schedules {
		kwh += run.Power().Integral(r.Start, r.End)
	}
	return kwh
}
