package pricing_test

import (
	"fmt"
	"math"
	"os"
	"testing"

	"offpeak/grid"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/study/recipe"
	"offpeak/pricing"
	"offpeak/scheduler"
)

func marketExample(tb testing.TB, name string) *grid.Problem {
	tb.Helper()
	text, err := os.ReadFile("../configs/markets/" + name + ".json")
	if err != nil {
		tb.Fatal(err)
	}
	p, err := grid.ParseProblem(text)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func solveMarket(tb testing.TB, p *grid.Problem, o pricing.Options) *grid.Plan {
	tb.Helper()
	plan, err := pricing.Solve(tb.Context(), p, o)
	if err == nil {
		err = scheduler.Verify(p, plan)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return plan
}

// BenchmarkTimeOfUse sets 20 runs of ga beside auto, on a case of its paper's shape.
func BenchmarkTimeOfUse(b *testing.B) {
	const runs = 20
	p := marketExample(b, "time-of-use")
	b.Run("ga", func(b *testing.B) {
		var best, mean float64
		for b.Loop() {
			best, mean = math.Inf(-1), 0
			for seed := range uint64(runs) {
				plan := solveMarket(b, p, pricing.Options{Method: "ga", Seed: seed})
				best, mean = max(best, plan.NetRevenue), mean+plan.NetRevenue/runs
			}
		}
		b.ReportMetric(b.Elapsed().Seconds()/float64(runs*b.N), "s/run")
		b.Logf("for 1,000 homes: best %.2f, mean %.2f", 1000*best, 1000*mean)
	})
	for _, method := range []string{"auto", "exact"} {
		b.Run(method, func(b *testing.B) {
			var plan *grid.Plan
			for b.Loop() {
				plan = solveMarket(b, p, pricing.Options{Method: method})
			}
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s/run")
			b.Logf("for 1,000 homes: %.2f, bound %.2f; cut off: %t", 1000*plan.NetRevenue, 1000*plan.Bound, plan.CutOff)
		})
	}
}

// withCompetitor returns a copy of p with a competitor at its ceiling, as in the thesis.
func withCompetitor(p *grid.Problem) *grid.Problem {
	contested := *p
	contested.CompetitorPrice = p.PriceMax
	return &contested
}

// BenchmarkCompetitor prints mean net revenue without and with a competitor, as peak cost grows.
func BenchmarkCompetitor(b *testing.B) {
	const seeds, effort = 3, 0.2
	for b.Loop() {
		fmt.Println("| Devices | `peak_cost` | Base case | Alone | Its bound | With a competitor | Gain | Energy given up |")
		for _, family := range []struct {
			name       string
			households int
			dearer     []float64 // peak costs beyond the thesis's
		}{{"pre", 6, nil}, {"mix", 7, nil}, {"non", 12, []float64{2000, 4000}}} {
			for _, peakCost := range append([]float64{200, 400, 600, 800, 1000}, family.dearer...) {
				var base, alone, bound, contested, givenUp float64
				for seed := range uint64(seeds) {
					p, err := recipe.Problem(family.name, family.households, peakCost, seed+1)
					if err != nil {
						b.Fatal(err)
					}
					first, q := solveMarket(b, p, pricing.Options{Effort: effort}), withCompetitor(p)
					second := solveMarket(b, q, pricing.Options{Effort: effort})
					base, alone, bound = base+scheduler.Base(p).NetRevenue/seeds, alone+first.NetRevenue/seeds, bound+first.Bound/seeds
					contested += second.NetRevenue / seeds
					figures := scheduler.Measure(q, second)
					for _, kw := range figures.CompetitorKW {
						givenUp += 100 * kw / figures.EnergyKWh / seeds
					}
				}
				fmt.Printf("| %d `%s` | %.0f | %.0f | %.0f | %.0f | %.0f | %.0f | %.0f %% |\n",
					5*family.households, family.name, peakCost, base, alone, bound, contested, contested-alone, givenUp)
			}
		}
	}
}

// siteTerms each add a market to a realistic night.
var siteTerms = []struct {
	name string
	add  func(p *grid.Problem)
}{
	{"core", func(*grid.Problem) {}},
	{"contracted_kw", func(p *grid.Problem) {
		for i := range p.Households {
			p.Households[i].ContractedKW = grid.Series{11}
		}
	}},
	{"tariff_periods", func(p *grid.Problem) {
		for t := 0; t < p.Slots; t += 12 {
			p.TariffPeriods = append(p.TariffPeriods, grid.Span{From: t, To: t + 12})
		}
		p.PriceMin, p.AveragePrice = grid.Series{0.15}, new(0.26)
	}},
	{"competitor_price", func(p *grid.Problem) { p.CompetitorPrice = p.PriceMax }},
	{"competitor_rise", func(p *grid.Problem) {
		p.CompetitorPrice, p.CompetitorRise, p.CompetitorRiseSlots = grid.Series{0.27}, grid.Series{0.03}, 24
	}},
}

// BenchmarkMarketSite plans 300 homes over 144 slots under each market.
func BenchmarkMarketSite(b *testing.B) {
	for _, terms := range siteTerms {
		b.Run(terms.name, func(b *testing.B) {
			p, err := neighbourhood.Realistic(300, 1)
			if err != nil {
				b.Fatal(err)
			}
			terms.add(p)
			var plan *grid.Plan
			for b.Loop() {
				plan = solveMarket(b, p, pricing.Options{})
			}
			base := scheduler.Base(p)
			b.ReportMetric(base.NetRevenue, "base_net")
			b.ReportMetric(plan.NetRevenue, "net")
			b.ReportMetric(plan.Bound, "bound")
			b.ReportMetric(base.PeakKW, "base_kW")
			b.ReportMetric(plan.PeakKW, "kW")
		})
	}
}
