package importer

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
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
	// Zone is as in Series.
	Zone   *time.Location
	Report Report
}

// ReadRequests reads a request list or a charging log from a file, an archive or a folder.
func ReadRequests(path string, options Options) (*RequestList, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	documents, err := open(path)
	if err != nil {
		return nil, err
	}
	return readRequests(path, documents, options)
}

func readRequests(name string, documents []document, options Options) (*RequestList, error) {
	parts, warnings, err := readEach(documents, func(d document) (*RequestList, error) {
		r, err := newReader(d, requests, options)
		if err != nil {
			return nil, err
		}
		return r.requests()
	})
	if err != nil {
		return nil, err
	}
	whole := parts[0]
	if len(documents) > 1 {
		whole = &RequestList{Report: Report{File: fmt.Sprintf("%s (%d files)", name, len(parts)), Warnings: warnings}}
		for _, part := range parts {
			whole.Requests, whole.Zone = append(whole.Requests, part.Requests...), cmp.Or(whole.Zone, part.Zone)
			whole.Report.include(part.Report)
		}
	}
	slices.SortStableFunc(whole.Requests, func(a, b Request) int {
		return cmp.Or(a.Earliest.Compare(b.Earliest), cmp.Compare(a.Meter, b.Meter), cmp.Compare(a.ID, b.ID))
	})
	whole.dropRepeats()
	whole.assignIDs()
	whole.describe()
	return whole, nil
}

// dropRepeats skips a request that is listed again under its id, as where exports overlap.
func (l *RequestList) dropRepeats() {
	var last Request
	l.Requests = keep(l.Requests, func(r Request) bool {
		repeat := r.ID != "" && r.ID == last.ID && r.Meter == last.Meter &&
			r.Earliest.Equal(last.Earliest) && r.Deadline.Equal(last.Deadline) && r.EnergyKWh == last.EnergyKWh
		if last = r; repeat {
			l.Report.skip("repeats an earlier row", r.Line)
		}
		return !repeat
	})
}

// longestID leaves room, within the 64 characters of an id, for a number that sets it apart.
const longestID = 56

var notInIDs = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// assignIDs turns the file's names into ids, and keeps different names apart.
func (l *RequestList) assignIDs() {
	taken := map[string]int{}
	unique := func(scope, name string) string {
		stem := notInIDs.ReplaceAllString(cell.Plain(name), "_")
		if len(stem) > longestID+8 {
			stem = stem[:longestID]
		}
		id := cmp.Or(stem, "_")
		for taken[scope+"/"+id] > 0 {
			taken[scope+"/"+stem]++
			id = stem[:min(len(stem), longestID)] + "-" + strconv.Itoa(taken[scope+"/"+stem])
		}
		taken[scope+"/"+id]++
		return id
	}
	meters := map[string]string{}
	for i := range l.Requests {
		r := &l.Requests[i]
		if meters[r.Meter] == "" {
			meters[r.Meter] = unique("", r.Meter)
		}
		if r.Name, r.Meter = cmp.Or(r.Name, r.Meter), meters[r.Meter]; r.Name == r.Meter {
			r.Name = ""
		}
		r.ID = unique(r.Meter, cmp.Or(r.ID, r.Earliest.UTC().Format("20060102T1504")))
	}
}

func (l *RequestList) describe() {
	meters, energyKWh := map[string]bool{}, 0.0
	var problems []Skip
	for _, r := range l.Requests {
		meters[r.Meter] = true
		energyKWh += r.EnergyKWh
		if r.Problem != "" {
			problems = addLines(problems, r.Problem, r.Line)
		}
	}
	for _, problem := range problems {
		slices.Sort(problem.Lines)
		l.Report.warn("listed, but cannot be planned: %s", problem)
	}
	l.Report.RowsUsed = len(l.Requests)
	l.Report.Period = fmt.Sprintf("%s; %d meters, %.2f kWh",
		spellPeriod(l.Requests[0].Earliest, l.Requests[len(l.Requests)-1].Earliest), len(meters), energyKWh)
}

// requests reads the table as requests.
func (r *reader) requests() (*RequestList, error) {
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
	columns, err := r.requestColumns(start, end)
	if err != nil {
		return nil, err
	}
	line, err := r.timeline(start, end)
	if err != nil {
		return nil, err
	}
	l := &RequestList{Zone: line.shownZone}
	for _, row := range line.rows {
		request := columns.read(row.Row)
		request.Earliest = line.nearest(row.start, time.Time{})
		if end := row.end; !end.wall.IsZero() {
			if end.undated && !end.wall.After(row.start.wall) {
				end.wall = end.wall.Add(day)
			}
			request.Deadline = line.nearest(end, request.Earliest)
		} else if stay, ok := columns.stay.read(row.Row); ok {
			request.Deadline = request.Earliest.Add(stay)
		}
		switch {
		case request.Deadline.IsZero():
			request.Problem = "no plug-out or deadline"
		case !request.Deadline.After(request.Earliest):
			request.Problem = "it does not end after it starts"
		}
		l.Requests = append(l.Requests, request)
	}
	l.Report = r.report
	return l, nil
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
