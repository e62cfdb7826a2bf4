package program

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/mip"
	"offpeak/scheduler"
	"offpeak/test/bruteforce"
)

func solve(t *testing.T, p *grid.Problem, incumbent *grid.Plan, o Options) Result {
	t.Helper()
	result, err := Solve(t.Context(), p, incumbent, o)
	if err != nil {
		t.Fatal(err)
	}
	if err := scheduler.Verify(p, result.Plan); err != nil {
		t.Fatal(err)
	}
	return result
}

func oneHousehold(devices ...grid.Device) []grid.Household {
	return []grid.Household{{ID: "h", Devices: devices}}
}

// At the ceiling the job is indifferent between its two starts. Half of each would earn 65.
func TestOneJobIsNotSplit(t *testing.T) {
	p := &grid.Problem{
		Slots: 2, SlotMinutes: 60, PriceMax: grid.Series{10, 8}, PeakCost: 5,
		Households: oneHousehold(grid.Device{ID: "job", Kind: grid.NonPreemptive, To: 2, ProfileKW: []float64{10}, DelayCost: 2}),
	}
	r := solve(t, p, scheduler.Base(p), Options{})
	if r.Plan.NetRevenue != 50 || math.Abs(r.Bound-50) > 1e-4 {
		t.Errorf("got net revenue %g and bound %g, want 50", r.Plan.NetRevenue, r.Bound)
	}
}

// smallProblem has whole prices from -1 to 4 times scale, and the given share of preemptive devices.
func smallProblem(seed uint64, preemptive, scale float64) *grid.Problem {
	random := rand.New(rand.NewPCG(seed, 7))
	whole := func(low, high int) float64 { return float64(low + random.IntN(high-low+1)) }
	p := &grid.Problem{Slots: 4, SlotMinutes: []int{60, 15, 120}[seed%3], Households: oneHousehold()}
	p.PeakCost = whole(0, 8) * scale * p.Hours()
	for range p.Slots {
		p.PriceMin = append(p.PriceMin, whole(-1, 1)*scale)
		p.PriceMax = append(p.PriceMax, max(whole(3, 4), 4*float64(seed%2))*scale)
		p.Spot = append(p.Spot, whole(-1, 2)*scale)
		p.BaseLoadKW = append(p.BaseLoadKW, whole(0, 1))
		p.OtherLoadKW = append(p.OtherLoadKW, whole(-3, 2))
	}
	for _, id := range []string{"a", "b", "c"} {
		d := grid.Device{ID: id, From: random.IntN(2), To: 3 + random.IntN(2), DelayCost: whole(0, 2) * scale / p.Hours()}
		if random.Float64() < preemptive {
			d.Kind, d.MaxKW = grid.Preemptive, whole(1, 3)
			d.EnergyKWh = whole(1, int(d.MaxKW)*(d.To-d.From)) * p.Hours()
		} else {
			d.Kind, d.ProfileKW = grid.NonPreemptive, []float64{whole(1, 3), whole(0, 3)}[:1+random.IntN(2)]
		}
		p.Households[0].Devices = append(p.Households[0].Devices, d)
	}
	return p
}

// wholeRuns lists every run of a device that draws whole kW.
func wholeRuns(d *grid.Device, hours float64) (runs []grid.Run) {
	if d.Kind == grid.NonPreemptive {
		for i := range d.To - d.From - len(d.ProfileKW) + 1 {
			runs = append(runs, grid.Run{ID: d.ID, Start: d.From + i, PowerKW: d.ProfileKW})
		}
		return runs
	}
	var extend func(power []float64, left float64)
	extend = func(power []float64, left float64) {
		if len(power) < d.To-d.From {
			for kw := 0.0; kw <= min(left, d.MaxKW); kw++ {
				extend(append(slices.Clone(power), kw), left-kw)
			}
		} else if left == 0 {
			runs = append(runs, grid.Run{ID: d.ID, Start: d.From, PowerKW: power})
		}
	}
	extend(nil, d.EnergyKWh/hours)
	return runs
}

// eachSchedule calls visit with every combination of the devices' runs.
func eachSchedule(runs [][]grid.Run, chosen []grid.Run, visit func([]grid.Schedule)) {
	if len(runs) == 0 {
		visit([]grid.Schedule{{ID: "h", Devices: chosen}})
		return
	}
	for _, run := range runs[0] {
		eachSchedule(runs[1:], append(chosen, run), visit)
	}
}

// overPrices tries all whole prices with all cheapest whole runs. It needs no solver.
func overPrices(p *grid.Problem, scale float64) float64 {
	best, prices, devices := math.Inf(-1), make([]float64, p.Slots), p.Households[0].Devices
	var all [][]grid.Run
	for j := range devices {
		all = append(all, wholeRuns(&devices[j], p.Hours()))
	}
	var set func(t int)
	set = func(t int) {
		if t < p.Slots {
			for step := math.Round(p.PriceMin.At(t) / scale); step*scale <= p.PriceMax.At(t); step++ {
				prices[t] = step * scale
				set(t + 1)
			}
			return
		}
		cheapest := make([][]grid.Run, len(all))
		for j, runs := range all {
			cost := func(run grid.Run) float64 {
				return scheduler.Bill(&run, prices, p.Hours()) + scheduler.Inconvenience(&devices[j], &run, p.Hours())
			}
			least := math.Inf(1)
			for _, run := range runs {
				least = min(least, cost(run))
			}
			cheapest[j] = slices.DeleteFunc(slices.Clone(runs), func(run grid.Run) bool { return cost(run) > least+1e-9*scale })
		}
		eachSchedule(cheapest, nil, func(households []grid.Schedule) {
			plan := &grid.Plan{Prices: prices, Households: households}
			if scheduler.Score(p, plan); plan.NetRevenue > best && scheduler.Verify(p, plan) == nil {
				best = plan.NetRevenue
			}
		})
	}
	set(0)
	return best
}

// overSchedules tries every schedule of non-preemptive devices at its best prices.
func overSchedules(t *testing.T, p *grid.Problem) float64 {
	best := math.Inf(-1)
	var all [][]grid.Run
	for j := range p.Households[0].Devices {
		all = append(all, wholeRuns(&p.Households[0].Devices[j], p.Hours()))
	}
	eachSchedule(all, nil, func(households []grid.Schedule) {
		plan, err := Inverse(t.Context(), p, &grid.Plan{Prices: p.PriceMax, Households: households})
		if err != nil {
			t.Fatal(err)
		}
		if plan != nil {
			best = max(best, plan.NetRevenue)
		}
	})
	return best
}

func TestExactAgainstBruteForce(t *testing.T) {
	improved := 0
	for seed := range uint64(120) {
		scale, preemptive := []float64{1, 0.075, 7500, 1, 1}[seed%5], []float64{0, 0.5, 1, 1}[seed/2%4]
		p := smallProblem(seed, preemptive, scale)
		if seed%7 < 3 {
			p.Margin = scale
		}
		if seed%11 < 3 {
			p.TariffPeriods = []grid.Span{{From: 0, To: 1}, {From: 1, To: 3}, {From: 3, To: 4}}
		}
		if seed%11 == 2 || seed%11 == 3 {
			p.AveragePrice = new(2 * scale)
		}
		p = p.Folded()
		base := scheduler.Base(p)
		r := solve(t, p, base, Options{})
		got, onGrid, tolerance := r.Plan.NetRevenue, overPrices(p, scale), 1e-4*scale
		if math.Abs(r.Bound-got) > tolerance || got < onGrid-tolerance {
			t.Errorf("seed %d: got %g with bound %g, whole prices earn %g", seed, got, r.Bound, onGrid)
		}
		// Under a margin a preemptive device never splits a tie, and then whole numbers suffice.
		if preemptive == 1 && p.Margin > 0 && p.AveragePrice == nil && got > onGrid+tolerance {
			t.Errorf("seed %d: got %g, more than the optimum %g", seed, got, onGrid)
		}
		if preemptive == 0 {
			if want := overSchedules(t, p); math.Abs(got-want) > tolerance {
				t.Errorf("seed %d: got %g, the best schedule earns %g", seed, got, want)
			}
		}
		if got > base.NetRevenue+tolerance {
			improved++
		}
	}
	if improved < 60 {
		t.Errorf("only %d problems had anything to find", improved)
	}
}

// A box that holds an optimum must give it back, though most options are ruled out.
func TestBoxKeepsTheOptimum(t *testing.T) {
	for seed := range uint64(60) {
		p := smallProblem(seed, 0.6, 1)
		p.Margin = float64(seed % 2)
		best := solve(t, p, scheduler.Base(p), Options{}).Plan
		low, high := slices.Clone(best.Prices), slices.Clone(best.Prices)
		for t := range low {
			low[t], high[t] = low[t]-0.3*float64(t%3), high[t]+0.2*float64(t%2)
		}
		r := solve(t, p, scheduler.Base(p), Options{Low: low, High: high})
		if math.Abs(r.Plan.NetRevenue-best.NetRevenue) > 1e-4 {
			t.Errorf("seed %d: got %g in the box, %g without", seed, r.Plan.NetRevenue, best.NetRevenue)
		}
	}
}

func TestTwinsShareOneBlock(t *testing.T) {
	p := &grid.Problem{Slots: 4, SlotMinutes: 60, PriceMax: grid.Series{10}, PeakCost: 100}
	for i := range 2000 {
		car := grid.Device{ID: "car", Kind: grid.Preemptive, To: 4, EnergyKWh: 8, MaxKW: 7, DelayCost: 1}
		p.Households = append(p.Households, grid.Household{ID: string(rune('A' + i)), Devices: []grid.Device{car}})
	}
	// Prices 10, 9, 8, 7 spread each car at 2 kW: it pays 68 and costs 200.
	if r := solve(t, p, scheduler.Base(p), Options{}); math.Abs(r.Bound/2000+132) > 1e-4 || math.Abs(r.Plan.NetRevenue/2000+132) > 1e-4 {
		t.Errorf("got %g per car, want -132", r.Plan.NetRevenue/2000)
	}
}

func TestPeakSubproblems(t *testing.T) {
	job := grid.Device{ID: "a", Kind: grid.NonPreemptive, To: 3, ProfileKW: []float64{4}, DelayCost: 1}
	car := grid.Device{ID: "b", Kind: grid.Preemptive, To: 3, EnergyKWh: 5, MaxKW: 5, DelayCost: 2}
	p := &grid.Problem{Slots: 3, SlotMinutes: 60, PriceMax: grid.Series{10}, Households: oneHousehold(job, car)}
	if peakKW, found, err := MinimumPeak(t.Context(), p); err != nil || !found || math.Abs(peakKW-3) > 1e-9 {
		t.Errorf("minimum peak: got %g, %t, %v; want 9 kWh spread over 3 hours", peakKW, found, err)
	}
	if plan, err := FixedPeak(t.Context(), p, 2.9); err != nil || plan != nil {
		t.Errorf("peak of 2.9 kW: got %+v, %v", plan, err)
	}
	plan, err := FixedPeak(t.Context(), p, 6)
	if err != nil || plan.Households[0].Devices[0].Start != 1 || math.Abs(plan.Prices[0]-10)+math.Abs(plan.Prices[1]-9) > 1e-9 {
		t.Fatalf("peak of 6 kW: got %+v, %v; want the job to wait a slot for a discount of 1", plan, err)
	}
	plan, err = Inverse(t.Context(), p, plan)
	if err != nil || !slices.Equal(plan.Prices, []float64{10, 9, 10}) {
		t.Errorf("inverse: got %+v, %v", plan, err)
	}
}

func TestCancelledSearchReturnsTheIncumbent(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	p := smallProblem(1, 0.5, 1)
	base := scheduler.Base(p)
	if r, err := Solve(ctx, p, base, Options{}); err != nil || r.Plan != base || !math.IsInf(r.Bound, 1) {
		t.Errorf("got %+v, %v", r, err)
	}
}

// The runs of an optimum have no better prices than its own, and no worse ones are the best.
func TestInverseFindsTheOptimumsPricesUnderEveryTerm(t *testing.T) {
	for _, terms := range [][]string{
		{"tariff_periods", "average_price"}, {"contracted_kw"}, {"competitor_price"}, {"competitor_price", "contracted_kw", "tariff_periods"},
	} {
		for seed := range uint64(8) {
			p := bruteforce.Draw(seed, bruteforce.Shape{Slots: 4, Households: 2, Devices: 2, Terms: terms}).Folded()
			if scheduler.Fits(p) != nil {
				continue
			}
			base := scheduler.Base(p)
			optimum := solve(t, p, base, Options{}).Plan
			plan, err := Inverse(t.Context(), p, &grid.Plan{Prices: base.Prices, Households: optimum.Households})
			if err != nil || plan == nil || math.Abs(plan.NetRevenue-optimum.NetRevenue) > 1e-4 {
				t.Errorf("%v, seed %d: got %+v, %v; want net revenue %g", terms, seed, plan, err, optimum.NetRevenue)
			}
		}
	}
}

func TestUnknownKindHasNoBlock(t *testing.T) {
	d := grid.Device{ID: "a", Kind: "windmill", To: 2, ProfileKW: []float64{1}}
	if _, err := AddFree(&mip.Model{}, &d, 1); err == nil || !strings.Contains(err.Error(), `kind "windmill"`) {
		t.Errorf("got %v", err)
	}
}
