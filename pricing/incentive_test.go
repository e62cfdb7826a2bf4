package pricing

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/neighbourhood"
	"offpeak/scheduler"
)

func solveIncentives(tb testing.TB, p *grid.Problem, o Options) *grid.Plan {
	tb.Helper()
	plan, err := Solve(context.Background(), p, o)
	if err != nil {
		tb.Fatal(err)
	}
	if err := scheduler.Verify(p, plan); err != nil {
		tb.Fatal(err)
	}
	return plan
}

// twoCycles has two households that both want slot 0, the cheap one.
func twoCycles() *grid.Problem {
	cycle := []grid.Device{{ID: "wash", Kind: grid.NonPreemptive, To: 2, ProfileKW: []float64{2}, DelayCost: 1}}
	return &grid.Problem{
		Slots: 2, SlotMinutes: 60, PriceMax: grid.Series{3, 4}, Incentives: &grid.Incentives{VariabilityCost: 1},
		Households: []grid.Household{{ID: "a", DiscomfortLimit: new(1.0), Devices: cycle}, {ID: "b", Devices: cycle}},
	}
}

func TestIncentivePaysTheExtraCost(t *testing.T) {
	// Revenue is 12. Loads of 4 and 0 kW cost 4 in variability; moving b costs 2, and a may not move.
	for _, method := range []string{"auto", "centralized", "exact", "clustered", "dh"} {
		p := twoCycles()
		plan := solveIncentives(t, p, Options{Method: method})
		if run := plan.Households[1].Devices[0]; plan.NetRevenue != 10 || run.Start != 1 || run.Incentive != 2 || scheduler.Measure(p, plan).Bill != 12 {
			t.Errorf("%s: got %+v", method, plan)
		}
		// At a quarter of that cost, the incentive would be more than it saves.
		p.Incentives.VariabilityCost = 0.25
		if plan := solveIncentives(t, p, Options{Method: method}); plan.NetRevenue != 11 || scheduler.Measure(p, plan).Incentives != 0 {
			t.Errorf("%s: got %+v", method, plan)
		}
	}
}

func TestVerifierRefusesBrokenIncentives(t *testing.T) {
	for want, spoil := range map[string]func(*grid.Problem, *grid.Plan){
		"for an extra cost of 2": func(_ *grid.Problem, plan *grid.Plan) { plan.Households[1].Devices[0].Incentive = 1 },
		"discomfort_limit":       func(p *grid.Problem, _ *grid.Plan) { p.Incentives.DiscomfortLimit = new(1.5) },
		"saves only 1":           func(p *grid.Problem, _ *grid.Plan) { p.Incentives.VariabilityCost = 0.25 },
		"not the tariff's":       func(_ *grid.Problem, plan *grid.Plan) { plan.Prices[1] = 3 },
	} {
		p := twoCycles()
		plan := solveIncentives(t, p, Options{})
		spoil(p, plan)
		scheduler.Score(p, plan)
		if err := scheduler.Verify(p, plan); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestIncentivesRefuseByName(t *testing.T) {
	for want, spoil := range map[string]func(*grid.Problem, *Options){
		"together with competitor_price":     func(p *grid.Problem, _ *Options) { p.CompetitorPrice = grid.Series{3} },
		"together with contracted_kw":        func(p *grid.Problem, _ *Options) { p.Households[0].ContractedKW = grid.Series{9} },
		"margin":                             func(p *grid.Problem, _ *Options) { p.Margin = 1 },
		"incentives.variability_cost":        func(p *grid.Problem, _ *Options) { p.Incentives.VariabilityCost = -1 },
		"discomfort_limit: needs incentives": func(p *grid.Problem, _ *Options) { p.Incentives = nil },
		"psh: does not support incentives":   func(_ *grid.Problem, o *Options) { o.Method = "psh" },
		"clustered: needs incentives": func(p *grid.Problem, o *Options) {
			p.Incentives, p.Households, o.Method = nil, nil, "clustered"
		},
	} {
		p, o := twoCycles(), Options{}
		spoil(p, &o)
		if _, err := Solve(t.Context(), p, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// drawIncentives draws households of three devices, the given share of them preemptive.
func drawIncentives(seed uint64, households, slots int, preemptive float64) *grid.Problem {
	random := rand.New(rand.NewPCG(seed, 5))
	whole := func(low, high int) float64 { return float64(low + random.IntN(high-low+1)) }
	p := &grid.Problem{
		Slots: slots, SlotMinutes: []int{60, 30}[seed%2], PeakCost: whole(0, 3),
		Incentives: &grid.Incentives{VariabilityCost: whole(0, 4), ClusterSize: 1 + int(seed%2)},
	}
	for range slots {
		p.PriceMax, p.Spot = append(p.PriceMax, whole(1, 5)), append(p.Spot, whole(-1, 2))
		p.BaseLoadKW, p.OtherLoadKW = append(p.BaseLoadKW, whole(0, 2)), append(p.OtherLoadKW, whole(-3, 1))
	}
	for i := range households {
		h := grid.Household{ID: fmt.Sprint("h", i), DiscomfortLimit: []*float64{nil, new(0.0), new(2.0), new(6.5)}[random.IntN(4)]}
		for _, id := range []string{"a", "b", "c"} {
			d := grid.Device{ID: id, From: random.IntN(2), To: slots - random.IntN(2), DelayCost: whole(0, 3) / 2}
			if random.Float64() < preemptive {
				d.Kind, d.MaxKW = grid.Preemptive, whole(1, 3)
				d.EnergyKWh = (0.1 + 0.6*random.Float64()) * d.MaxKW * float64(d.To-d.From) * p.Hours()
			} else {
				d.Kind, d.ProfileKW = grid.NonPreemptive, []float64{whole(1, 3), whole(0, 3)}[:1+random.IntN(2)]
			}
			h.Devices = append(h.Devices, d)
		}
		p.Households = append(p.Households, h)
	}
	return p
}

// comfortableLoads lists the loads that a household of cycles can have within its limit.
func comfortableLoads(p *grid.Problem, devices []grid.Device, limit float64) (loads [][]float64) {
	if limit < 0 {
		return nil
	}
	if len(devices) == 0 {
		return [][]float64{make([]float64, p.Slots)}
	}
	d := &devices[0]
	for start := d.From; start+len(d.ProfileKW) <= d.To; start++ {
		for _, load := range comfortableLoads(p, devices[1:], limit-d.Energy(p.Hours())*d.DelayCost*p.Hours()*float64(start-d.From)) {
			for i, kw := range d.ProfileKW {
				load[start+i] += kw
			}
			loads = append(loads, load)
		}
	}
	return loads
}

// bruteForceIncentives works out the best net revenue of two households from the definitions.
func bruteForceIncentives(p *grid.Problem) float64 {
	bill := func(load []float64) float64 { return scheduler.Bill(&grid.Run{PowerKW: load}, p.PriceMax, p.Hours()) }
	var options [2][][]float64
	revenue := bill(p.BaseLoadKW)
	for i := range options {
		options[i] = comfortableLoads(p, p.Households[i].Devices, p.DiscomfortLimit(&p.Households[i]))
		revenue += bill(slices.MinFunc(options[i], func(a, b []float64) int { return int(math.Round(1000 * (bill(a) - bill(b)))) }))
	}
	best := math.Inf(-1)
	for _, a := range options[0] {
		for _, b := range options[1] {
			net, feeder, mean := revenue-(bill(a)+bill(b)+bill(p.BaseLoadKW)-revenue), make([]float64, p.Slots), 0.0
			for t := range feeder {
				net -= p.Hours() * p.Spot[t] * (a[t] + b[t] + p.BaseLoadKW[t])
				feeder[t] = a[t] + b[t] + p.BaseLoadKW[t] + p.OtherLoadKW[t]
				mean += feeder[t] / float64(p.Slots)
			}
			for _, kw := range feeder {
				net -= p.Incentives.VariabilityCost * p.Hours() * math.Abs(kw-mean)
			}
			best = max(best, net-p.PeakCost*max(0, slices.Max(feeder)))
		}
	}
	return best
}

func TestIncentivesAgainstBruteForce(t *testing.T) {
	for seed := range uint64(30) {
		p := drawIncentives(seed, 2, 5, 0)
		want := bruteForceIncentives(p)
		for _, method := range []string{"centralized", "clustered", "dh"} {
			exact, effort := method == "centralized" || p.Incentives.ClusterSize == 2, 0.02
			if exact {
				effort = 10
			}
			plan := solveIncentives(t, p, Options{Method: method, Effort: effort})
			if plan.NetRevenue > want+1e-6 || plan.Bound < want-1e-6 || exact && plan.NetRevenue < want-0.02 {
				t.Errorf("seed %d, %s: got %g with bound %g, want %g", seed, method, plan.NetRevenue, plan.Bound, want)
			}
		}
	}
}

// With nothing but the tariff at stake, the program finds each household's least bill by
// other means than the first phase, and can gain nothing on it.
func TestFirstPhaseIsOptimal(t *testing.T) {
	for seed := range uint64(60) {
		p := drawIncentives(seed, 2, 9, 0.6)
		p.Spot, p.PeakCost, p.Incentives.VariabilityCost = nil, 0, 0
		first, plan := scheduler.Base(p), solveIncentives(t, p, Options{Method: "centralized"})
		if math.Abs(plan.Bound-first.NetRevenue) > 1e-3 {
			t.Errorf("seed %d: the first phase earns %g, the program proves %g", seed, first.NetRevenue, plan.Bound)
		}
	}
}

func TestIncentiveBoundHoldsWithMixedDevices(t *testing.T) {
	for seed := range uint64(6) {
		p := drawIncentives(seed, 3, 6, 0.6)
		best, plan := solveIncentives(t, p, Options{Method: "centralized"}), solveIncentives(t, p, Options{Method: "clustered", Effort: 0.02})
		if best.Gap > 1e-4 || plan.Bound < best.NetRevenue-1e-6 || plan.NetRevenue > best.Bound+1e-6 {
			t.Errorf("seed %d: centralized has %g to %g, clustered %g to %g", seed, best.NetRevenue, best.Bound, plan.NetRevenue, plan.Bound)
		}
	}
}

// timeOfUseHomes is the simulator's neighbourhood on a tariff that is cheap from 22:00 to 06:00 and dear from 17:00.
func timeOfUseHomes(tb testing.TB, homes int) *grid.Problem {
	tb.Helper()
	p, err := neighbourhood.Realistic(homes, 1)
	if err != nil {
		tb.Fatal(err)
	}
	return onTimeOfUse(p)
}

// timeOfUseStores is timeOfUseHomes where half have a tank or a heat pump, a fifth a battery, and half of the cycles phases.
func timeOfUseStores(tb testing.TB, homes int, seed uint64) *grid.Problem {
	tb.Helper()
	config := neighbourhood.WithStores(homes, seed)
	config.Phased, config.Optional = 0.5, 0.2
	p, err := config.Night()
	if err != nil {
		tb.Fatal(err)
	}
	return onTimeOfUse(p)
}

func onTimeOfUse(p *grid.Problem) *grid.Problem {
	p = timeOfUse(p)
	p.Incentives = &grid.Incentives{VariabilityCost: 0.05, DiscomfortLimit: new(0.25)}
	return p
}

func TestIncentiveMethodsReturnAPlanWhenCutOff(t *testing.T) {
	p := timeOfUseHomes(t, 1000)
	for _, method := range []string{"auto", "centralized", "clustered", "dh"} {
		if plan := solveIncentives(t, p, Options{Method: method, TimeLimit: 30 * time.Millisecond}); !plan.CutOff {
			t.Errorf("%s was not cut off", method)
		}
	}
}

// BenchmarkIncentives reports, for each method, how far its plan is from the lowest bound
// that any method proves, as a share of the provider's costs and of its net revenue.
func BenchmarkIncentives(b *testing.B) {
	for _, homes := range []int{10, 100, 500, 10_000} {
		b.Run(fmt.Sprint(homes), func(b *testing.B) {
			p := timeOfUseHomes(b, homes)
			base := scheduler.Measure(p, scheduler.Base(p))
			methods := []string{"clustered", "dh", "centralized"}
			if homes > 500 {
				methods = methods[:2]
			}
			bound := math.Inf(1)
			var plans []*grid.Plan
			var times []time.Duration
			for _, method := range methods {
				began, limit := time.Now(), 40*time.Second
				if homes > 500 {
					limit = 60 * time.Second
				}
				plan := solveIncentives(b, p, Options{Method: method, TimeLimit: limit})
				plans, times, bound = append(plans, plan), append(times, time.Since(began)), min(bound, plan.Bound)
			}
			for i, plan := range plans {
				b.Logf("%-11s %5.1f s, cut off %-5t  gap %.4f %% of costs, %.4f %% of net revenue  peak-to-average %.2f from %.2f",
					plan.Method, times[i].Seconds(), plan.CutOff, 100*(bound-plan.NetRevenue)/(base.Bill-plan.NetRevenue),
					100*(bound-plan.NetRevenue)/math.Abs(bound), scheduler.Measure(p, plan).PeakToAverage, base.PeakToAverage)
			}
		})
	}
}

// BenchmarkIncentivesWithStores sets dh beside auto, on homes with the paper's devices. No method has a
// time limit, so only the times depend on the machine. Phase 1 is timed apart, since the solver's part
// in it is then remembered.
func BenchmarkIncentivesWithStores(b *testing.B) {
	for _, homes := range []int{10, 100, 500, 2000} {
		b.Run(fmt.Sprint(homes), func(b *testing.B) {
			p, began := timeOfUseStores(b, homes, 2), time.Now()
			base := scheduler.Measure(p, solveIncentives(b, p, Options{Method: "base"}))
			b.Logf("phase 1      %5.1f s  peak-to-average %.2f", time.Since(began).Seconds(), base.PeakToAverage)
			bound := math.Inf(1)
			for _, run := range []struct {
				method string
				k      int
			}{{"auto", 10}, {"dh", 1}, {"dh", 10}} {
				p.Incentives.ClusterSize, began = run.k, time.Now()
				plan := solveIncentives(b, p, Options{Method: run.method})
				bound = min(bound, plan.Bound)
				b.Logf("%-4s K = %-3d %5.1f s  peak-to-average %.2f  gap %.3f %% of costs", run.method, run.k, time.Since(began).Seconds(),
					scheduler.Measure(p, plan).PeakToAverage, 100*(bound-plan.NetRevenue)/(base.Bill-plan.NetRevenue))
			}
		})
	}
}
