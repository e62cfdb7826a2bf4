package scheduler_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/scheduler"
)

// Place has a fast path for a divisible device, and PlaceHousehold takes the general one.
func TestPlaceAgreesWithPlaceHousehold(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		p, prices, loadKW, car := tiedEvening()
		car.EnergyKWh, car.MinKW, car.MaxStarts = 0.001+100*random.Float64(), []float64{0, 1.38, car.MaxKW}[seed%3], random.IntN(3)
		for range random.IntN(4) {
			prices[random.IntN(p.Slots)] = 0.2
		}
		h := grid.Household{ID: "h", Devices: []grid.Device{car}}
		general, err := scheduler.PlaceHousehold(p, prices, loadKW, &h, nil)
		if err != nil {
			t.Fatal(err)
		}
		run := scheduler.Place(p, prices, loadKW, &car)
		p.Households, p.OtherLoadKW = []grid.Household{h}, loadKW
		var peaksKW []float64
		for _, run := range []grid.Run{run, general[0]} {
			plan := &grid.Plan{Prices: prices, Households: []grid.Schedule{{ID: h.ID, Devices: []grid.Run{run}}}}
			scheduler.Score(p, plan)
			if err := scheduler.Verify(p, plan); err != nil {
				t.Errorf("seed %d: %v", seed, err)
			}
			if slices.ContainsFunc(run.PowerKW, func(kw float64) bool { return device.Short(kw, 1e-3) }) {
				t.Errorf("seed %d: residue in %v", seed, run.PowerKW)
			}
			peaksKW = append(peaksKW, plan.PeakKW)
		}
		if math.Abs(peaksKW[0]-peaksKW[1]) > 1e-6 || car.MinKW == 0 && car.MaxStarts == 0 && !device.SameRun(&car, &run, &general[0], 1e-6) {
			t.Errorf("seed %d: Place gives %v, and PlaceHousehold %v", seed, run, general[0])
		}
	}
}
