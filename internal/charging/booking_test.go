package charging

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/ocpp"
	"offpeak/internal/saved"
)

func inZone(zone string) func(*cycle.Site) { return func(s *cycle.Site) { s.TimeZone = zone } }

func TestTheNeedComesFromTheSavedCarOrHabitOrTheSite(t *testing.T) {
	g := newGarage(t)
	want := func(date cycle.Date, kwh float64, energyFrom Source, clock time.Duration, readyFrom Source) {
		t.Helper()
		if need := g.session().Need; need.EnergyKWh != kwh || need.EnergyFrom != energyFrom || !need.ReadyBy.Equal(g.at(date, clock)) || need.ReadyFrom != readyFrom {
			t.Errorf("got %+v", need)
		}
	}
	plugIn := func(date cycle.Date) {
		g.Now = g.at(date, 18*time.Hour)
		g.start(0, g.stamp(0))
	}
	leave := func(date cycle.Date, clock time.Duration, kwh float64) {
		g.Now = g.at(date, clock)
		g.stop(1000*kwh, g.stamp(0))
	}
	plugIn("2026-03-23")
	want("2026-03-24", 20, FromSite, 7*time.Hour, FromSite)
	leave("2026-03-24", 11*time.Hour, 8)
	plugIn("2026-03-24") // one late morning is no habit
	want("2026-03-25", 20, FromSite, 7*time.Hour, FromSite)
	leave("2026-03-25", 8*time.Hour, 11.5)
	plugIn("2026-03-25")
	leave("2026-03-28", 9*time.Hour, 9)
	plugIn("2026-03-28") // the night on which the clocks go forward
	want("2026-03-29", 12, FromHabit, 8*time.Hour, FromHabit)
	g.must(g.SaveCar(saved.Car{ReadyBy: "05:30"}))
	want("2026-03-29", 12, FromHabit, 5*time.Hour+30*time.Minute, FromSavedCar)
	g.must(g.SaveCar(saved.Car{EnergyKWh: 30}))
	want("2026-03-29", 30, FromSavedCar, 8*time.Hour, FromHabit)
	if r := g.request(); r.EnergyKWh != 30 || r.Deadline.After(g.at("2026-03-29", 7*time.Hour)) || *r.MinKW != 4.14 || r.MaxStarts != 2 {
		t.Errorf("got %+v", r.Request)
	}
}

func TestACarThatLeavesSoonChargesAtOnce(t *testing.T) {
	for _, readyBy := range []string{"18:02", "18:20", "19:30"} {
		g := newGarage(t)
		g.must(g.SaveCar(saved.Car{ReadyBy: readyBy}))
		g.start(0, g.stamp(0))
		if steps := g.order().Limits.Steps; !g.request().ChargeNow || len(steps) != 1 || steps[0].KW != 11 {
			t.Errorf("by %s: %+v", readyBy, steps)
		}
	}
}

func TestPowerAndPhasesAreLearned(t *testing.T) {
	g := newGarage(t)
	g.start(0, g.stamp(0))
	g.draw(3.6, 3) // 16 A on one phase, of which the charger says only the power
	if r := g.request(); r.MaxKW != 3.6 || *r.MinKW != 1.38 || g.order().Limits.Phases != 1 {
		t.Errorf("got %+v for %+v", r.Request, g.session().Draw)
	}
	g.stop(400, g.stamp(0))

	g.after(60).start(0, g.stamp(0))
	if r := g.request(); r.MaxKW != 3.6 {
		t.Errorf("the next plug-in asks for %g kW", r.MaxKW)
	}
	g.accept()
	g.after(1).sample(g.stamp(0), `{"value": "11000", "measurand": "Power.Active.Import"}, {"value": "16", "measurand": "Current.Import", "phase": "L1"}`)
	if r := g.request(); r.MaxKW != 11 || *r.MinKW != 4.14 || len(g.Troubles) > 0 {
		t.Errorf("a guest on three phases gets %+v, and %v", r.Request, g.Troubles)
	}
}

func TestAFullCarFreesTheRestAndMayGoOn(t *testing.T) {
	for name, fill := range map[string]func(*garage){
		"by its status": func(g *garage) { g.status(ocpp.SuspendedEV) },
		"by its power":  func(g *garage) { g.draw(0, 12) },
	} {
		g := newGarage(t, func(s *cycle.Site) { s.DelayCost = 1 })
		g.start(0, g.stamp(0))
		g.status(ocpp.SuspendedEV) // as many say for a moment
		g.status(ocpp.Charging)
		g.draw(11, 30)
		g.request()
		fill(g)
		if steps := g.order().Limits.Steps; len(g.open()) > 0 || len(steps) != 1 || steps[0].KW != 11 {
			t.Errorf("%s: %+v remain, with limits %+v", name, g.open(), steps)
		}
		g.draw(11, 1)
		if r := g.request(); math.Abs(r.EnergyKWh+g.session().DrawnKWh()-20) > 0.01 {
			t.Errorf("%s: it goes on with %+v", name, r.Request)
		}
	}
}

func TestACarThatWantsMoreIsBookedForIt(t *testing.T) {
	g := newGarage(t, func(s *cycle.Site) { s.DelayCost = 1 })
	g.start(0, g.stamp(0))
	g.draw(11, 240)
	if least, _ := g.session().Control.Held.Range(g.Now.Add(-heldKept/2), g.Now.Add(day)); !g.request().ChargeNow || least < 11 {
		t.Errorf("it is offered %g kW", least)
	}
	g.wantCounted(44, 1)
}

func TestCancellingTheRequestLetsTheCarCharge(t *testing.T) {
	g := newGarage(t)
	g.start(0, g.stamp(0))
	g.submit(cycle.Request{ID: g.request().ID, Cancel: true})
	if steps := g.order().Limits.Steps; len(steps) != 1 || steps[0].KW != 11 {
		t.Errorf("got %+v", steps)
	}
}

func TestAContractedPowerBoundsTheOffer(t *testing.T) {
	g := newGarage(t, func(s *cycle.Site) {
		s.ContractedKW, s.HouseholdLoadKW = cycle.Daily{"00:00": 8}, cycle.Daily{"00:00": 1}
	})
	g.start(0, g.stamp(0))
	if _, most := g.order().Limits.Range(g.Now, g.Now.Add(day)); most != 7 || g.request().MaxKW != 7 {
		t.Errorf("it is offered %g kW", most)
	}
}

func TestAnIgnoredProfileIsSentAgainAndThenInAnotherForm(t *testing.T) {
	g := newGarage(t)
	g.must(g.SaveCar(saved.Car{MaxKW: 5}))
	g.start(0, g.stamp(0))
	g.draw(11, 2)
	if c := g.session().Control; !c.Ignored || !c.Resend || c.Form != 0 || len(g.Troubles) != 1 {
		t.Errorf("got %+v and %v", c, g.Troubles)
	}
	g.draw(11, 2)
	g.draw(0, 1)
	if c := g.session().Control; c.Ignored || g.Home.Charger("").Form != 1 || len(g.Troubles) != 1 {
		t.Errorf("got %+v and %v", c, g.Troubles)
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	g := newGarage(t)
	g.start(0, g.stamp(0))
	for i, c := range []struct {
		field string
		err   error
	}{
		{"energy_kwh", g.SaveCar(saved.Car{EnergyKWh: 20000})}, {"energy_kwh", g.SaveCar(saved.Car{EnergyKWh: math.NaN()})},
		{"ready_by", g.SaveCar(saved.Car{ReadyBy: "7 am"})}, {"phases", g.SaveCar(saved.Car{Phases: 4})},
		{"max_kw", g.SaveCar(saved.Car{MaxKW: 11000})}, {"max_kw", g.SaveCar(saved.Car{MaxKW: 3.7, Phases: 3})},
		{"connector", g.Grant(Wish{Connector: 2})}, {"ready_by", g.Grant(Wish{ReadyBy: g.Now})}, {"energy_kwh", g.Grant(Wish{EnergyKWh: -1})},
	} {
		if fault, ok := errors.AsType[*cycle.FieldError](c.err); !ok || fault.Field != c.field {
			t.Errorf("case %d: got %v, want a fault of %s", i, c.err, c.field)
		}
	}
	if len(g.Home.Devices) > 0 || g.request().EnergyKWh != 20 {
		t.Error("something was changed")
	}
}

// Whatever the run and the form, a charger that hears no more is never behind its run.
func TestAProfileAloneDeliversTheRun(t *testing.T) {
	began := time.Date(2026, 1, 5, 18, 7, 20, 0, time.UTC)
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		p := power{phases: 1 + 2*random.IntN(2)}
		p.leastKW, p.planKW, p.offerKW = leastKW(p.phases), phaseKW(16, p.phases), phaseKW(16, p.phases)
		run := &cycle.Schedule{Start: began.Truncate(time.Hour).Add(time.Duration(1+random.IntN(20)) * 15 * time.Minute), SlotMinutes: 15}
		for range 1 + random.IntN(40) {
			run.PowerKW = append(run.PowerKW, []float64{0, p.planKW, p.planKW * random.Float64()}[random.IntN(3)])
		}
		run.End = run.Power().End()
		forms := ocpp.Abilities{MaxPeriods: random.IntN(6)}.Forms()
		form := forms[random.IntN(len(forms))]
		limits := (&Session{Start: began}).limits(cycle.Entry{Schedule: run}, p, 15*time.Minute).Since(began)
		schedule := form.Profile(form.Fit(limits), ocpp.Transaction{Connector: 1, ID: 1, Start: began}).Profile.Schedule

		start := began
		if schedule.Start != "" {
			start = schedule.Start.Time()
		}
		var drawnKWh float64
		for now := began; now.Before(run.End); now = now.Add(20 * time.Second) {
			kw, seconds := p.offerKW, int(now.Sub(start).Seconds())
			for _, period := range schedule.Periods {
				if period.StartSeconds <= seconds && (schedule.Seconds == 0 || seconds < schedule.Seconds) {
					kw = ocpp.KW(period.Limit, schedule.Unit, period.Phases)
				}
			}
			if kw > 0 && kw < p.leastKW-1e-9 {
				t.Fatalf("seed %d: a limit of %g kW on %d phases", seed, kw, p.phases)
			}
			drawnKWh += kw / 180
		}
		if want := run.Power().Integral(run.Start, run.End); drawnKWh < want-1e-6 || len(schedule.Periods) > form.Periods {
			t.Errorf("seed %d: %g of %g kWh, in %d periods of %+v", seed, drawnKWh, want, len(schedule.Periods), form)
		}
	}
}

func TestACarThatHasPausedOftenPausesNoMore(t *testing.T) {
	g := newGarage(t)
	g.start(0, g.stamp(0))
	run := ocpp.Limits{Phases: 3}
	for i, kw := range []float64{11, 0, 11, 0, 11} {
		run.Set(g.Now.Add(time.Duration(i)*time.Hour), kw)
	}
	for _, want := range [][2]float64{{0, 0}, {0, 0}, {0, 4.14}, {4.14, 4.14}} {
		steps := g.session().sparingPauses(run, power{leastKW: 4.14}).Steps
		if got := [2]float64{steps[1].KW, steps[3].KW}; got != want {
			t.Errorf("after %d pauses the next two are at %v kW", g.session().Draw.Pauses, got)
		}
		g.draw(11, 1)
		g.status(ocpp.SuspendedEVSE)
		g.draw(0, 1)
	}
}
