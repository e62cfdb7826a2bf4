package replay

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"time"

	"offpeak/internal/cycle"
)

func (r run) isStore() bool { return r.StartLevel != nil }

// discomfort returns what a run costs its household beside delay: straying from a target, or being skipped.
func (r run) discomfort() (cost float64) {
	if r.Skipped {
		return *r.SkipCost
	}
	if !r.isStore() {
		return 0
	}
	target, perHour := r.Store.TargetKWh, r.Store.TargetCost
	if tank := r.Store.Tank; tank != nil {
		target, perHour = tank.TargetCelsius, tank.CostPerDegreeHour
	} else if building := r.Store.Building; building != nil {
		target, perHour = building.TargetCelsius, building.CostPerDegreeHour
	}
	for i := 0; perHour > 0 && i < len(r.Level); i++ {
		cost += perHour * math.Abs(r.Level[i]-*target) * float64(r.SlotMinutes) / 60
	}
	return cost
}

// storeRequest returns a request for the time that a store's run covers, from some level. A run
// that was replaced or cancelled covers less than its window.
func (r run) storeRequest(level float64) cycle.Request {
	r.StartLevel = &level
	request := r.Request()
	if step := time.Duration(cmp.Or(r.DrawMinutes, float64(r.SlotMinutes)) * float64(time.Minute)); len(request.DrawKW) > 1 {
		passed := min(max(0, int(r.Start.Sub(r.Earliest)/step)), len(request.DrawKW))
		request.DrawKW = slices.Concat(request.DrawKW[passed:], []float64{0, 0}) // a single step would last for ever
	}
	if request.EndKWh != nil && r.End.Before(r.Deadline) {
		request.EndKWh = new(min(*request.EndKWh, max(r.LevelAt(r.End), 0)))
	}
	request.Earliest, request.Deadline, request.HomeLoadKW = r.Start, r.End, cmp.Or(r.homeLoadKW, request.HomeLoadKW)
	return request
}

// occurrenceDate ends the ID of a standing request's day, also of one that was changed on its own.
var occurrenceDate = regexp.MustCompile(`_\d{4}-\d\d-\d\d$`)

// arrivalsOf returns requests for what the runs drew, each in time for its day's plan. A store's run that
// goes on from another is asked for when it begins, from the level at which this play has left it.
func arrivalsOf(site cycle.Site, runs []run) []arrival {
	type moment struct {
		meter, store, unit string
		unix               int64
	}
	at := func(r run, t time.Time) moment {
		return moment{r.meter, occurrenceDate.ReplaceAllString(r.ID, ""), r.LevelUnit, t.Unix()}
	}
	ends := map[moment]string{}
	for i, r := range runs {
		if r.isStore() {
			ends[at(r, r.End)] = strconv.Itoa(i)
		}
	}
	arrivals := make([]arrival, len(runs))
	for i, r := range runs {
		a := arrival{at: planTime(site, site.Date(r.Earliest)), meter: r.meter, request: r.drawn()}
		a.request.ID = strconv.Itoa(i)
		if before, follows := ends[at(r, r.Start)]; follows {
			a.at, a.follows, a.from = r.Start, before, r.storeRequest
		} else if r.ChargeNow {
			a.at = r.Start
		}
		arrivals[i] = a
	}
	return arrivals
}

// carriedOn returns a's request, from the level that the request which it follows has reached.
func (s *session) carriedOn(a arrival) cycle.Request {
	before, _ := s.state.Household(a.meter).Find(a.follows)
	if a.from == nil || before.Schedule == nil {
		return a.request
	}
	r := a.from(before.Schedule.LevelAt(a.at))
	r.ID = a.request.ID
	return r
}

// homeLoadsKW returns the mean over a plan's day of what it took each home with a battery to use.
func homeLoadsKW(in *cycle.Inputs) map[string]float64 {
	loads := map[string]float64{}
	for _, h := range in.Households {
		for t := 0; h.BaseLoadKW != nil && t < in.DaySlots(); t++ {
			loads[h.ID] += h.BaseLoadKW.At(t) / float64(in.DaySlots())
		}
	}
	return loads
}

// outdoorCelsius returns the temperatures that each day's plan had, if it had any.
func outdoorCelsius(plans []cycle.Plan) map[cycle.Date]cycle.Curve {
	byDate := map[cycle.Date]cycle.Curve{}
	for _, p := range plans {
		if p.OutdoorCelsius != nil {
			byDate[p.Date] = p.Curve(p.OutdoorCelsius)
		}
	}
	return byDate
}

// weather returns a forecast of nothing but those.
func (b *baselines) weather(h cycle.Horizon) (forecast cycle.Forecast) {
	if celsius, known := b.outdoorCelsius[h.Date]; known {
		forecast.OutdoorCelsius = celsius.Intervals()
	}
	return forecast
}

// completeStores gives stored runs what their plans knew of their homes' use, and says what the baselines cannot know.
func (r *Result) completeStores(site cycle.Site, runs []run) {
	if !slices.ContainsFunc(runs, run.isStore) {
		return
	}
	r.assume("In the baselines, stores behave as described, and a battery's home uses its day's mean. Offpeak's schedules also made up for the levels that were reported.")
	loadsKW := map[cycle.Date]map[string]float64{}
	for _, c := range r.Plans {
		loadsKW[c.Stored.Date] = c.homeLoadsKW
	}
	for i, run := range runs {
		runs[i].homeLoadKW = loadsKW[site.Date(run.Start)][run.meter]
	}
}
