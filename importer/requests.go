package importer

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"offpeak/importer/internal/cell"
)

// A Request is a row of a request list, or a session of a charging log.
type Request struct {
	Line int
	// Meter and ID are fit for MQTT topics, and unique together.
	Meter, ID string
	// Name is what the file calls the meter, if that is not Meter.
	Name string
	// Kind is preemptive or nonpreemptive.
	Kind               string
	Earliest, Deadline time.Time
	// EnergyKWh is given for a profile too.
	EnergyKWh float64
	// MaxKW is 0 if the file gives none.
	MaxKW       float64
	ProfileKW   []float64
	StepMinutes int
	// DelayCost is nil if the file gives none.
	DelayCost *float64
	// Problem says why the request cannot be planned, if the file shows that.
	Problem string
	// MinKW is the least power at which a preemptive device runs, and MaxStarts
	// how often it may be switched on. Each is 0 if the file gives none.
	MinKW     float64
	MaxStarts int
	// ChargeNow asks to start at once, at full power.
	ChargeNow bool
	// Logged marks a session of a charging log: a record of what a car drew, where
	// a row of a request list says what a device asks for.
	Logged bool
}

// A RequestList holds every row that has a start, in the order of those.
type RequestList struct {
	Requests []Request
	// Zone is the time zone that was asked for, or else the file's own. It is nil
	// for a file that gives only offsets.
	Zone   *time.Location
	Report Report
}

// ReadRequests reads a request list or a charging log from a file, an archive or a folder.
func ReadRequests(path string, options Options) (*RequestList, error) {
	documents, err := open(path, options)
	if err != nil {
		return nil, err
	}
	return readRequests(path, documents, options)
}

func readRequests(name string, documents []document, options Options) (*RequestList, error) {
	index, err := indexRequests(name, documents, options)
	if err != nil {
		return nil, err
	}
	all := slices.AppendSeq(make([]Request, 0, len(index.entries)), index.requests)
	return &RequestList{Requests: all, Zone: index.zone, Report: index.report}, nil
}

// ConvertRequests does what ReadRequests and WriteRequests do together, but writes
// each request as it is read, and so needs far less memory for a long log.
func ConvertRequests(out io.Writer, path string, options Options) (Report, error) {
	documents, err := open(path, options)
	if err != nil {
		return Report{}, err
	}
	index, err := indexRequests(path, documents, options)
	if err != nil {
		return Report{}, err
	}
	err = writeRequests(out, index.requests)
	return index.report, err
}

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

// A requestFile is a table whose rows can be read as requests.
type requestFile struct {
	*reader
	fields *requestColumns
	times  timeline
}

func (r *reader) requestFile() (*requestFile, error) {
	start, end, err := r.moments()
	if err != nil {
		return nil, err
	}
	if !start.exists() {
		return nil, fmt.Errorf("found no column that says when a request begins; name it with %s", r.options.name("time-column"))
	}
	if start.date.content == dates && start.clock == nil && (end.date == nil || end.date.content == dates) && end.clock == nil {
		r.report.warn("%q gives days only, so requests begin at midnight; name a time of day with %s DATE+TIME", start.date.name, r.options.name("time-column"))
	}
	file := &requestFile{reader: r}
	if file.fields, err = r.requestColumns(start, end); err != nil {
		return nil, err
	}
	file.times, err = r.timeline(start, end)
	return file, err
}

// read returns the request of a row that has a start.
func (f *requestFile) read(row record) Request {
	timed, _ := f.times.read(row)
	request := f.fields.read(row)
	request.Earliest = f.times.nearest(timed.start, time.Time{})
	if end := timed.end; !end.wall.IsZero() {
		if end.undated && !end.wall.After(timed.start.wall) {
			end.wall = end.wall.Add(day)
		}
		request.Deadline = f.times.nearest(end, request.Earliest)
	} else if stay, ok := f.fields.stay.read(row); ok {
		request.Deadline = request.Earliest.Add(stay)
	}
	switch {
	case request.Deadline.IsZero():
		request.Problem = "no plug-out or deadline"
	case !request.Deadline.After(request.Earliest):
		request.Problem = "it does not end after it starts"
	}
	return request
}

// nearest returns the first instant after a given one at which the clocks showed
// a local time. A time that they skipped is read as if they had not yet changed.
func (t timeline) nearest(l localTime, after time.Time) time.Time {
	instants := t.instants(l)
	if instants == nil {
		_, l.offset = l.wall.Add(-day).In(t.fileZone).Zone()
		l.hasOffset = true
		instants = t.instants(l)
	}
	return t.show(instants[max(0, slices.IndexFunc(instants, after.Before))])
}

// splitProfile reads powers set apart by spaces, semicolons, bars or commas.
func splitProfile(text string, decimal byte) ([]float64, bool) {
	var profile []float64
	for _, item := range strings.FieldsFunc(text, func(r rune) bool {
		return strings.ContainsRune(" ;|[]", r) || r == ',' && decimal != ','
	}) {
		n, ok := cell.ParseNumber(strings.TrimSuffix(item, ","))
		if !ok || n.Value(decimal) < 0 || n.Value(decimal) > largestFigure {
			return nil, false
		}
		profile = append(profile, n.Value(decimal))
	}
	return profile, true
}
