package importer

import (
	"fmt"
	"math"
	"sort"
	"strings"
	"time"

	"offpeak/importer/internal/cell"
)

// An Interval is a price in money per kWh, a mean load in kW or a temperature in °C, from Start until End.
type Interval struct {
	Start, End time.Time
	Value      float64
}

// A Gap is a time without a value.
type Gap struct {
	Start, End time.Time
}

// A Series is prices, load or temperatures over time.
type Series struct {
	// Intervals are in order and do not overlap. They may differ in length.
	Intervals []Interval
	// Currency is that of prices, if the file names it and they were not scaled.
	Currency string
	// Zone is the time zone that was asked for, or else the file's own. It is nil
	// for a file that gives only offsets.
	Zone   *time.Location
	Report Report
}

// Slots returns the series' mean over each of n slots from start. A slot that is
// not wholly covered is NaN, and lies in one of the gaps.
func (s *Series) Slots(start time.Time, slot time.Duration, n int) (values []float64, gaps []Gap) {
	values = make([]float64, n)
	next := sort.Search(len(s.Intervals), func(i int) bool { return s.Intervals[i].End.After(start) })
	for i := range values {
		end := start.Add(slot)
		var covered time.Duration
		for ; next < len(s.Intervals) && s.Intervals[next].Start.Before(end); next++ {
			in := s.Intervals[next]
			shared := slot - max(0, in.Start.Sub(start)) - max(0, end.Sub(in.End))
			covered += shared
			values[i] += in.Value * (float64(shared) / float64(slot))
			if in.End.After(end) {
				break
			}
		}
		switch last := len(gaps) - 1; {
		case covered == slot:
			values[i] = cell.Round(values[i])
		case last >= 0 && gaps[last].End.Equal(start):
			values[i], gaps[last].End = math.NaN(), end
		default:
			values[i], gaps = math.NaN(), append(gaps, Gap{start, end})
		}
		start = end
	}
	return values, gaps
}

// scale multiplies every value by a factor, unless that is 0.
func (s *Series) scale(factor float64) {
	if factor == 0 {
		return
	}
	for i, in := range s.Intervals {
		s.Intervals[i].Value = cell.Round(in.Value * factor)
	}
	s.Currency = "" // the factor may be a rate of exchange
	s.Report.Unit += fmt.Sprintf("; multiplied by %v", factor)
}

// describe completes the report with what the intervals show.
func (s *Series) describe(what subject) {
	s.Report.Gaps = nil
	lengths := map[time.Duration]int{}
	least, most, hours, integral := math.Inf(1), math.Inf(-1), 0.0, 0.0
	for i, in := range s.Intervals {
		length := in.End.Sub(in.Start)
		lengths[length]++
		least, most, hours, integral = min(least, in.Value), max(most, in.Value), hours+length.Hours(), integral+in.Value*length.Hours()
		if i > 0 && in.Start.After(s.Intervals[i-1].End) {
			s.Report.Gaps = append(s.Report.Gaps, Gap{s.Intervals[i-1].End, in.Start})
		}
	}
	s.Report.Values = fmt.Sprintf("%s to %s, mean %s ", spellFigure(least), spellFigure(most), spellFigure(integral/hours))
	switch what {
	case prices:
		s.Report.Values += strings.TrimSpace(s.Currency + " per kWh")
	case temperatures:
		s.Report.Values += celsius
	default:
		s.Report.Values += fmt.Sprintf("kW; %.2f kWh", integral)
	}
	s.Report.sortLines()
	s.Report.Resolution = spellLengths(lengths)
	s.Report.Period = spellPeriod(s.Intervals[0].Start, s.Intervals[len(s.Intervals)-1].End)
}
