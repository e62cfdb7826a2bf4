package pricing_test

import (
	"context"
	"fmt"
	"log"

	"offpeak/grid"
	"offpeak/pricing"
)

// Two appliances would both start at once. A discount of 1 in the second hour makes the
// patient one wait: that costs the provider 5, and saves it 5 kW of peak at 10 each.
func ExampleSolve() {
	problem := &grid.Problem{
		Slots: 3, SlotMinutes: 60, PriceMax: grid.Series{10}, PeakCost: 10,
		Households: []grid.Household{{ID: "home", Devices: []grid.Device{
			{ID: "dryer", Kind: grid.NonPreemptive, To: 3, ProfileKW: []float64{5}, DelayCost: 1},
			{ID: "oven", Kind: grid.NonPreemptive, To: 3, ProfileKW: []float64{5}, DelayCost: 9},
		}}},
	}
	plan, err := pricing.Solve(context.Background(), problem, pricing.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("prices %.2f, peak %g kW, net revenue %.2f\n", plan.Prices, plan.PeakKW, plan.NetRevenue)
	for _, run := range plan.Households[0].Devices {
		fmt.Println(run.ID, "starts in slot", run.Start)
	}
	// Output:
	// prices [10.00 9.00 10.00], peak 5 kW, net revenue 45.00
	// dryer starts in slot 1
	// oven starts in slot 0
}
