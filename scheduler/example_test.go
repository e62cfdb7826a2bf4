package scheduler_test

import (
	"fmt"

	"offpeak/grid"
	"offpeak/scheduler"
)

// Prices that fall at a car's delay cost make every slot cost it the same, so the provider
// may choose a run with a low peak.
func ExampleRespond() {
	p := &grid.Problem{
		Slots: 6, SlotMinutes: 60, PriceMax: grid.Series{0.30}, PeakCost: 0.5,
		Households: []grid.Household{{ID: "no-7", Devices: []grid.Device{
			{ID: "car", Kind: grid.Preemptive, To: 6, EnergyKWh: 12, MinKW: 3, MaxKW: 7, DelayCost: 0.01},
		}}},
	}
	plan := scheduler.Respond(p, []float64{0.30, 0.29, 0.28, 0.27, 0.26, 0.25})

	fmt.Println("base case:", scheduler.Base(p).Households[0].Devices[0].PowerKW)
	fmt.Println("guided:", plan.Households[0].Devices[0].PowerKW)
	fmt.Println("fault:", scheduler.Verify(p, plan))
	// Output:
	// base case: [7 5]
	// guided: [3 3 3 3]
	// fault: <nil>
}
