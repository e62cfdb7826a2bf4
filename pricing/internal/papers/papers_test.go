package papers

import (
	"context"
	"math"
	"strconv"
	"testing"

	"offpeak/grid"
	"offpeak/internal/study/recipe"
	"offpeak/scheduler"
)

// Two jobs want slot 0, and a discount of 1 in slot 1 moves the patient one. Every heuristic
// must lower the peak by itself, without a closing MIP, whatever else the market asks.
func TestEachHeuristicCutsThePeakUnderEachTerm(t *testing.T) {
	heuristics := map[string]func(context.Context, *grid.Problem, Options) (*grid.Plan, error){
		"ph": PH, "psh": PSH, "load-shifting": LoadShifting, "divide-and-stitch": DivideAndStitch, "peak-cuts": PeakCuts, "ga": GA,
	}
	for term, add := range map[string]func(p *grid.Problem){
		"none":             func(*grid.Problem) {},
		"margin":           func(p *grid.Problem) { p.Margin = 0.1 },
		"contracted_kw":    func(p *grid.Problem) { p.Households[0].ContractedKW = grid.Series{10, 10, 5} },
		"tariff_periods":   func(p *grid.Problem) { p.TariffPeriods = []grid.Span{{From: 0, To: 1}, {From: 1, To: 3}} },
		"average_price":    func(p *grid.Problem) { p.AveragePrice = new(9.0) },
		"competitor_price": func(p *grid.Problem) { p.CompetitorPrice = grid.Series{11} },
		"competitor_rise": func(p *grid.Problem) {
			p.CompetitorPrice, p.CompetitorRise, p.CompetitorRiseSlots = grid.Series{9.5}, grid.Series{0.5}, 1
		},
	} {
		p := &grid.Problem{Slots: 3, SlotMinutes: 60, PriceMax: grid.Series{10}, PeakCost: 8, Households: []grid.Household{{ID: "h", Devices: []grid.Device{
			{ID: "patient", Kind: grid.NonPreemptive, To: 3, ProfileKW: []float64{5}, DelayCost: 1},
			{ID: "hurried", Kind: grid.NonPreemptive, To: 3, ProfileKW: []float64{5}, DelayCost: 9},
		}}}}
		add(p)
		p = p.Folded()
		for name, heuristic := range heuristics {
			plan, err := heuristic(t.Context(), p, Options{Effort: 0.1})
			if err == nil {
				err = scheduler.Verify(p, plan)
			}
			if err != nil || plan.PeakKW != 5 {
				t.Errorf("%s with %s: got %+v, %v; want a peak of 5 kW", name, term, plan, err)
			}
		}
	}
}

var bothHeuristics = map[string]func(context.Context, *grid.Problem, Options) (*grid.Plan, error){"ph": PH, "psh": PSH}

// The base case has a share of 0. A low effort must still find something.
func TestPHAndPSHFindMostOfTheGainByThemselves(t *testing.T) {
	for _, c := range []struct {
		family     string
		households int
		bestKnown  float64
	}{{"pre", 6, 11163.13}, {"non", 12, 185381}, {"mix", 7, 66192.55}} {
		p, err := recipe.Problem(c.family, c.households, 1000, 103)
		if err != nil {
			t.Fatal(err)
		}
		base := scheduler.Base(p).NetRevenue
		for name, want := range map[string]float64{"ph": 0.3, "psh": 0.9} {
			plan, err := bothHeuristics[name](t.Context(), p, Options{Effort: 0.01})
			if err == nil {
				err = scheduler.Verify(p, plan)
			}
			if share := (plan.NetRevenue - base) / (c.bestKnown - base); err != nil || share < want {
				t.Errorf("%s on %s: got %.3f of the best known gain, %v; want at least %g", name, c.family, share, err, want)
			}
		}
	}
}

// At any prices the earliest cheapest runs of twins coincide, so only a broken tie parts them.
// One then pays 50 and the other 45, and the peak costs 40.
func TestPHAndPSHPartTwins(t *testing.T) {
	p := &grid.Problem{Slots: 2, SlotMinutes: 60, PriceMax: grid.Series{10}, PeakCost: 8, Households: []grid.Household{{ID: "h", Devices: []grid.Device{
		{ID: "a", Kind: grid.NonPreemptive, To: 2, ProfileKW: []float64{5}, DelayCost: 1},
		{ID: "b", Kind: grid.NonPreemptive, To: 2, ProfileKW: []float64{5}, DelayCost: 1},
	}}}}
	for name, heuristic := range bothHeuristics {
		if plan, err := heuristic(t.Context(), p, Options{Effort: 0.1}); err != nil || math.Abs(plan.NetRevenue-55) > 1e-6 {
			t.Errorf("%s: got %+v, %v; want a net revenue of 55", name, plan, err)
		}
	}
}

// The teeth at 40 and 50 kW earn most, but the top is below both, and past limits that have no plan.
func TestPeakSearchProbesBothSidesOfTheBestTooth(t *testing.T) {
	const topKW = 37
	nearestKW := math.Inf(1)
	err := searchPeaks(t.Context(), 0, 100, 10, func(peakKW float64) (float64, error) {
		nearestKW = min(nearestKW, math.Abs(peakKW-topKW))
		if peakKW > 65 && peakKW < 95 {
			return math.Inf(-1), nil
		}
		return min(10*(peakKW-topKW), topKW-peakKW), nil
	})
	if err != nil || nearestKW > 0.1 {
		t.Errorf("came within %g kW of the top, %v; want 0.1", nearestKW, err)
	}
}

func TestLargeProblemIsSearchedOnASample(t *testing.T) {
	p := &grid.Problem{Slots: 20, SlotMinutes: 60, PriceMax: grid.Series{10}, BaseLoadKW: grid.Series{30}, OtherLoadKW: grid.Series{-15}, PeakCost: 8}
	for i := range 3 * sampleSize / p.Slots {
		car := grid.Device{ID: "car", Kind: grid.Preemptive, To: p.Slots, EnergyKWh: 5, MaxKW: 5, DelayCost: 1}
		p.Households = append(p.Households, grid.Household{ID: strconv.Itoa(i), Devices: []grid.Device{car}})
	}
	plan, err := onSample(t.Context(), p, Options{}, func(part *grid.Problem, best *incumbent) error {
		if len(part.Households) != len(p.Households)/3 || math.Abs(part.BaseLoadKW.At(0)-10)+math.Abs(part.OtherLoadKW.At(0)+5) > 1e-9 {
			t.Errorf("got %d households and fixed loads of %v and %v; want a third of each", len(part.Households), part.BaseLoadKW, part.OtherLoadKW)
		}
		prices := scheduler.BasePrices(part)
		prices[1] = 9
		best.offer(scheduler.Respond(part, prices))
		return nil
	})
	if err == nil {
		err = scheduler.Verify(p, plan)
	}
	if wantKW := 0.51 * scheduler.Base(p).PeakKW; err != nil || plan.PeakKW > wantKW {
		t.Errorf("got a peak of %g kW, %v; want at most %g", plan.PeakKW, err, wantKW)
	}
}
