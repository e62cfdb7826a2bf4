package importer

import (
	"fmt"
	"io"
	"slices"
	"time"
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
	// MinKW is the least power at which a preemptive device runs, or nil if the file gives none.
	MinKW *float64
	// MaxStarts is how often it may be switched on, or 0 if the file does not say.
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
		r.report.assume("%q gives days only, so requests begin at midnight; name a time of day with %s DATE+TIME", start.date.name, r.options.name("time-column"))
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
