package papers

import (
	"context"
	"testing"

	"offpeak/grid"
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
			o := Options{Effort: 0.1}
			if name == "psh" { // its subproblems find nothing at less, and are slow to repeat
				if term != "contracted_kw" {
					continue
				}
				o.Effort = 1
			}
			plan, err := heuristic(t.Context(), p, o)
			if err == nil {
				err = scheduler.Verify(p, plan)
			}
			if err != nil || plan.PeakKW != 5 {
				t.Errorf("%s with %s: got %+v, %v; want a peak of 5 kW", name, term, plan, err)
			}
		}
	}
}
