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
	prices       subject = "prices"
	load         subject = "load"
	requests     subject = "requests"
	temperatures subject = "temperatures"
)

// ReadPrices reads prices from a file, an archive or a folder. Where files
// overlap, the one changed last counts.
func ReadPrices(path string, options Options) (*Series, error) {
	return readSeriesAt(path, prices, options)
}

// ReadLoad reads load from a file, an archive or a folder. Where files overlap,
// the one changed last counts, unless Options.Sum is set and they are of different meters.
func ReadLoad(path string, options Options) (*Series, error) {
	return readSeriesAt(path, load, options)
}

func readSeriesAt(path string, what subject, options Options) (*Series, error) {
	documents, err := open(path, options)
	if err != nil {
		return nil, err
	}
	return readSeries(path, documents, what, options)
}

func readSeries(name string, documents []document, what subject, options Options) (*Series, error) {
	all := newSum()
	if options.Sum { // the first to give a meter's value counts, and that is to be the newest
		documents = slices.Clone(documents)
		slices.Reverse(documents)
	}
	parts, warnings, err := readEach(documents, what, options, func(r *reader) (*Series, error) {
		file := newSum()
		s, err := r.series(file, all)
		if err == nil && options.Sum {
			all.include(file)
		} else if err == nil {
			s.Intervals, err = file.complete(&s.Report)
		}
		return s, err
	})
	if err != nil {
		return nil, err
	}
	whole := parts[0]
	if len(parts)+len(warnings) > 1 {
		if whole, err = join(name, parts, warnings, options.Sum); err != nil {
			return nil, err
		}
	}
	if options.Sum {
		if whole.Intervals, err = all.complete(&whole.Report); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	whole.scale(options.Scale)
	whole.describe(what)
	return whole, nil
}

// join makes one series of those of several files. Unless they are added up, each replaces those before it.
func join(name string, parts []*Series, warnings []string, addedUp bool) (*Series, error) {
	whole := &Series{Report: Report{File: fmt.Sprintf("%s (%d files)", name, len(parts)), Warnings: warnings}}
	for _, part := range parts {
		whole.Zone, whole.Currency = cmp.Or(whole.Zone, part.Zone), cmp.Or(whole.Currency, part.Currency)
		if part.Currency != "" && part.Currency != whole.Currency {
			return nil, fmt.Errorf("%s is in %s, but other files are in %s", part.Report.File, part.Currency, whole.Currency)
		}
		whole.Report.include(part.Report)
		if !addedUp && whole.overlay(part.Intervals) {
			whole.Report.assume("%s replaces other values for the same times", part.Report.File)
		}
	}
	return whole, nil
}

// overlay puts newer intervals in place of any that they overlap, and reports
// whether that changed a value.
func (s *Series) overlay(newer []Interval) (changed bool) {
	for _, old := range s.Intervals {
		next := sort.Search(len(newer), func(i int) bool { return newer[i].End.After(old.Start) })
		for ; next < len(newer) && newer[next].Start.Before(old.End); next++ {
			changed = changed || newer[next].Value != old.Value
		}
	}
	s.Intervals = slices.Concat(outside(s.Intervals, newer), newer)
	slices.SortFunc(s.Intervals, byStart)
	return changed
}
