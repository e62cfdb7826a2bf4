package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"
	"time"

	"offpeak/grid"
	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/requestlog"
	"offpeak/internal/solver"
	"offpeak/scheduler"
)

// Files is a replay of what was read from files.
type Files struct {
	// Site must be valid.
	Site     cycle.Site
	Requests []importer.Request
	// Devices are more requests, of any kind. They may stand for many days.
	Devices []requestlog.Device
	// Each series may be nil.
	Spot, BaseLoad, OtherLoad, Temperature *importer.Series
	// First and Last are the days on which requests become ready. Where one is
	// empty, it is the limit of what the requests and every series cover.
	First, Last cycle.Date

	// MaxKW is the power of a request that states none. A log shows that its
	// energy did flow, so one that needs more gets it, up to StretchKW.
	MaxKW, StretchKW float64
	// DelayCost, unless nil, replaces those that the requests state.
	DelayCost *float64
	// Unannounced sends each request only when it becomes ready, and not in time for its day's plan.
	Unannounced bool
	Tariffs     Tariffs

	Solver   solver.Solver
	Progress Progress
}

// Run plans night after night, with carry-over, and sets the outcome against the baselines.
func (f Files) Run(ctx context.Context) (*Result, error) {
	if err := cmp.Or(f.Tariffs.Validate(), f.checkDevices()); err != nil {
		return nil, err
	}
	f.Site.ControlGroup = cycle.ControlGroup{} // the baselines are the comparison here
	r := new(Result)
	var err error
	if r.First, r.Last, err = f.days(); err != nil {
		return nil, err
	}
	arrivals := append(f.deviceArrivals(r), f.arrivals(r)...)
	if first, last := f.readyDays(); len(arrivals)+r.Requests == 0 && first != "" {
		return nil, fmt.Errorf("no request becomes ready from %s to %s; they run from %s to %s", r.First, r.Last, first, last)
	} else if len(arrivals)+r.Requests == 0 {
		return nil, fmt.Errorf("every request has stopped repeating by %s", r.First)
	}
	if homes := f.homeLoad(r.First, r.Last); f.BaseLoad == nil && homes != nil {
		f.BaseLoad = homes
		r.assume("The base load is the devices' home_load_kw, %.4g kW in all.", homes.Intervals[0].Value)
	}
	offpeak, err := player{f.Site, f.forecast, f.solve, f.Progress, f.log(r.First)}.play(ctx, r.First, r.Last, arrivals)
	if err != nil {
		return nil, err
	}
	r.Requests += offpeak.repeats
	r.Unserved = append(r.Unserved, offpeak.unserved...)
	slices.SortStableFunc(r.Unserved, func(a, b Unserved) int { return cmp.Compare(a.Line, b.Line) })
	f.state(r)
	f.stateDevices(r)
	if err := r.compare(ctx, f.Site, offpeak, f.Tariffs); err != nil {
		return nil, err
	}
	r.note(offpeak.plans)
	return r, nil
}

// days settles the range, and checks that every series has something to say about it.
func (f Files) days() (first, last cycle.Date, err error) {
	if len(f.Requests)+len(f.Devices) == 0 {
		return "", "", errors.New("there are no requests to replay")
	}
	const always, forEver = "1970-01-01", "9000-01-01" // the days of standing requests
	first, last = f.readyDays()
	if len(f.Requests) == 0 && slices.ContainsFunc(f.Devices, func(d requestlog.Device) bool { return standing(d.Request) }) {
		first, last = always, forEver
	}
	first, last = cmp.Or(first, always), cmp.Or(last, forEver)
	asked, until := cmp.Or(f.First, first), cmp.Or(f.Last, last)
	for i, series := range []*importer.Series{f.Spot, f.BaseLoad, f.OtherLoad, f.Temperature} {
		if series == nil || len(series.Intervals) == 0 {
			continue
		}
		from, to := f.Site.Date(series.Intervals[0].Start), f.Site.Date(series.Intervals[len(series.Intervals)-1].End.Add(-1))
		if asked <= until && len(within(series, asked.Start(f.Site.Location()), until.AddDays(1).Start(f.Site.Location()))) == 0 {
			return "", "", fmt.Errorf("there are no %s from %s to %s; the file runs from %s to %s",
				[]string{"spot prices", "values of base load", "values of other load", "temperatures"}[i], asked, until, from, to)
		}
		first, last = max(first, from), min(last, to)
	}
	first, last = cmp.Or(f.First, first), cmp.Or(f.Last, last)
	if first == always || last == forEver {
		return "", "", errors.New("--from and --to: must say which days to replay, since no file does")
	}
	if first > last {
		return "", "", fmt.Errorf("no day is left to replay: the first would be %s and the last %s", first, last)
	}
	return first, last, nil
}

// within returns the intervals that overlap a time. It is nil only for a nil series.
func within(series *importer.Series, from, to time.Time) []cycle.Interval {
	if series == nil {
		return nil
	}
	all, found := series.Intervals, []cycle.Interval{}
	for i := sort.Search(len(all), func(i int) bool { return all[i].End.After(from) }); i < len(all) && all[i].Start.Before(to); i++ {
		found = append(found, cycle.Interval(all[i]))
	}
	return found
}

// forecast knows no more spot prices than a daemon would: none for the look-ahead.
func (f Files) forecast(h cycle.Horizon) cycle.Forecast {
	from := h.Start.AddDate(0, 0, -7)
	return cycle.Forecast{
		Spot: within(f.Spot, from, h.FirmUntil), BaseLoadKW: within(f.BaseLoad, from, h.End), OtherLoadKW: within(f.OtherLoad, from, h.End),
		OutdoorCelsius: within(f.Temperature, from, h.End),
	}
}

// arrivals returns the requests of r's days that can be sent, and lists the rest as unserved.
func (f Files) arrivals(r *Result) []arrival {
	var arrivals []arrival
	defaulted, stretched := 0, 0
	for _, row := range f.Requests {
		date := f.Site.Date(row.Earliest)
		if date < r.First || date > r.Last {
			continue
		}
		r.Requests++
		if row.Problem != "" {
			r.Unserved = append(r.Unserved, Unserved{row.Line, row.Meter, row.ID, row.EnergyKWh, row.Problem})
			continue
		}
		request := f.powers().Request(f.Site, row)
		if len(row.ProfileKW) == 0 && row.MaxKW == 0 {
			defaulted++
			if max(request.MaxKW, request.PowerKW) > f.MaxKW {
				stretched++
			}
		}
		arrivals = append(arrivals, arrival{at: f.sentAt(request), meter: row.Meter, line: row.Line, request: request})
	}
	if defaulted > 0 {
		r.assume("Where the file gives no power, as for %d requests, it is %g kW.", defaulted, f.MaxKW)
	}
	if stretched > 0 {
		r.assume("%d of those get the power that their energy needs in their window's whole slots, up to %g kW.", stretched, f.StretchKW)
	}
	return arrivals
}

// sentAt returns when a request with a window is sent.
func (f Files) sentAt(r cycle.Request) time.Time {
	if f.Unannounced || r.ChargeNow {
		return r.Earliest
	}
	return planTime(f.Site, f.Site.Date(r.Earliest))
}

// log returns the requests of the days before the first, if those came unannounced.
func (f Files) log(first cycle.Date) []cycle.PastRequest {
	var rows []importer.Request
	for _, row := range f.Requests {
		if f.Unannounced && f.Site.Date(row.Earliest) < first {
			rows = append(rows, row)
		}
	}
	past := f.powers().History(f.Site, rows)
	for _, d := range f.Devices {
		if r := f.request(d); f.Unannounced && !standing(r) && f.Site.Date(r.Earliest) < first && f.Site.Check(r) == nil {
			past = append(past, cycle.PastRequest{Meter: d.Meter, Request: r})
		}
	}
	return past
}

func (f Files) powers() requestlog.Powers {
	return requestlog.Powers{MaxKW: f.MaxKW, StretchKW: f.StretchKW, DelayCost: f.DelayCost}
}

// solve falls back as the daemon does.
func (f Files) solve(ctx context.Context, in *cycle.Inputs) (*grid.Plan, string, error) {
	job, err := newJob(in)
	if err != nil {
		return nil, "", err
	}
	job.QuickBound = true // the result has no gaps
	solution, err := f.Solver.Solve(ctx, job)
	switch {
	case ctx.Err() != nil:
		return nil, "", ctx.Err()
	case err == nil:
		return solution, "", nil
	case solution != nil:
		return solution, err.Error(), nil
	}
	return scheduler.Base(job.Problem), err.Error(), nil
}

func newJob(in *cycle.Inputs) (solver.Job, error) {
	problem, err := in.Problem()
	return solver.Job{Problem: problem, Method: in.Site.Method, Seed: in.Site.Seed, Effort: in.Site.Effort, TimeLimit: in.Site.TimeLimit}, err
}

// state lists what the files leave open.
func (f Files) state(r *Result) {
	s := f.Site
	r.assume("Prices lie from %g to %g %s per kWh, and the flat tariff is %g. Each %s's peak costs %g per kW.",
		s.PriceMin, s.PriceMax, s.Currency, s.FlatPrice(), cmp.Or(s.PeakPeriod, cycle.PerDay), s.PeakCost)
	if f.DelayCost != nil {
		r.assume("Waiting costs every device %g per kWh and hour.", *f.DelayCost)
	} else {
		r.assume("Waiting costs %g per kWh and hour, unless a request says otherwise.", s.DelayCost)
	}
	if f.Unannounced {
		r.assume("Each request is sent when it becomes ready, with its energy and deadline.")
	} else {
		r.assume("Each request is known, with its energy and deadline, when its day is planned.")
	}
	if f.Unannounced && s.Forecast {
		r.assume("Each plan expects requests like those of the four weeks before it, days before %s included.", r.First)
	}
	if s.MinKW > 0 {
		r.assume("A preemptive device draws nothing or at least %g kW, unless its request says otherwise.", s.MinKW)
	}
	if f.BaseLoad == nil && f.OtherLoad == nil {
		r.assume("The feeder carries these devices and nothing else.")
	} else {
		r.assume("The forecast of the load that cannot move is perfect.")
	}
	r.assume("Every device follows its schedule. Method %s plans slots of %d minutes at effort %g.", s.Method, s.SlotMinutes, s.Effort)
}

// note says which of the result's days were planned on a stand-in, fell back or were cut off.
func (r *Result) note(plans []cycle.Plan) {
	days := r.Strategies[0].Days
	for _, p := range plans {
		if p.Date < r.First || p.Date > days[len(days)-1].Date {
			continue
		}
		notes := slices.Clone(p.Notes)
		if p.Fallback != "" {
			notes = append(notes, "fallback: "+p.Fallback)
		} else if p.CutOff {
			notes = append(notes, "the plan was cut off by its time limit")
		}
		for _, note := range notes {
			r.Notes = append(r.Notes, string(p.Date)+": "+note)
		}
	}
}
