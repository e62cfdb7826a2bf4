package mip_test

import (
	"context"
	"fmt"
	"log"

	"offpeak/mip"
)

// A home has 9 kW to share. The oven earns 5 and takes 4 kW or nothing; the car earns 1 for
// each kW, up to 7.
func ExampleSolve() {
	model := mip.Model{Maximize: true}
	oven, carKW := model.Binary(5), model.Continuous(0, 7, 1)
	model.AtMost(9, oven.Times(4), carKW.Times(1))

	result, err := mip.Solve(context.Background(), &model, mip.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: oven %.0f, car %.1f kW, earning %.1f\n", result.Status, result.Values[oven], result.Values[carKW], result.Objective)
	// Output: optimal: oven 1, car 5.0 kW, earning 10.0
}
