package cycle

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"offpeak/grid"
	"offpeak/scheduler"
)

// Record is a plan with all that it was made from.
type Record struct {
	Plan     Plan       `json:"plan"`
	Inputs   *Inputs    `json:"inputs"`
	Solution *grid.Plan `json:"solution"`
}

// Adopt verifies a solution to the inputs' problem, and makes it the site's
// plan. fallback, unless empty, says why this is not the solver's own result.
//
// A household whose requests changed since Prepare, or whose run would by now
// begin in the past, is scheduled like a late request at the new prices. On an
// error nothing has changed.
func (s *State) Adopt(in *Inputs, solution *grid.Plan, fallback string, now time.Time) (Plan, error) {
	latest, _ := s.Latest()
	if latest.Date > in.Date || latest.Date == in.Date && latest.Revision >= in.Revision {
		return Plan{}, fmt.Errorf("plan %s was made while %s was being solved", latest.ID, PlanID(in.Date, in.Revision))
	}
	if in.SlotMinutes != s.site.SlotMinutes || in.Site.TimeZone != s.site.TimeZone {
		return Plan{}, fmt.Errorf("the site's slots changed while %s was being solved", PlanID(in.Date, in.Revision))
	}
	plan, err := in.Summarize(solution)
	if err != nil {
		return Plan{}, err
	}
	plan.Created, plan.Fallback = now.In(s.site.Location()), fallback
	if from := s.site.Floor(now); from.Before(in.Start) {
		plan.Lead = Curve{from, s.site.SlotMinutes, s.pricesFrom(from, s.site.slots(from, in.Start))}
	}

	households := s.Households()
	for i, h := range households {
		households[i] = s.refreshed(h, now) // at the old prices, as Prepare saw them
	}
	if len(s.pending.changes.Plans) == 0 {
		s.pending.plans = s.plans
	}
	s.pending.changes.Plans = append(s.pending.changes.Plans, Record{plan, in, solution})
	s.setPlans(append(slices.DeleteFunc(slices.Clone(s.plans), func(p Plan) bool { return p.Date == plan.Date }), plan))

	s.Expect(Record{plan, in, solution})

	var control, late []Household
	for _, h := range households {
		if plan.ControlGroup.Has(h.Meter) {
			control = append(control, h)
		} else if before := h; s.follow(&h, in, solution, now) {
			s.reprice(&h, now)
			keepIncentives(&h, before, in.frame())
			s.set(h, now)
		} else {
			late = append(late, h)
		}
	}
	f := in.frame()
	f.open = later(f.open, s.site.Ceil(now))
	for _, h := range slices.Concat(control, late) { // last, so that they see the others' load
		s.place(&h, s.site.decided(&h, f, now), f.open, f.End, now)
		s.reprice(&h, now)
		s.set(h, now)
	}
	return plan, nil
}

// follow gives h, the caller's own copy, its runs from the solution, unless
// they no longer suit it.
func (s *State) follow(h *Household, in *Inputs, solution *grid.Plan, now time.Time) bool {
	f := in.frame()
	which, tasks, wanted := s.site.tasks(h, f, now)
	var runs []grid.Run
	if i, planned := in.household(h.Meter); planned && reflect.DeepEqual(wanted, in.Households[i]) {
		runs = solution.Households[i].Devices
	} else if len(wanted.Devices) > 0 {
		return false
	}
	entries, cut := slices.Clone(h.Requests), s.site.Ceil(now)
	for n, i := range which {
		var run grid.Run
		if tasks[n].device != nil {
			run, runs = runs[0], runs[1:]
		}
		entries[i] = s.site.complete(entries[i], tasks[n], f, run)
		if fresh := entries[i].Schedule; fresh != nil {
			fresh.Coordinated = in.Site.Incentives != nil
		}
		if cut.After(f.open) && !s.site.sameBefore(h.Requests[i].Schedule, entries[i].Schedule, cut) {
			return false
		}
	}
	h.Requests = entries
	return true
}

// sameBefore reports whether two schedules agree until cut.
func (s Site) sameBefore(a, b *Schedule, cut time.Time) bool {
	if a == nil || b == nil {
		return a == b
	}
	if a.cycle() && !a.phased() {
		return a.Start.Equal(b.Start) || !earlier(a.Start, b.Start).Before(cut)
	}
	a, b = s.before(a, cut), s.before(b, cut)
	return a == b || a != nil && b != nil && a.Start.Equal(b.Start) && slices.Equal(a.PowerKW, b.PowerKW)
}

func (in *Inputs) household(meter string) (int, bool) {
	return slices.BinarySearchFunc(in.Households, meter, func(h grid.Household, meter string) int { return strings.Compare(h.ID, meter) })
}

// Summarize verifies a solution to the inputs' problem, and returns the plan
// that it would make.
func (in *Inputs) Summarize(solution *grid.Plan) (Plan, error) {
	problem, err := in.Problem()
	if err != nil {
		return Plan{}, err
	}
	if err := scheduler.Verify(problem, solution); err != nil {
		return Plan{}, fmt.Errorf("the solution fails verification: %w", err)
	}
	outcome := func(solution *grid.Plan) Outcome {
		f := scheduler.Measure(problem, solution)
		return Outcome{f.LoadKW, f.PeakKW, f.NetRevenue, f.Bill, f.Inconvenience}
	}
	var planned, baseCase Outcome
	if outlook := solution.Expected; outlook != nil {
		planned, baseCase = Outcome(outlook.Planned), Outcome(outlook.BaseCase)
	} else {
		planned, baseCase = outcome(solution), outcome(scheduler.Base(problem))
	}
	plan := Plan{
		ID: PlanID(in.Date, in.Revision), Horizon: in.Horizon, Revision: in.Revision,
		Currency: in.Site.Currency, PriceMax: in.Site.PriceMax, AveragePrice: in.Site.AveragePrice, PeakCost: in.Site.PeakCost,
		MonthPeak: in.MonthPeak, FeederLimitKW: in.Site.FeederLimitKW, OutdoorCelsius: in.OutdoorCelsius,
		ControlGroup: in.Site.ControlGroup, Method: solution.Method, CutOff: solution.CutOff, SpotStandIn: in.SpotStandIn, Notes: in.Notes,
		Bound: solution.Bound, Gap: solution.Gap, UnguidedPeakKW: solution.UnguidedPeakKW,
		Households: len(problem.Households), Devices: problem.DeviceCount(),
		Prices: solution.Prices, Spot: in.Spot, BaseLoadKW: in.BaseLoadKW, OtherLoadKW: in.OtherLoadKW,
		Planned: planned, BaseCase: baseCase, Expectation: in.Expectation,
	}
	plan.Gain = plan.ProvenGain()
	return plan, nil
}

// Erase removes a meter from the record, and reports whether it was there.
// Its load stays, as part of a sum. The plan can no longer be reproduced.
func (r Record) Erase(meter string) bool {
	contracts := r.Inputs.Site.Households
	r.Inputs.Site.Households = slices.DeleteFunc(slices.Clone(contracts), func(c MeterContract) bool { return c.ID == meter })
	i, known := r.Inputs.household(meter)
	var expected bool
	r.Inputs.Expected, expected = withoutMeter(r.Inputs.Expected, meter)
	if known || expected {
		r.Inputs.Erased++
	}
	if !known {
		return expected || len(r.Inputs.Site.Households) < len(contracts)
	}
	for _, run := range r.Solution.Households[i].Devices {
		for k, kw := range run.PowerKW {
			r.Inputs.FixedKW[run.Start+k] += kw - grid.Series(run.CompetitorKW).At(k)
		}
	}
	r.Inputs.Households = slices.Delete(r.Inputs.Households, i, i+1)
	r.Solution.Households = slices.Delete(r.Solution.Households, i, i+1)
	return true
}

// Devices returns what the record holds about one meter.
func (r Record) Devices(meter string) ([]grid.Device, []grid.Run) {
	if i, found := r.Inputs.household(meter); found {
		return r.Inputs.Households[i].Devices, r.Solution.Households[i].Devices
	}
	return nil, nil
}

// ExpectedDevices returns what the record's expected days hold about one meter.
func (r Record) ExpectedDevices(meter string) (devices []grid.Device) {
	for _, day := range r.Inputs.Expected {
		for _, h := range day.Households {
			if h.ID == meter {
				devices = append(devices, h.Devices...)
			}
		}
	}
	return devices
}
