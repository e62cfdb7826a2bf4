package response_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/scheduler"
)

const delayCost = 0.002

// night returns a problem of cars on 96 slots, and prices that fall at their delay cost, so
// that all slots are tied.
func night(homes int, seed uint64, equip func(*grid.Device)) (*grid.Problem, []float64) {
	random, prices := rand.New(rand.NewPCG(seed, 0)), make([]float64, 96)
	p := &grid.Problem{Slots: 96, SlotMinutes: 15, PriceMax: grid.Series{0.3}, PeakCost: 0.5}
	for t := range prices {
		prices[t] = 0.3 - delayCost/4*float64(t)
		p.BaseLoadKW = append(p.BaseLoadKW, float64(homes)*(0.8+0.4*math.Cos(float64(t-26)/15)+0.05*random.Float64()))
	}
	for i := range homes {
		car := grid.Device{
			ID: "car", Kind: grid.Preemptive, From: 16 + random.IntN(16), To: 72 + random.IntN(10), DelayCost: delayCost,
			EnergyKWh: 10 + 15*random.Float64(), MaxKW: []float64{3.7, 7.4, 11}[random.IntN(3)],
		}
		equip(&car)
		p.Households = append(p.Households, grid.Household{ID: fmt.Sprint(i), Devices: []grid.Device{car}})
	}
	return p, prices
}

var equipment = map[string]func(*grid.Device){
	"no limits":            func(*grid.Device) {},
	"min_kw":               func(d *grid.Device) { d.MinKW = 1.38 },
	"on or off":            func(d *grid.Device) { d.MinKW = d.MaxKW },
	"max_starts":           func(d *grid.Device) { d.MaxStarts = 1 },
	"on or off, one start": func(d *grid.Device) { d.MinKW, d.MaxStarts = d.MaxKW, 1 },
}

// freeResponse is the provider's choice among the ties, with no regard to devices' limits.
func freeResponse(p *grid.Problem, prices []float64) *grid.Plan {
	free := response.WithoutLimits(p)
	plan := scheduler.Unguided(free, prices)
	response.BreakTies(free, plan)
	scheduler.Score(free, plan)
	return plan
}

// finish returns the finished plan, verified and free of residue, and its mean starts.
func finish(t *testing.T, p *grid.Problem, free *grid.Plan, how response.Finishing) (plan *grid.Plan, starts float64) {
	t.Helper()
	plan, err := response.Finish(p, free, how)
	if err != nil {
		t.Fatal(err)
	}
	scheduler.Score(p, plan)
	if err := scheduler.Verify(p, plan); err != nil {
		t.Fatal(err)
	}
	for i, h := range plan.Households {
		run := h.Devices[0]
		starts += float64(device.Starts(run.PowerKW, p.Households[i].Devices[0].MinKW)) / float64(len(plan.Households))
		if slices.ContainsFunc(run.PowerKW, func(kw float64) bool { return kw > 0 && kw < 1e-6 }) {
			t.Errorf("residue in %v", run.PowerKW)
		}
	}
	return plan, starts
}

func TestFinishLosesLittleAndStartsSeldom(t *testing.T) {
	for name, want := range map[string]struct{ kept, starts float64 }{
		"no limits": {1 - 1e-6, 1.2}, "min_kw": {0.99, 1.3}, "on or off": {0.95, 4.5}, "max_starts": {0.98, 1.001}, "on or off, one start": {0.9, 1.001},
	} {
		for seed := range uint64(3) {
			p, prices := night(30, seed, equipment[name])
			free, unguided := freeResponse(p, prices), scheduler.Unguided(p, prices).NetRevenue
			plan, starts := finish(t, p, free, response.Finishing{})
			kept := (plan.NetRevenue - unguided) / (free.NetRevenue - unguided)
			t.Logf("%s, seed %d: keeps %.4f of the gain, with %.2f starts", name, seed, kept, starts)
			if kept < want.kept || starts > want.starts {
				t.Errorf("%s, seed %d: keeps %g of the gain, with %g starts", name, seed, kept, starts)
			}
			if err := scheduler.Verify(response.WithoutLimits(p), free); err != nil {
				t.Errorf("%s, seed %d: the given plan was changed: %v", name, seed, err)
			}
		}
	}
}

func TestFinishInEveryMarket(t *testing.T) {
	markets := map[string]func(p *grid.Problem, prices []float64){
		"notches": func(_ *grid.Problem, prices []float64) { prices[30], prices[50], prices[60] = 0.2, 0.21, 0.3 },
		"contracted_kw": func(p *grid.Problem, _ []float64) {
			for i := range p.Households {
				h := &p.Households[i]
				h.ContractedKW = grid.Series{11.5}
				h.Devices = append(h.Devices,
					grid.Device{ID: "tank", Kind: grid.Preemptive, From: 10, To: 90, EnergyKWh: 5.2, MinKW: 2, MaxKW: 2, DelayCost: 2 * delayCost},
					grid.Device{ID: "wash", Kind: grid.NonPreemptive, From: 20, To: 70, ProfileKW: []float64{2, 2, 0.3, 1.2}, DelayCost: delayCost})
			}
		},
		"competitor": func(p *grid.Problem, prices []float64) { p.CompetitorPrice = slices.Clone(prices) },
		"competitor_rise": func(p *grid.Problem, prices []float64) {
			p.CompetitorPrice, p.CompetitorRise, p.CompetitorRiseSlots = slices.Clone(prices), grid.Series{0.01}, 2
			p.CompetitorPrice[40] -= 0.01
			p.CompetitorPrice[41] -= 0.01
		},
	}
	for market, arrange := range markets {
		for name, equip := range equipment {
			t.Run(market+"/"+name, func(t *testing.T) {
				p, prices := night(5, 1, equip)
				arrange(p, prices)
				free := freeResponse(p, prices)
				finish(t, p, free, response.Finishing{})
				finish(t, p, free, response.Finishing{Quick: true})
			})
		}
	}
}

// The fast paths are State, beside a Responder, and breaking ties singly, beside State.
func TestFastPathsAgreeWithTheGeneralResponse(t *testing.T) {
	for seed := range uint64(5) {
		p, prices := night(20, seed, equipment["no limits"])
		singly := freeResponse(p, prices)
		for i := range p.Households {
			p.Households[i].ContractedKW = grid.Series{99}
		}
		if general := freeResponse(p, prices); math.Abs(singly.NetRevenue-general.NetRevenue) > 1e-3*general.NetRevenue {
			t.Errorf("seed %d: singly earns %g, and State %g", seed, singly.NetRevenue, general.NetRevenue)
		}

		random := rand.New(rand.NewPCG(seed, 1))
		p.CompetitorPrice = grid.Series{0.28}
		for i := range p.Households {
			h := &p.Households[i]
			h.ContractedKW = grid.Series{4}
			h.Devices = append(h.Devices, grid.Device{ID: "wash", Kind: grid.NonPreemptive, From: 20, To: 70, ProfileKW: []float64{2, 1}, DelayCost: 0.001})
		}
		state := response.New(p)
		if err := state.Earliest(prices); err != nil {
			t.Fatal(err)
		}
		for range 5 {
			prices[20+random.IntN(50)] = 0.25 + 0.05*random.Float64()
			state.Begin()
			if err := state.Move(prices, 0); err != nil {
				t.Fatal(err)
			}
			got, want := scheduler.Measure(p, state.Plan(false)), scheduler.Measure(p, scheduler.Unguided(p, prices))
			if difference := got.Bill + got.Inconvenience - want.Bill - want.Inconvenience; math.Abs(difference) > 1e-6 {
				t.Errorf("seed %d: State's response costs %g more", seed, difference)
			}
		}
	}
}

// BenchmarkFinish is the hardest case: every slot of every device is tied, and each draws a trickle.
func BenchmarkFinish(b *testing.B) {
	for _, name := range []string{"no limits", "min_kw", "on or off"} {
		for _, homes := range []int{1000, 100_000} {
			b.Run(fmt.Sprintf("%s/%d", name, homes), func(b *testing.B) {
				p, prices := night(homes, 1, equipment[name])
				free := scheduler.NewPlan(p, prices)
				for i, h := range p.Households {
					d := &h.Devices[0]
					free.Households[i].Devices[0] = d.Run(slices.Repeat([]float64{4 * d.EnergyKWh / float64(d.To-d.From)}, d.To-d.From))
				}
				for b.Loop() {
					if _, err := response.Finish(p, free, response.Finishing{}); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
