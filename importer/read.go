package importer

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
)

// A subject is what a file is read for.
type subject string

const (
	prices   subject = "prices"
	load     subject = "load"
	requests subject = "requests"
)

// ReadPrices reads prices from a file, an archive or a folder. Where files
// overlap, the one changed last counts.
func ReadPrices(path string, options Options) (*Series, error) {
	return readSeriesAt(path, prices, options)
}

// ReadLoad reads load from a file, an archive or a folder. Where files overlap,
// the one changed last counts, unless Options.Sum is set.
func ReadLoad(path string, options Options) (*Series, error) {
	return readSeriesAt(path, load, options)
}

func readSeriesAt(path string, what subject, options Options) (*Series, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	documents, err := open(path)
	if err != nil {
		return nil, err
	}
	return readSeries(path, documents, what, options)
}

func readSeries(name string, documents []document, what subject, options Options) (*Series, error) {
	parts, warnings, err := readEach(documents, func(d document) (*Series, error) {
		r, err := newReader(d, what, options)
		if err != nil {
			return nil, err
		}
		return r.series()
	})
	if err != nil {
		return nil, err
	}
	if len(documents) == 1 {
		return parts[0], nil
	}
	whole := &Series{Report: Report{File: fmt.Sprintf("%s (%d files)", name, len(parts)), Warnings: warnings}}
	for i, part := range parts {
		whole.Zone, whole.Currency = cmp.Or(whole.Zone, part.Zone), cmp.Or(whole.Currency, part.Currency)
		if part.Currency != "" && part.Currency != whole.Currency {
			return nil, fmt.Errorf("%s is in %s, but other files are in %s", part.Report.File, part.Currency, whole.Currency)
		}
		whole.Report.include(part.Report)
		if options.Sum && i > 0 {
			if whole.Intervals = add(whole.Intervals, part.Intervals); len(whole.Intervals) == 0 {
				return nil, fmt.Errorf("%s shares no time with the files before it, so they cannot be added up", part.Report.File)
			}
		} else if whole.overlay(part.Intervals) {
			whole.Report.warn("%s replaces other values for the same times", part.Report.File)
		}
	}
	whole.describe()
	return whole, nil
}

// overlay puts newer intervals in place of any that they overlap, and reports
// whether that changed a value.
func (s *Series) overlay(newer []Interval) (changed bool) {
	merged := slices.Clone(newer)
	for _, old := range s.Intervals {
		next := sort.Search(len(newer), func(i int) bool { return newer[i].End.After(old.Start) })
		for ; next < len(newer) && newer[next].Start.Before(old.End); next++ {
			changed = changed || newer[next].Value != old.Value
			if newer[next].Start.After(old.Start) {
				merged = append(merged, Interval{old.Start, newer[next].Start, old.Value})
			}
			old.Start = newer[next].End
		}
		if old.Start.Before(old.End) {
			merged = append(merged, old)
		}
	}
	slices.SortFunc(merged, func(a, b Interval) int { return a.Start.Compare(b.Start) })
	s.Intervals = merged
	return changed
}

// add returns the sum of two series over the times that both cover.
func add(a, b []Interval) []Interval {
	var sum []Interval
	for len(a) > 0 && len(b) > 0 {
		if b[0].End.Before(a[0].End) {
			a, b = b, a
		}
		shared := Interval{a[0].Start, a[0].End, a[0].Value + b[0].Value}
		if b[0].Start.After(shared.Start) {
			shared.Start = b[0].Start
		}
		if shared.Start.Before(shared.End) {
			sum = append(sum, shared)
		}
		a = a[1:]
	}
	return sum
}
