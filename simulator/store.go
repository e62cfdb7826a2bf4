package simulator

import (
	"fmt"
	"math"
	"strings"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/meters"
)

// levelEvery is how often a meter reports the level of a store.
const levelEvery = time.Hour

// A store is a tank, a building or a battery: what its household says of it, and the device behind that.
type store struct {
	neighbourhood.Store
	owner *neighbourhood.Home
	// level is the true one. flatLevel is what it would be on the flat tariff, under its thermostat.
	level, flatLevel float64

	receipt  meters.Receipt // without a status until it comes
	reported time.Time
	// heard has the last run of each day, and following those that passed their audit.
	heard, following map[string]meters.Run
}

func newStore(s neighbourhood.Store, owner *neighbourhood.Home) *store {
	return &store{Store: s, owner: owner, level: s.Start, flatLevel: s.Start, heard: map[string]meters.Run{}, following: map[string]meters.Run{}}
}

func (s *store) isBattery() bool { return s.Kind == neighbourhood.Battery }

// request describes the store in its household's terms. Having no window, it stands for every day.
func (s *store) request() cycle.Request {
	r, level := cycle.Request{ID: string(s.Kind), Kind: grid.Storage, MaxKW: s.MaxKW}, s.level
	comfort := cycle.Comfort{Celsius: &level, MinCelsius: s.Low, MaxCelsius: s.High, TargetCelsius: &s.Target, CostPerDegreeHour: s.StrayCost}
	switch s.Kind {
	case neighbourhood.Battery:
		r.Battery = &cycle.Battery{CapacityKWh: 100 * s.KWhPerUnit, Percent: &level, ReservePercent: s.Low}
		r.Efficiency, r.HomeLoadKW = s.Efficiency, s.owner.StandbyKW()
	case neighbourhood.Tank:
		r.Tank = &cycle.Tank{Litres: math.Round(s.KWhPerUnit / neighbourhood.WaterKWhPerLitreK), Comfort: comfort, UseLitres: map[string]float64{}}
		for _, tap := range s.Taps {
			r.Tank.UseLitres[fmt.Sprintf("%02d:%02d", int(tap.Hour), int(60*tap.Hour)%60)] = tap.Litres
		}
	case neighbourhood.Building:
		r.Building = &cycle.Building{Comfort: comfort, HeatLossWPerK: 1000 * s.LossKWPerK, HeatCapacityKWhPerK: s.KWhPerUnit}
	}
	return r
}

// owns reports whether a run is one of the store's days.
func (s *store) owns(run meters.Run) bool { return strings.HasPrefix(run.ID, string(s.Kind)+"_") }

// news returns the message that is due when the store has been measured up to a time, if one is.
func (s *store) news(measured time.Time, reports bool) (_ cycle.Request, due bool) {
	switch {
	case s.Unmanaged:
		return cycle.Request{}, false
	case s.receipt.Status == "":
		return s.request(), true
	case !reports || s.receipt.Status != meters.Accepted || measured.Sub(s.reported) < levelEvery:
		return cycle.Request{}, false
	}
	level, answers := s.owner.Sense(s.Kind, s.level, measured)
	report := &cycle.Progress{At: measured, Celsius: &level}
	if s.isBattery() {
		report.Celsius, report.Percent = nil, &level
	}
	return cycle.Request{ID: string(s.Kind), Progress: report}, answers
}

// A storeStep is what a store did in one step.
type storeStep struct {
	kw, flatKW float64
	// overruled is the power by which the device's own controller departed from its schedule.
	scheduledKW, overruledKW float64
	// How far the temperature is below its band, now and on the flat tariff.
	coldK, flatColdK float64
}

// run moves the store on by the step that begins at a local time. Its controller keeps it in its
// band whatever the schedule says, and a battery's gives no more than the home uses.
func (s *store) run(from time.Time, outdoorCelsius, homeKW float64) (did storeStep) {
	actual := s.owner.Actual(s.Store, from)
	c := actual.Conditions(from, outdoorCelsius)
	if !s.isBattery() {
		did.kw, did.flatKW = actual.PowerTo(s.Target, s.level, c), actual.PowerTo(s.Target, s.flatLevel, c)
	}
	for id, run := range s.following {
		if !run.End.After(from) {
			delete(s.following, id)
		} else if run.Start.Before(from.Add(step)) {
			did.scheduledKW = powerOf(run).Integral(from, from.Add(step)) / step.Hours()
			did.kw = min(max(did.scheduledKW, actual.PowerTo(s.Low, s.level, c), -homeKW), actual.PowerTo(s.High, s.level, c))
			did.overruledKW = did.kw - did.scheduledKW
		}
	}
	s.level, s.flatLevel = actual.After(s.level, did.kw, c), actual.After(s.flatLevel, did.flatKW, c)
	if !s.isBattery() {
		did.coldK, did.flatColdK = max(0, s.Low-s.level), max(0, s.Low-s.flatLevel)
	}
	return did
}

// hear takes note of a run, and reports whether it is news.
func (s *store) hear(run meters.Run, now time.Time) (fresh bool) {
	for id, old := range s.heard {
		if old.End.Before(now) && id != run.ID {
			delete(s.heard, id)
		}
	}
	fresh = !sameRun(run, s.heard[run.ID])
	s.heard[run.ID] = run
	return fresh
}
