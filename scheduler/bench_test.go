package scheduler_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/scheduler"
)

// tiedEvening returns a car for which all slots tie, and a feeder's load with a valley.
func tiedEvening() (p *grid.Problem, prices, loadKW []float64, car grid.Device) {
	p = &grid.Problem{Slots: 144, SlotMinutes: 15, PriceMax: grid.Series{0.3}}
	for t := range p.Slots {
		loadKW = append(loadKW, 40+15*math.Cos(float64(t)/12)+2*math.Sin(float64(t*t)))
	}
	car = grid.Device{ID: "car", Kind: grid.Preemptive, From: 10, To: 66, EnergyKWh: 20, MaxKW: 7.4}
	return p, slices.Repeat([]float64{0.3}, p.Slots), loadKW, car
}

func BenchmarkPlace(b *testing.B) {
	p, prices, loadKW, car := tiedEvening()
	smoothKW := make([]float64, p.Slots)
	for t := range smoothKW {
		smoothKW[t] = 40 + 15*math.Cos(float64(t)/12)
	}
	raggedKW := slices.Clone(loadKW)
	for t := 0; t < p.Slots; t += 3 {
		raggedKW[t] += 10
	}
	for name, loadKW := range map[string][]float64{"smooth": smoothKW, "noisy": loadKW, "ragged": raggedKW} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				scheduler.Place(p, prices, loadKW, &car)
			}
		})
	}
}

func BenchmarkPlaceHousehold(b *testing.B) {
	p, prices, loadKW, car := tiedEvening()
	dishes := grid.Device{ID: "dishes", Kind: grid.NonPreemptive, From: 12, To: 60, ProfileKW: []float64{2, 0.3, 0.3, 2}}
	h := &grid.Household{ID: "h", ContractedKW: grid.Series{9}, Devices: []grid.Device{car, dishes}}
	for b.Loop() {
		if _, err := scheduler.PlaceHousehold(p, prices, loadKW, h, nil); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkVerifyIncentives(b *testing.B) {
	p, _, _, car := tiedEvening()
	p.Incentives, p.PriceMax = &grid.Incentives{DiscomfortLimit: new(0.25)}, nil
	for t := range p.Slots {
		p.PriceMax = append(p.PriceMax, []float64{0.34, 0.28, 0.22}[t/20%3])
	}
	for i := range 200 {
		car.From, car.EnergyKWh, car.DelayCost = i%17, float64(5+i%23), 0.002*float64(1+i%5)
		dishes := grid.Device{ID: "dishes", Kind: grid.NonPreemptive, From: i % 29, To: 60, ProfileKW: []float64{2, 0.3, 0.3, 2}, DelayCost: 0.01}
		p.Households = append(p.Households, grid.Household{ID: fmt.Sprint(i), Devices: []grid.Device{car, dishes}})
	}
	plan := scheduler.Base(p)
	for b.Loop() {
		if err := scheduler.Verify(p, plan); err != nil {
			b.Fatal(err)
		}
	}
}
