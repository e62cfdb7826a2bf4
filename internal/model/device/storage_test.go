package device

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"offpeak/grid"
)

const testSlots, testHours = 12, 0.5

// drawStore returns a valid store that uses any of the keys.
func drawStore(random *rand.Rand, discharges bool) grid.Device {
	maybe := func(most float64) float64 { return float64(random.IntN(2)) * most * random.Float64() }
	series := func(least, most float64) (s grid.Series) {
		for range 1 + (testSlots-1)*random.IntN(2) {
			s = append(s, least+maybe(most-least))
		}
		return s
	}
	for {
		d := grid.Device{ID: "store", Kind: grid.Storage, From: random.IntN(3), To: testSlots - random.IntN(3), MaxKW: 1 + maybe(3), Store: &grid.Store{
			CapacityKWh: series(3, 6), MinKWh: series(0, 2), StartKWh: new(maybe(3)), LossPerHour: maybe(0.1), DrawKW: series(0, 1),
			Efficiency: series(1, 3), TargetKWh: series(1, 7), TargetCost: maybe(0.05),
		}}
		if discharges {
			d.DischargeKW, d.Efficiency = 1+maybe(2), grid.Series{1 - maybe(0.2)}
		}
		if d.Validate(testSlots, testHours) == nil {
			return d
		}
	}
}

// drawPrices returns prices with many ties, of which some may be negative.
func drawPrices(random *rand.Rand) (prices []float64) {
	lowest := 0.1 * float64(random.IntN(4)-1)
	for range testSlots {
		prices = append(prices, lowest+0.05*float64(random.IntN(5)))
	}
	return prices
}

func TestDevicesApartCostWhatTheSolverFinds(t *testing.T) {
	p := &grid.Problem{Slots: testSlots, SlotMinutes: 60 * testHours, PriceMax: grid.Series{0.4}}
	others := []grid.Device{
		{ID: "car", Kind: grid.Preemptive, From: 2, To: 11, EnergyKWh: 3, MaxKW: 2, DelayCost: 0.01},
		{ID: "dishes", Kind: grid.NonPreemptive, To: 8, ProfileKW: []float64{1, 0.5}, DelayCost: 0.02},
		{ID: "laundry", Kind: grid.Phased, From: 1, To: 12, DelayCost: 0.005, Task: &grid.Task{
			SkipCost: new(0.3), Phases: []grid.Phase{{ProfileKW: []float64{1, 0.2}}, {ProfileKW: []float64{2}, MaxPauseSlots: 3}},
		}},
	}
	found := map[int]int{}
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 0))
		h := grid.Household{BaseLoadKW: grid.Series{random.Float64()}, Devices: []grid.Device{drawStore(random, seed%4 > 0)}}
		if seed%2 == 1 {
			h.Devices = append(append(h.Devices, drawStore(random, false)), others...)
		}
		c, b := NewChooser(p, drawPrices(random)), BudgetsOf(p, &h)
		runs, cheapest := c.apart(h.Devices, b, nil)
		if !cheapest {
			continue
		}
		found[len(runs)]++
		strict := Join(h.Devices, b, testSlots, testHours).Strict()
		costs := c.objective(strict, b, nil)
		values, err := c.solve(strict, costs)
		extra := 0.0
		for i, value := range values {
			extra -= value * costs[i] / costUnits * c.scale * testHours
		}
		for j := range runs {
			extra += c.Cost(&h.Devices[j], &runs[j])
			err = errors.Join(err, Check(&h.Devices[j], &runs[j], testHours))
		}
		if err != nil || math.Abs(extra) > 2e-6 {
			t.Errorf("seed %d: the runs cost %g more than the solver's: %v", seed, extra, err)
		}
		alone, terms := &h.Devices[0], c.terms(b, nil)
		terms.FloorKW = b.FloorKW
		if least := Least(alone, testHours, terms); len(runs) == 1 && math.Abs(least-c.Cost(alone, &runs[0])) > 1e-6 {
			t.Errorf("seed %d: the run costs %g, and its limit is %g", seed, c.Cost(alone, &runs[0]), least)
		}
	}
	if found[1] < 150 || found[5] < 50 {
		t.Errorf("of 200 each, only %d lone stores and %d homes needed no solver", found[1], found[5])
	}
}
