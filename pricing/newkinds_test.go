package pricing

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/internal/model/verify"
	"offpeak/scheduler"
	"offpeak/test/bruteforce"
)

var kindSeeds = flag.Uint64("kind-seeds", 1, "multiplies the problems on which stores and phased devices are checked")

const battery, tank, warmth, task = bruteforce.Battery, bruteforce.Tank, bruteforce.Warmth, bruteforce.Task

type extras = []bruteforce.Extra

type newKindCase struct {
	extras extras
	// beside is the kind of each household's other device.
	beside grid.Kind
	terms  []string
	// proves says that exact must prove its plan.
	proves bool
}

var newKindCases = []newKindCase{
	{extras{task}, "", nil, true},
	{extras{task}, "", []string{"contracted_kw"}, true},
	{extras{tank, warmth}, "", nil, true},
	{extras{warmth}, grid.NonPreemptive, []string{"contracted_kw"}, true},
	{extras{battery}, grid.Preemptive, nil, true},
	{extras{battery}, grid.Preemptive, []string{"negative_prices"}, true},
	{extras{battery}, grid.NonPreemptive, []string{"contracted_kw", "negative_prices"}, true},
	{extras{battery, task}, grid.Preemptive, []string{"tariff_periods"}, true},
	{extras{battery, task}, "", []string{"contracted_kw"}, false},
	{extras{battery}, grid.Preemptive, []string{"contracted_kw", "max_starts"}, false},
}

// each visits the problems that whole kW can serve.
func (c newKindCase) each(t *testing.T, seeds uint64, households int, visit func(*testing.T, *grid.Problem, bruteforce.Judge)) {
	for seed := range seeds * *kindSeeds {
		t.Run(fmt.Sprint(c.extras, c.terms, seed), func(t *testing.T) {
			p := bruteforce.Draw(seed, bruteforce.Shape{Slots: 4, Households: households, Devices: 1, Kind: c.beside, Terms: c.terms, Extras: c.extras})
			judge := bruteforce.New(p)
			if !judge.Fits() {
				return
			}
			if err := errors.Join(p.Validate(), scheduler.Fits(p)); err != nil {
				t.Fatal(err)
			}
			visit(t, p, judge)
		})
	}
}

// wholeAt reports whether whole kW are as cheap at the prices as the response is.
func wholeAt(p *grid.Problem, judge bruteforce.Judge, prices []float64) bool {
	return judge.Cost(scheduler.Unguided(p, prices)) > judge.LeastCost(prices)-1e-6
}

func TestNewKindsRespondAndAreVerifiedAsBruteForceSays(t *testing.T) {
	right, wrong, exports, skips := 0, 0, 0, 0
	for _, c := range newKindCases {
		c.terms = slices.DeleteFunc(slices.Clone(c.terms), func(term string) bool { return term == "tariff_periods" })
		random := rand.New(rand.NewPCG(1, 2))
		c.each(t, 8, 2, func(t *testing.T, p *grid.Problem, judge bruteforce.Judge) {
			draw := func() (prices []float64) {
				for range p.Slots {
					prices = append(prices, p.PriceMin[0]+float64(random.IntN(5)))
				}
				return prices
			}
			plan := scheduler.Respond(p, draw())
			if err := errors.Join(judge.Check(plan), scheduler.Verify(p, plan)); err != nil {
				t.Fatal(err)
			}
			if run := plan.Households[0].Devices[1]; slices.Min(run.PowerKW) < 0 {
				exports++
			} else if run.ID == string(task) && device.Skipped(&run) {
				skips++
			}
			plan.Prices[random.IntN(p.Slots)] = draw()[0]
			scheduler.Score(p, plan)
			// At other prices, the marks of limited runs may be wrong.
			if response.LimitsMayCost(p) || !wholeAt(p, judge, plan.Prices) {
				return
			}
			want, got := judge.Check(plan), scheduler.Verify(p, plan)
			if (want == nil) != (got == nil) {
				t.Fatalf("at other prices: got %v, and brute force %v", got, want)
			}
			if got == nil {
				right++
			} else {
				wrong++
			}
		})
	}
	if min(right, wrong, exports, skips) < 3 {
		t.Errorf("only %d right and %d wrong answers, %d exports and %d skips", right, wrong, exports, skips)
	}
}

func TestNewKindsArePricedAsBruteForceSays(t *testing.T) {
	for _, c := range newKindCases {
		c.each(t, 2, 2, func(t *testing.T, p *grid.Problem, judge bruteforce.Judge) {
			optimum := judge.OptimumAmong(func(prices []float64) bool { return wholeAt(p, judge, prices) })
			for _, name := range []string{"base", "exact", "auto"} {
				plan, err := Solve(t.Context(), p, Options{Method: name, Effort: 0.02})
				if err == nil {
					err = judge.Check(plan)
				}
				switch {
				case err != nil:
					t.Errorf("%s: %v", name, err)
				case plan.Bound < optimum-1e-4:
					t.Errorf("%s: the bound is %g, but whole prices earn %g", name, plan.Bound, optimum)
				case name == "exact" && !response.LimitsMayCost(p) && (plan.NetRevenue < optimum-1e-4 || c.proves && plan.Gap > 1e-4):
					t.Errorf("exact earns %g with a gap of %g, and whole prices earn %g", plan.NetRevenue, plan.Gap, optimum)
				}
			}
		})
	}
}

func TestAutoProvesATinyProblemWithABattery(t *testing.T) {
	c := newKindCase{extras: extras{battery}, beside: grid.NonPreemptive, terms: []string{"contracted_kw", "negative_prices"}}
	c.each(t, 2, 2, func(t *testing.T, p *grid.Problem, judge bruteforce.Judge) {
		optimum := judge.OptimumAmong(func(prices []float64) bool { return wholeAt(p, judge, prices) })
		if plan, err := Solve(t.Context(), p, Options{}); err != nil || plan.NetRevenue < optimum-1e-4 || plan.Gap > 1e-4 {
			t.Errorf("got %+v, %v, and whole prices earn %g", plan, err, optimum)
		}
	})
}

func TestNewKindsUnderIncentives(t *testing.T) {
	gains := 0
	for _, devices := range []extras{{warmth, task}, {battery, task}, {battery, warmth}} {
		c := newKindCase{extras: devices, terms: []string{"incentives"}}
		c.each(t, 4, 1, func(t *testing.T, p *grid.Problem, judge bruteforce.Judge) {
			first := scheduler.Base(p)
			for _, method := range []string{"centralized", "dh", "clustered", "auto"} {
				plan := solveIncentives(t, p, Options{Method: method})
				most, err := judge.CheckIncentives(first, plan)
				if err != nil || method != "dh" && plan.NetRevenue < most-1e-3 || plan.Bound < most-1e-4 || method == "centralized" && plan.Bound-plan.NetRevenue > 1e-3 {
					t.Errorf("%s earns %g under a bound of %g, and whole kW earn %g: %v", method, plan.NetRevenue, plan.Bound, most, err)
				}
				if method == "auto" && plan.NetRevenue > first.NetRevenue+1e-6 {
					gains++
				}
			}
		})
	}
	if gains < 3 {
		t.Errorf("incentives gain only %d times", gains)
	}
}

func TestVerifierRefusesADearFirstPhaseWithNewKinds(t *testing.T) {
	refused := 0
	for _, devices := range []extras{{warmth, task}, {battery, warmth}} {
		c := newKindCase{extras: devices, terms: []string{"incentives"}}
		c.each(t, 8, 1, func(t *testing.T, p *grid.Problem, judge bruteforce.Judge) {
			limit := *p.Incentives.DiscomfortLimit
			*p.Incentives.DiscomfortLimit = limit / 2
			dear, bill := scheduler.Base(p), 0.0
			*p.Incentives.DiscomfortLimit = limit
			for _, run := range dear.Households[0].Devices {
				bill += device.Bill(&run, dear.Prices, 1)
			}
			if bill < judge.LeastBill(dear.Prices, limit)+1e-3 {
				return
			}
			refused++
			if err := verify.Incentives(p, dear, dear); err == nil || !strings.Contains(err.Error(), "would save") {
				t.Errorf("got %v", err)
			}
		})
	}
	if refused < 3 {
		t.Errorf("only %d first phases were too dear", refused)
	}
}

func TestNewKindsArePlaced(t *testing.T) {
	p := &grid.Problem{Slots: 3, SlotMinutes: 60, PriceMax: grid.Series{5}}
	prices, loadKW := []float64{1, 5, 2}, make([]float64, 3)
	store := &grid.Store{CapacityKWh: grid.Series{2}, StartKWh: new(0.0), DischargeKW: 2}
	h := &grid.Household{BaseLoadKW: grid.Series{1}, Devices: []grid.Device{{Kind: grid.Storage, To: 3, MaxKW: 2, Store: store}}}
	if runs, err := scheduler.PlaceHousehold(p, prices, loadKW, h, nil); err != nil || !slices.Equal(runs[0].PowerKW, []float64{2, -1, -1}) {
		t.Errorf("the battery gets %v, %v", runs, err)
	}
	phases := &grid.Task{Phases: []grid.Phase{{ProfileKW: []float64{1}}, {ProfileKW: []float64{2}, MaxPauseSlots: 1}}}
	if run := scheduler.Place(p, prices, loadKW, &grid.Device{Kind: grid.Phased, To: 3, Task: phases}); !slices.Equal(run.PowerKW, []float64{1, 0, 2}) {
		t.Errorf("the task gets %v", run)
	}
}

func TestWhatCannotTakeANewKindNamesIt(t *testing.T) {
	for extra, kind := range map[bruteforce.Extra]grid.Kind{battery: grid.Storage, task: grid.Phased} {
		refuses := func(method string, margin float64, terms []string, want string) {
			p := bruteforce.Draw(1, bruteforce.Shape{Slots: 4, Households: 1, Terms: terms, Extras: extras{extra}})
			p.Margin, want = margin, fmt.Sprintf(want, kind)
			if _, err := Solve(t.Context(), p, Options{Method: method}); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
		for _, method := range []string{"mip", "ph", "psh", "load-shifting", "divide-and-stitch", "peak-cuts", "ga"} {
			refuses(method, 0, nil, method+": does not support devices of kind %q; use one of auto, base, exact")
		}
		refuses("auto", 0.1, nil, "kind %q is not supported together with margin")
		refuses("auto", 0, []string{"competitor_price"}, "kind %q is not supported together with competitor_price")
	}
}
