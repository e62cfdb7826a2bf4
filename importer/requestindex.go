package importer

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// A requestIndex puts the rows of one or more files in the order of their starts.
type requestIndex struct {
	entries []indexEntry
	zone    *time.Location
	options Options
	// report is complete once all requests have been read.
	report Report
}

type indexEntry struct {
	start int64 // in Unix seconds
	file  *requestFile
	row   int
}

func indexRequests(name string, documents []document, options Options) (*requestIndex, error) {
	index := &requestIndex{options: options}
	files, warnings, err := readEach(documents, requests, options, func(r *reader) (*requestFile, error) {
		file, err := r.requestFile()
		if err != nil {
			return nil, err
		}
		index.entries = slices.Grow(index.entries, len(r.Rows))
		starts := file.times
		starts.end = moment{} // which need not be read yet
		for i, row := range r.Rows {
			if timed, ok := starts.read(row); ok {
				index.entries = append(index.entries, indexEntry{file.times.nearest(timed.start, time.Time{}).Unix(), file, i})
			} else {
				r.report.skip(noTime, row.Line)
			}
		}
		return file, nil
	})
	if err != nil {
		return nil, err
	}
	index.report = Report{File: fmt.Sprintf("%s (%d files)", name, len(files)), Warnings: warnings}
	for _, file := range files {
		index.zone = cmp.Or(index.zone, file.times.shownZone)
		index.report.include(file.report)
	}
	if len(files)+len(warnings) == 1 {
		index.report = files[0].report
	}
	slices.SortFunc(index.entries, func(a, b indexEntry) int {
		if a.start != b.start {
			return cmp.Compare(a.start, b.start)
		}
		return cmp.Or(cmp.Compare(a.row, b.row), cmp.Compare(a.file.report.File, b.file.report.File))
	})
	return index, nil
}

// requests yields the requests by start, meter and id, and completes the report.
func (x *requestIndex) requests(yield func(Request) bool) {
	ids, checks := newIDMaker(), requestChecks{options: x.options}
	var problems []Skip
	var firstStart time.Time
	var previous Request
	energyKWh := 0.0
	for r := range x.inOrder {
		if r.repeats(previous) {
			x.report.skip("repeats an earlier row", r.Line)
			continue
		}
		previous, firstStart = r, cmp.Or(firstStart, r.Earliest)
		x.report.RowsUsed++
		energyKWh += r.EnergyKWh
		if r.Problem != "" {
			problems = addLines(problems, r.Problem, r.Line)
		}
		checks.add(r)
		ids.assign(&r)
		if !yield(r) {
			return
		}
	}
	for _, problem := range problems {
		slices.Sort(problem.Lines)
		x.report.warn("listed, but cannot be planned: %s", problem)
	}
	checks.report(&x.report)
	x.report.sortLines()
	x.report.Period = fmt.Sprintf("%s; %d meters, %.2f kWh", spellPeriod(firstStart, previous.Earliest), len(ids.meters), energyKWh)
}

// inOrder yields each row's request, with the meter and id as the file spells them.
func (x *requestIndex) inOrder(yield func(Request) bool) {
	var together []Request // those with the same start
	for i, entry := range x.entries {
		together = append(together, entry.file.read(entry.file.Rows[entry.row]))
		if i+1 < len(x.entries) && x.entries[i+1].start == entry.start {
			continue
		}
		slices.SortStableFunc(together, func(a, b Request) int { return cmp.Or(cmp.Compare(a.Meter, b.Meter), cmp.Compare(a.ID, b.ID)) })
		for _, r := range together {
			if !yield(r) {
				return
			}
		}
		together = together[:0]
	}
}

// repeats reports whether a request is another one listed again under its id, as where exports overlap.
func (r Request) repeats(other Request) bool {
	return r.ID != "" && r.ID == other.ID && r.Meter == other.Meter &&
		r.Earliest.Equal(other.Earliest) && r.Deadline.Equal(other.Deadline) && r.EnergyKWh == other.EnergyKWh
}
