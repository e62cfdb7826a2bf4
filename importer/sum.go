package importer

import (
	"errors"
	"slices"
	"sort"
	"time"

	"offpeak/importer/internal/cell"
	"offpeak/internal/clock"
)

// A sum adds up series as they are read, so that no more than one is held beside
// it. They may be split over files by meter, by time, or both: it counts the
// series that cover each time, and only times with the highest count are complete.
type sum struct {
	subtotals []subtotal
	series    int
	// covered holds the times that were added for each series whose meter is named.
	covered map[seriesName][]Interval
}

// A seriesName tells a series from others, within a file and across files.
type seriesName struct {
	meter    string // "" if the file does not name it
	register string
}

// A subtotal is the sum of the terms that cover an interval.
type subtotal struct {
	Interval
	terms int
}

func newSum() *sum { return &sum{covered: map[seriesName][]Interval{}} }

// add adds one series.
func (s *sum) add(name seriesName, intervals []Interval) {
	one := &sum{subtotals: make([]subtotal, len(intervals)), series: 1}
	var spans []Interval
	for i, in := range intervals {
		one.subtotals[i] = subtotal{in, 1}
		if last := len(spans) - 1; last >= 0 && spans[last].End.Equal(in.Start) {
			spans[last].End = in.End
		} else {
			spans = append(spans, in)
		}
	}
	if name.meter != "" {
		one.covered = map[seriesName][]Interval{name: spans}
	}
	s.include(one)
}

// include adds another sum, which it uses up.
func (s *sum) include(other *sum) {
	s.series += other.series
	for name, spans := range other.covered {
		s.covered[name] = append(s.covered[name], spans...)
		slices.SortFunc(s.covered[name], byStart)
	}
	added := other.subtotals
	if len(added) == 0 {
		return
	}
	from := sort.Search(len(s.subtotals), func(i int) bool { return s.subtotals[i].End.After(added[0].Start) })
	to := sort.Search(len(s.subtotals), func(i int) bool { return !s.subtotals[i].Start.Before(added[len(added)-1].End) })
	s.subtotals = slices.Replace(s.subtotals, from, to, merge(s.subtotals[from:to], added)...)
}

// merge returns the subtotals over all times that either list covers. It uses both up.
func merge(a, b []subtotal) []subtotal {
	merged := make([]subtotal, 0, max(len(a), len(b)))
	after := func(list []subtotal, t time.Time) []subtotal {
		if !list[0].End.After(t) {
			return list[1:]
		}
		list[0].Start = t
		return list
	}
	for len(a) > 0 && len(b) > 0 {
		if b[0].Start.Before(a[0].Start) {
			a, b = b, a
		}
		piece := a[0]
		if piece.Start.Before(b[0].Start) {
			piece.End = clock.Earlier(piece.End, b[0].Start)
		} else {
			piece = subtotal{Interval{piece.Start, clock.Earlier(piece.End, b[0].End), piece.Value + b[0].Value}, piece.terms + b[0].terms}
			b = after(b, piece.End)
		}
		merged, a = append(merged, piece), after(a, piece.End)
	}
	return append(append(merged, a...), b...)
}

// complete returns the intervals that no series is missing from.
func (s *sum) complete(report *Report) ([]Interval, error) {
	most := 0
	for _, in := range s.subtotals {
		most = max(most, in.terms)
	}
	meters := map[string]bool{}
	for name := range s.covered {
		meters[name.meter] = true
	}
	if most == 0 || most < len(meters) {
		return nil, errors.New("there is no time at which all the series to be added up have a value")
	}
	intervals := make([]Interval, 0, len(s.subtotals))
	var incomplete time.Duration
	for _, in := range s.subtotals {
		if in.terms < most {
			incomplete += in.End.Sub(in.Start)
			continue
		}
		intervals = append(intervals, Interval{in.Start, in.End, cell.Round(in.Value)})
	}
	if most > 1 {
		report.assume("added up %d series, at the times at which all have a value", most)
	}
	if incomplete > 0 {
		report.warn("left out %s hours in which only some of them have one", spellFigure(incomplete.Hours()))
	}
	if most < s.series && len(s.covered) == 0 {
		report.assume("added up files that name no meters, and took those for different times to be of the same meters")
	}
	return intervals, nil
}

func byStart(a, b Interval) int { return a.Start.Compare(b.Start) }

// outside returns the parts of the intervals that the others, which are in order, do not cover.
func outside(intervals, others []Interval) []Interval {
	if len(others) == 0 {
		return intervals
	}
	var rest []Interval
	for _, in := range intervals {
		next := sort.Search(len(others), func(i int) bool { return others[i].End.After(in.Start) })
		for ; next < len(others) && others[next].Start.Before(in.End); next++ {
			if others[next].Start.After(in.Start) {
				rest = append(rest, Interval{in.Start, others[next].Start, in.Value})
			}
			in.Start = others[next].End
		}
		if in.Start.Before(in.End) {
			rest = append(rest, in)
		}
	}
	return rest
}
