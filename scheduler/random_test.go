package scheduler_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/scheduler"
)

// oddProblem has devices from watts to megawatts, with every limit, in any market, and prices
// that tie, dip and go below zero.
func oddProblem(seed uint64) (*grid.Problem, []float64) {
	random := rand.New(rand.NewPCG(seed, 7))
	pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	slots, size, ceiling := 2+random.IntN(30), pick(0.003, 1, 1, 1, 1000), pick(0, 0.3, 0.3, 0.3, 900)
	p := &grid.Problem{
		Slots: slots, SlotMinutes: int(pick(5, 15, 60)), PriceMin: grid.Series{-ceiling}, PriceMax: grid.Series{ceiling},
		PeakCost: pick(0, 2*ceiling), Spot: grid.Series{ceiling / 3},
	}
	delayCost, prices := pick(0, ceiling/100), make([]float64, slots)
	for t := range prices {
		prices[t] = ceiling*pick(1, 1, 1, 1, 1, 0.9, 0.9*random.Float64(), -0.2) - delayCost*p.Hours()*float64(t)
		p.OtherLoadKW = append(p.OtherLoadKW, size*(8*random.Float64()-2))
	}
	market := random.IntN(5)
	for i := range 1 + random.IntN(4) {
		h := grid.Household{ID: fmt.Sprint(i)}
		for j := range 1 + random.IntN(3) {
			d := grid.Device{ID: fmt.Sprint(j), Kind: grid.Preemptive, From: random.IntN(slots / 2), DelayCost: delayCost * pick(1, 1, 1, 1.7)}
			d.To = slots - random.IntN(slots/2)
			if random.IntN(4) == 0 {
				d.Kind, d.ProfileKW = grid.NonPreemptive, []float64{2.1 * size, pick(0, 0.4) * size}
			} else {
				d.MaxKW, d.MaxStarts = size*pick(2, 3.7, 7.4), int(pick(0, 0, 1, 2))
				d.MinKW = pick(0, 1.38*size, d.MaxKW)
				d.EnergyKWh = d.MaxKW * p.Hours() * pick(1, 0.001, float64(d.To-d.From)*(0.01+random.Float64())/2)
			}
			h.Devices = append(h.Devices, d)
		}
		if market == 1 || market == 2 {
			h.ContractedKW, h.BaseLoadKW = grid.Series{size * pick(8, 9.2, 12)}, make(grid.Series, slots)
			h.BaseLoadKW[random.IntN(slots)] = 7 * size
		}
		p.Households = append(p.Households, h)
	}
	switch market {
	case 2, 3:
		p.CompetitorPrice = [][]float64{prices, {0.92 * ceiling}}[random.IntN(2)]
	case 4:
		p.PriceMax, p.Incentives = prices, &grid.Incentives{DiscomfortLimit: new(size * delayCost * pick(0, 1, 10, 1e6))}
	}
	return p, prices
}

func TestResponsesToOddProblemsVerify(t *testing.T) {
	const problems = 400
	fitting := 0
	for seed := range uint64(problems) {
		p, prices := oddProblem(seed)
		if err := p.Validate(); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if scheduler.Fits(p) != nil {
			continue
		}
		fitting++
		plans := map[string]*grid.Plan{"base": scheduler.Base(p), "guided": scheduler.Respond(p, prices)}
		if p.Incentives == nil {
			free := scheduler.Respond(response.WithoutLimits(p), prices)
			finished, err := response.Finish(p, free, response.Finishing{})
			if err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			plans["finished"], plans["placed"] = finished, scheduler.NewPlan(p, prices)
			for i := range p.Households {
				plans["placed"].Households[i].Devices, err = scheduler.PlaceHousehold(p, prices, p.OtherLoadKW, &p.Households[i], nil)
				if err != nil {
					t.Errorf("seed %d: %v", seed, err)
				}
			}
		}
		for name, plan := range plans {
			scheduler.Score(p, plan)
			if err := scheduler.Verify(p, plan); err != nil {
				t.Errorf("seed %d, %s: %v", seed, name, err)
			}
		}
	}
	if fitting < problems*3/4 {
		t.Errorf("only %d problems fit", fitting)
	}
}

// The search for these households' limits is cut off, so their runs are not always the cheapest.
func TestBusyHouseholdsVerify(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 8))
		p := &grid.Problem{Slots: 36, SlotMinutes: 60, PeakCost: 0.5}
		h := grid.Household{ID: "h"}
		for range p.Slots {
			p.PriceMax = append(p.PriceMax, 0.2+0.02*float64(random.IntN(4)))
			h.ContractedKW = append(h.ContractedKW, float64(5+2*random.IntN(2)))
			p.OtherLoadKW = append(p.OtherLoadKW, 10*random.Float64())
		}
		for j := range 6 {
			d := grid.Device{ID: fmt.Sprint(j), Kind: grid.Preemptive, From: random.IntN(10), To: 36 - random.IntN(10), MaxStarts: random.IntN(3)}
			d.EnergyKWh, d.MaxKW, d.DelayCost = 3+12*random.Float64(), 2+2.5*random.Float64(), 0.001*float64(random.IntN(2))
			d.MinKW = []float64{1.38, d.MaxKW}[random.IntN(2)]
			h.Devices = append(h.Devices, d)
		}
		p.Households = []grid.Household{h}
		if scheduler.Fits(p) != nil {
			continue
		}
		for _, plan := range []*grid.Plan{scheduler.Base(p), scheduler.Respond(p, p.PriceMax)} {
			if err := scheduler.Verify(p, plan); err != nil {
				t.Errorf("seed %d: %v", seed, err)
			}
		}
	}
}
