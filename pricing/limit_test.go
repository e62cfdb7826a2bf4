package pricing

import (
	"math"
	"testing"

	"offpeak/grid"
	"offpeak/scheduler"
	"offpeak/test/bruteforce"
)

// cheapHours is one car that needs 22 kWh in eight hours, of which two cost the provider 0.10 less.
func cheapHours() *grid.Problem {
	return &grid.Problem{
		Slots: 8, SlotMinutes: 60, PriceMax: grid.Series{0.3}, Spot: grid.Series{0.2, 0.2, 0.1, 0.1, 0.2, 0.2, 0.2, 0.2},
		Households: []grid.Household{{ID: "h1", Devices: []grid.Device{{ID: "car", Kind: grid.Preemptive, To: 8, EnergyKWh: 22, MaxKW: 11, DelayCost: 0.001}}}},
	}
}

func TestOnlyWhatExceedsThePaidPeakCosts(t *testing.T) {
	for _, c := range []struct{ paidKW, wantKW float64 }{{11, 11}, {5, 5}, {1, 2.75}} {
		p := cheapHours()
		p.PeakCost, p.PaidPeakKW = 3.75, c.paidKW
		plan, err := Solve(t.Context(), p, Options{Effort: 0.1})
		if err != nil || scheduler.Verify(p, plan) != nil || math.Abs(plan.PeakKW-c.wantKW) > 1e-4 {
			t.Errorf("with %g kW paid for, got %+v, %v", c.paidKW, plan, err)
		}
	}
}

func TestAPaidPeakIsPricedAsBruteForceSays(t *testing.T) {
	for seed := range uint64(6) {
		p := bruteforce.Draw(seed, bruteforce.Shape{Slots: 4, Households: 2, Devices: 1, Terms: [][]string{nil, {"scenarios"}}[seed%2]})
		p.PaidPeakKW = float64(2 + seed%3)
		judge := bruteforce.New(p)
		plan, err := Solve(t.Context(), p, Options{Method: "exact", Effort: 0.05})
		if err == nil {
			err = judge.Check(plan)
		}
		if err != nil || plan.NetRevenue < judge.Optimum()-1e-4 || plan.Gap > 1e-4 {
			t.Errorf("seed %d: got %+v, %v; whole prices earn %g", seed, plan, err, judge.Optimum())
		}
	}
}

func TestPlansKeepTheFeedersLimitOrComeClosest(t *testing.T) {
	for _, c := range []struct{ limitKW, wantKW float64 }{{20, 11}, {4, 4}, {2.75, 2.75}, {2, 2.75}} {
		p := cheapHours()
		p.FeederLimitKW = c.limitKW
		plan, err := Solve(t.Context(), p, Options{Effort: 0.1})
		if err != nil || scheduler.Verify(p, plan) != nil || math.Abs(plan.PeakKW-c.wantKW) > 1e-4 || plan.Bound < plan.NetRevenue {
			t.Errorf("under %g kW, got %+v, %v", c.limitKW, plan, err)
		}
	}
}

func TestPricesForExpectedCarsKeepTheFeedersLimit(t *testing.T) {
	p := cheapHours()
	p.FeederLimitKW, p.Expected, p.Households = 4, []grid.ExpectedDay{{Weight: 1, Scale: 1, Households: p.Households}}, nil
	plan, err := Solve(t.Context(), p, Options{Effort: 0.1})
	if err != nil || p.OverloadKW(plan.Expected.Planned.PeakKW) > 0 {
		t.Errorf("got %+v, %v", plan.Expected, err)
	}
}
