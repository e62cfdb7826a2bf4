package grid_test

import (
	"fmt"

	"offpeak/grid"
)

func ExampleParseProblem() {
	p, err := grid.ParseProblem([]byte(`{"slots": 24, "slot_minutes": 15, "price_max": 0.30,
	 "households": [{"id": "no-7", "devices": [
	   {"id": "heater", "kind": "preemptive", "power_kw": 3, "duration_minutes": 120, "from": 0, "to": 24}]}]}`))
	if err != nil {
		fmt.Println(err)
		return
	}
	heater := p.Households[0].Devices[0]
	fmt.Printf("%g kWh, at %g to %g kW\n", heater.Energy(p.Hours()), heater.MinKW, heater.MaxKW)

	heater.To = 4
	fmt.Println(heater.Validate(p.Slots, p.Hours()))
	// Output:
	// 6 kWh, at 3 to 3 kW
	// energy_kwh: 6 asked for, but at most 3 kWh fit in the window
}
