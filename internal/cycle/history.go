package cycle

import (
	"cmp"
	"hash/fnv"
	"maps"
	"slices"
	"time"
)

// PastRequest is a request as it turned out, to learn from.
type PastRequest struct {
	Meter string
	// Asked is when it came. Zero means as its window opened.
	Asked time.Time
	Request
}

// History is the requests of a site's last weeks.
type History struct {
	days  map[Date][]PastRequest // by the day on which the window opened
	dates []Date                 // newest first; a day without requests is one too
	// Of a large site only one meter in so many is kept.
	stride uint32
}

const (
	// historyDays has four of each day of the week, and is short beside a season.
	historyDays = 28
	// A large site is sampled down to about sampleRequests a day, and read no further back than
	// leastHistoryDays, which hold a day of each type with its neighbours.
	sampleRequests, leastHistoryDays = 3000, 9
)

// Recall gathers the history known at now. stored returns a day's schedules. log returns what
// the site did before Offpeak, and is called only while days are missing.
func (s Site) Recall(now time.Time, stored func(Date) ([]HouseholdDay, error), log func() []PastRequest) (History, error) {
	h, today := History{days: map[Date][]PastRequest{}, stride: 1}, s.Date(now)
	if !s.Forecast {
		return h, nil
	}
	type identity struct {
		meter, id string
		earliest  int64
	}
	seen, first := map[identity]bool{}, today.AddDays(1)
	for age := 0; age < historyDays && (h.stride == 1 || age < leastHistoryDays); age++ {
		date := today.AddDays(-age)
		households, err := stored(date)
		if err != nil {
			return History{}, err
		}
		for _, household := range households {
			for _, run := range household.Schedules { // a later day has its final form
				if run.cycle() && run.ShortKWh >= run.EnergyKWh {
					continue // a start that the cycle let pass
				}
				if run.IsStore() && (run.Standing != "" || run.Deadline.Sub(run.Earliest) > 2*day || run.End.Before(run.Deadline)) {
					continue // a plan knows it without being asked again, or knows the request that replaced it
				}
				opened, key := s.Date(run.Earliest), identity{household.Meter, run.ID, run.Earliest.Unix()}
				if h.keeps(key.meter) && !seen[key] && opened > today.AddDays(-historyDays) && opened <= today {
					seen[key], first = true, min(first, max(opened, date))
					h.days[opened] = append(h.days[opened], PastRequest{household.Meter, run.Asked, run.Request()})
				}
			}
		}
		h.thin(date)
	}
	for date := today; date >= first; date = date.AddDays(-1) {
		h.dates = append(h.dates, date)
	}
	if h.stride == 1 && len(h.dates) < historyDays {
		s.recallLog(&h, log(), first, now)
	}
	return h, nil
}

// recallLog fills h up with the log's last days before the site's own first.
func (s Site) recallLog(h *History, log []PastRequest, first Date, now time.Time) {
	logged := map[Date][]PastRequest{}
	for _, r := range log {
		if date := s.Date(r.Earliest); date < first && !r.Earliest.After(now) {
			logged[date] = append(logged[date], r)
		}
	}
	dates := slices.Sorted(maps.Keys(logged))
	if len(dates) == 0 {
		return
	}
	for date := dates[len(dates)-1]; date >= dates[0] && len(h.dates) < historyDays; date = date.AddDays(-1) {
		h.dates, h.days[date] = append(h.dates, date), logged[date]
		h.thin(date)
	}
}

func (h *History) keeps(meter string) bool {
	hash := fnv.New32a()
	hash.Write([]byte(meter))
	return hash.Sum32()>>8%h.stride == 0
}

// thin halves the sample of meters until a day is small enough.
func (h *History) thin(date Date) {
	dropped := func(r PastRequest) bool { return !h.keeps(r.Meter) }
	h.days[date] = slices.DeleteFunc(h.days[date], dropped)
	for len(h.days[date]) > sampleRequests && h.stride < 1<<16 {
		h.stride *= 2
		for other, requests := range h.days {
			h.days[other] = slices.DeleteFunc(requests, dropped)
		}
	}
}

// Forget drops the meters for which gone is true.
func (h History) Forget(gone func(meter string) bool) {
	for date, requests := range h.days {
		h.days[date] = slices.DeleteFunc(requests, func(r PastRequest) bool { return gone(r.Meter) })
	}
}

// growth returns by how much the site's demand has changed since the day of the given age:
// the last week's energy over that of the week round it.
func (h History) growth(age int) float64 {
	const week, most = 7, 2
	if len(h.dates) <= week {
		return 1
	}
	weekFrom := func(age int) (kwh float64) {
		for _, date := range h.dates[age : age+week] {
			for _, r := range h.days[date] {
				kwh += r.Energy()
			}
		}
		return kwh
	}
	then := weekFrom(min(max(0, age-week/2), len(h.dates)-week))
	return min(max(weekFrom(0)/cmp.Or(then, 1), 1.0/most), most)
}
