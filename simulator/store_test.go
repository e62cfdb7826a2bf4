package simulator

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/solver"
	"offpeak/meters"
)

func TestDemoWithStoresAndPhases(t *testing.T) {
	demo := smallDemo(t, "2026-03-28") // the clocks change in its night
	homes := &demo.Neighbourhood
	homes.Homes, homes.Unannounced, demo.Days = 4, 0, 1
	homes.Tanks, homes.Buildings, homes.Batteries, homes.Phased, homes.Optional = 1, 1, 1, 1, 1
	demo.Solver = solver.Func(func(ctx context.Context, job solver.Job) (*grid.Plan, error) {
		job.Method = "dh" // which moves load too, and is quick
		return solver.InProcess{}.Solve(ctx, job)
	})
	var out strings.Builder
	must(t, demo.Run(t.Context(), &out))
	mustMatch(t, out.String(),
		`Stores +4 tanks, 4 buildings and 4 batteries accepted, 0 rejected; \d\d+ levels reported, 0 of them refused`,
		`Tanks +below their band \d\.\d % .* thermostats changed \d+\.\d of [1-9]`,
		`Buildings +below their band \d\.\d % `,
		`Batteries +gave their homes [1-9]`,
		`Schedules +\d\d+ audited by their meters, 0 faulty`)
}

func storeOf(t *testing.T, kind neighbourhood.StoreKind) *store {
	t.Helper()
	config := neighbourhood.Default()
	config.Homes, config.Tanks, config.Buildings, config.Batteries = 1, 1, 1, 1
	n, err := neighbourhood.New(config)
	must(t, err)
	h := &n.Homes[0]
	return newStore(h.Stores[slices.IndexFunc(h.Stores, func(s neighbourhood.Store) bool { return s.Kind == kind })], h)
}

func inQuarterHours(powerKW ...float64) meters.Run {
	run := meters.Run{Start: hour(0), SlotMinutes: 15, PowerKW: powerKW}
	run.End = powerOf(run).End()
	return run
}

func TestAControllerOverrulesItsSchedule(t *testing.T) {
	for _, c := range []struct {
		kind        neighbourhood.StoreKind
		scheduledKW float64
		edge        func(*store) float64
	}{
		{neighbourhood.Building, 0, func(s *store) float64 { return s.Low }},
		{neighbourhood.Tank, 2, func(s *store) float64 { return s.High }},
		{neighbourhood.Battery, -2, func(s *store) float64 { return s.Low }},
	} {
		s := storeOf(t, c.kind)
		run := inQuarterHours(slices.Repeat([]float64{c.scheduledKW}, 3*96+16)...)
		s.following["day"] = run
		for at := run.Start; at.Before(run.End); at = at.Add(step) {
			if did := s.run(at, 0, 0.3); did.kw < -0.3 {
				t.Fatalf("a %s gives %g kW to a home that uses 0.3", c.kind, -did.kw)
			}
		}
		if math.Abs(s.level-c.edge(s)) > 1e-6 {
			t.Errorf("a %s at %g kW ends at %g, not at %g", c.kind, c.scheduledKW, s.level, c.edge(s))
		}
	}
}

func TestAuditOfAStore(t *testing.T) {
	s := storeOf(t, neighbourhood.Tank).Store
	for _, c := range []struct {
		kw, level float64
		faulty    bool
	}{{1, s.Target, false}, {s.MaxKW, s.Low - 1, false}, {1, s.Low - 1, true}, {1, s.High + 1, true}, {-1, s.Target, true}, {s.MaxKW + 1, s.Target, true}} {
		run := inQuarterHours(c.kw)
		run.Level = []float64{c.level}
		if err := keepsBand(s, run, false, hour(0)); (err != nil) != c.faulty {
			t.Errorf("%+v: got %v", c, err)
		}
	}
	var use shownUse
	battery := inQuarterHours(-1)
	feeds := func(runs ...meters.Run) bool {
		return use.coversBattery(meters.Schedule{Devices: runs}, battery, 0.2, hour(0)) != nil
	}
	if !feeds(battery) || feeds(battery, inQuarterHours(0.8)) {
		t.Error("1 kW must be too much for a home that uses 0.2, until a device takes the rest")
	}
	use.show(hour(-24), 1)
	if feeds(battery) {
		t.Error("the home has used 1 kW at that hour")
	}
}

func TestAuditOfPhases(t *testing.T) {
	var prices []meters.Price
	for i, value := range []float64{0.1, 0.9, 0.2, 0.9, 0} {
		start := hour(0).Add(time.Duration(i) * step)
		prices = append(prices, meters.Price{Start: start, End: start.Add(step), Value: value})
	}
	for _, c := range []struct {
		skipCost float64
		powerKW  []float64
		fault    string
	}{
		{1, []float64{4, 0, 8}, "but a run for 0.200000"},
		{1, []float64{0, 0, 4, 0, 8}, ""},
		{1, []float64{4, 0, 0, 0, 8}, "it pauses for 3 slots"},
		{1, []float64{0, 0, 8, 0, 4}, "it draws 8 kW in phase 0"},
		{1, []float64{0, 0, 0, 0, 0}, "but a run for 0.200000"},
		{0.1, []float64{0, 0, 0, 0, 0}, ""},
		{0.1, []float64{0, 0, 4, 0, 8}, "but a run for 0.100000"},
	} {
		task := &grid.Task{SkipCost: &c.skipCost, Phases: []grid.Phase{{ProfileKW: []float64{4}}, {ProfileKW: []float64{8}, MaxPauseSlots: 1}}}
		r := inPhases(cycle.Request{Earliest: hour(0), Deadline: hour(0).Add(5 * step), DelayCost: new(0.0)}, task)
		if err := audit(r, inQuarterHours(c.powerKW...), prices, hour(0)); (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
