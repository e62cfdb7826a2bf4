package cycle_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/model/device"
	"offpeak/pricing"
)

// TestManyNights plays random requests, changes, cancellations, plans, steering, slow
// solves and restarts over a clock change, and checks every promise after each step.
func TestManyNights(t *testing.T) {
	for seed := range uint64(14) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			site := berlin()
			site.SlotMinutes, site.LookAheadHours = []int{15, 30, 60}[seed%3], []int{12, 12, 0, 30}[seed%4]
			if seed >= 12 {
				site.SlotMinutes, site.ContractedKW = 60, cycle.Daily{"06:00": 5, "22:00": 7}
			}
			w := &world{
				night:  newNight(t, site, []string{"2026-03-26 09:00", "2026-10-22 09:00"}[seed/6%2]),
				random: rand.New(rand.NewPCG(seed, 7)), search: seed%6 == 2 && seed < 12,
				prices: map[int64]float64{}, firm: map[int64]bool{}, wanted: map[string]cycle.Request{}, runs: map[string]cycle.Schedule{},
			}
			for end := w.now.AddDate(0, 0, 6); w.now.Before(end); {
				w.step()
			}
			if w.checked < 200 && site.ContractedKW == nil || w.moved == 0 {
				t.Errorf("only %d schedules were checked for being cheapest, and %d steered", w.checked, w.moved)
			}
		})
	}
}

type world struct {
	*night
	random *rand.Rand
	search bool // whether the real planner sets prices, and not chance
	plans  []cycle.Plan

	prices         map[int64]float64 // as last published, by Unix time
	firm           map[int64]bool
	wanted         map[string]cycle.Request // by meter/id
	runs           map[string]cycle.Schedule
	checked, moved int
}

func (w *world) step() {
	w.now = w.now.Add(time.Duration(w.random.IntN(3000)) * time.Second)
	today := w.Site().Date(w.now)
	latest, _ := w.Latest()
	switch chance := w.random.IntN(40); {
	case w.now.Hour() >= 22 && latest.Date <= today:
		w.planWhileRequestsCome(today.AddDays(1))
	case chance == 0:
		w.planWhileRequestsCome(max(today, latest.Date))
	case chance == 1:
		w.restart(w.Site(), w.plans...)
	default:
		w.request()
	}
	w.Advance(w.now)
	w.steer()
	w.check()
}

// steer checks that no household's cost changes, and that no cycle moves at short notice.
func (w *world) steer() {
	w.check()
	before := maps.Clone(w.runs)
	w.Steer(w.now)
	w.check()
	cost := func(s cycle.Schedule) float64 { return s.Cost + s.DelayCost*s.DelayHours()*s.EnergyKWh }
	for key, is := range w.runs {
		was := before[key]
		if was.Start.Equal(is.Start) && slices.Equal(was.PowerKW, is.PowerKW) {
			continue
		}
		w.moved++
		if math.Abs(cost(is)-cost(was)) > 1e-6*is.EnergyKWh {
			w.Fatalf("at %s, steering takes the cost of %s from %g to %g:\nwas %+v\nis  %+v", w.now, key, cost(was), cost(is), was, is)
		}
		if is.Kind == grid.NonPreemptive && (min(was.Start.Sub(w.now), is.Start.Sub(w.now)) < 30*time.Minute || !slices.Equal(was.PowerKW, is.PowerKW)) {
			w.Fatalf("at %s, the cycle %s moves:\nwas %+v\nis  %+v", w.now, key, was, is)
		}
	}
}

func (w *world) request() {
	meter, r := fmt.Sprint("h", w.random.IntN(6)), cycle.Request{ID: fmt.Sprint("d", w.random.IntN(500))}
	if live := w.Household(meter).Schedules(w.now); len(live) > 0 && w.random.IntN(4) == 0 {
		r = w.wanted[meter+"/"+live[0].ID]
		r.Cancel, r.Deadline = w.random.IntN(2) == 0, r.Deadline.Add(time.Duration(w.random.IntN(600)-200)*time.Minute)
	} else if _, used := w.wanted[meter+"/"+r.ID]; used {
		return
	} else {
		r.Earliest = w.now.Add(time.Duration(w.random.IntN(50*60)-120) * time.Minute)
		r.Deadline = r.Earliest.Add(time.Duration(60+w.random.IntN(30*60)) * time.Minute)
		r.DelayCost = new(0.002 * float64(w.random.IntN(3)))
		r.Kind = grid.Preemptive
		if w.random.IntN(2) == 0 {
			r.EnergyKWh, r.MaxKW = 1+60*w.random.Float64(), 3.7
			if w.random.IntN(3) == 0 {
				r.MinKW, r.MaxStarts = []*float64{nil, new(0.0), new(3.7)}[w.random.IntN(3)], []int{0, 0, 0, 1, 2}[w.random.IntN(5)]
			}
		} else {
			r.Kind, r.StepMinutes, r.ProfileKW = grid.NonPreemptive, 25, []float64{2 * w.random.Float64(), 0, 1, 2}
		}
	}
	switch key := meter + "/" + r.ID; w.Submit(meter, r, w.now).Status {
	case cycle.Accepted:
		w.wanted[key] = r
		w.checkCheapest(meter, r.ID, w.Site().Ceil(w.now))
	case cycle.Cancelled:
		delete(w.wanted, key)
		delete(w.runs, key)
	case cycle.Rejected:
	}
}

func (w *world) planWhileRequestsCome(date cycle.Date) {
	in := w.prepare(date)
	for range w.random.IntN(3) {
		w.now = w.now.Add(time.Duration(w.random.IntN(300)) * time.Second)
		w.request()
		w.check()
	}
	var plan cycle.Plan
	if w.search {
		plan = w.solve(in)
	} else {
		plan = w.adoptPrices(in, func(int) float64 { return 0.05 * float64(3+w.random.IntN(4)) })
	}
	w.plans = append(slices.DeleteFunc(w.plans, func(p cycle.Plan) bool { return p.Date == date }), plan)

	open := w.Site().Ceil(w.now)
	if open.Before(plan.Start) {
		open = plan.Start
	}
	w.checkUnmovedBefore(open)
	for _, h := range w.Households() {
		for _, s := range h.Schedules(open) {
			w.checkCheapest(h.Meter, s.ID, open)
		}
	}
}

func (w *world) solve(in *cycle.Inputs) cycle.Plan {
	problem, err := in.Problem()
	if err != nil {
		w.Fatal(err)
	}
	solution, err := pricing.Solve(w.Context(), problem, pricing.Options{Effort: 0.005})
	if err != nil {
		w.Fatal(err)
	}
	plan, err := w.Adopt(in, solution, "", w.now)
	if err != nil {
		w.Fatal(err)
	}
	return plan
}

func (w *world) check() {
	if missed := w.Changes().Missed; len(missed) > 0 {
		w.Fatalf("missed: %+v", missed)
	}
	w.Commit()
	published := w.Prices(w.now)
	for _, price := range published.Prices {
		slot := price.Start.Unix()
		if was, ok := w.prices[slot]; ok && (price.Value > was || w.firm[slot] && price.Value != was) {
			w.Fatalf("at %s the price for %s went from %g to %g", w.now, price.Start, was, price.Value)
		}
		w.prices[slot], w.firm[slot] = price.Value, price.Start.Before(published.FirmUntil)
	}
	w.checkUnmovedBefore(w.Site().Ceil(w.now))
	w.checkContracts()
	for key, r := range w.wanted {
		s, scheduled := w.runs[key]
		if !scheduled {
			if w.Site().Ceil(r.Earliest).Before(w.now) {
				w.Fatalf("at %s, %s has no schedule although its window is open: %+v", w.now, key, r)
			}
			continue
		}
		kWh := s.Power().Integral(s.Start, s.End)
		if math.Abs(kWh-r.Energy()) > 1e-5 || s.Start.Before(r.Earliest) || s.End.After(r.Deadline) && s.End.After(w.Site().Ceil(w.now)) ||
			r.MaxKW > 0 && slices.Max(s.PowerKW) > r.MaxKW+1e-6 {
			w.Fatalf("%s asked for %+v and has %g kWh in %+v", key, r, kWh, s)
		}
		if err := device.CheckLimits(&grid.Device{MaxKW: s.MaxKW, MinKW: s.MinKW, MaxStarts: s.MaxStarts}, s.PowerKW); err != nil {
			w.Fatalf("at %s, %s %v: %+v", w.now, key, err, s)
		}
	}
}

// checkContracts checks the slot that is running.
func (w *world) checkContracts() {
	limits, slot := w.Site().ContractedKW, w.Site().Floor(w.now)
	limitKW := limits["22:00"]
	if 6 <= slot.Hour() && slot.Hour() < 22 {
		limitKW = limits["06:00"]
	}
	for _, h := range w.Households() {
		var kw float64
		for _, s := range h.Schedules(slot) {
			kw += s.Power().Integral(slot, slot.Add(w.Site().Slot())) / w.Site().Slot().Hours()
		}
		if limits != nil && kw > limitKW+1e-6 {
			w.Fatalf("at %s, %s draws %g of %g kW", slot, h.Meter, kw, limitKW)
		}
	}
}

// checkUnmovedBefore compares all schedules with those last seen, and notes them.
func (w *world) checkUnmovedBefore(cut time.Time) {
	for _, h := range w.Households() {
		for _, s := range h.Schedules(time.Time{}) {
			key := h.Meter + "/" + s.ID
			was, seen := w.runs[key]
			if !seen && s.Start.Before(w.now) {
				w.Fatalf("at %s, %s is scheduled in the past: %+v", w.now, key, s)
			}
			for t := s.Earliest; seen && t.Before(cut); t = t.Add(w.Site().Slot()) {
				if next := t.Add(w.Site().Slot()); math.Abs(was.Power().Integral(t, next)-s.Power().Integral(t, next)) > 1e-9 {
					w.Fatalf("at %s, %s moved at %s:\nwas %+v\nis  %+v", w.now, key, t, was, s)
				}
			}
			w.runs[key] = s
		}
	}
}

// checkCheapest compares what a device draws from open on with every other
// way of drawing it within the published prices. It shares no code with the scheduler.
func (w *world) checkCheapest(meter, id string, open time.Time) {
	e, _ := w.Household(meter).Find(id)
	s := e.Schedule
	if s == nil || s.Shared || s.Limited || s.Kind == grid.NonPreemptive && s.Start.Before(open) {
		return
	}
	var unit, power []float64 // per slot of the window
	start := -1
	for _, price := range w.Prices(w.now).Prices {
		if price.Start.Before(open) || price.Start.Before(e.Earliest) || price.End.After(e.Deadline) {
			continue
		}
		if price.Start.Equal(s.Start) {
			start = len(unit)
		}
		unit = append(unit, price.Value+s.DelayCost*price.Start.Sub(open).Hours())
		power = append(power, s.Power().Integral(price.Start, price.End)/w.Site().Slot().Hours())
	}
	w.checked++
	const slack = 1e-6
	if s.Kind == grid.Preemptive {
		for used := range unit {
			for free := range unit {
				if power[used] > slack && power[free] < s.MaxKW-slack && unit[free] < unit[used]-slack {
					w.Fatalf("at %s, %s/%s would save by moving from slot %d to %d: %v, %v", w.now, meter, id, used, free, unit, power)
				}
			}
		}
		return
	}
	cost := func(start int) (sum float64) {
		for i, kw := range s.PowerKW {
			sum += kw * unit[start+i]
		}
		return sum
	}
	for other := 0; other+len(s.PowerKW) <= len(unit); other++ {
		if cost(other) < cost(start)-10*slack {
			w.Fatalf("at %s, %s/%s would save by starting in slot %d, not %d: %v", w.now, meter, id, other, start, unit)
		}
	}
}
