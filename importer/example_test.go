package importer_test

import (
	"fmt"
	"log"
	"time"

	"offpeak/importer"
)

func ExampleReadPrices() {
	series, err := importer.ReadPrices("../samples/prices.csv", importer.Options{Column: "North"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(series.Report.Unit)

	// The file is hourly, and the site has slots of half an hour.
	pricesPerKWh, gaps := series.Slots(series.Intervals[0].Start, 30*time.Minute, 3)
	fmt.Println(pricesPerKWh, series.Currency, "with", len(gaps), "gaps")
	// Output:
	// EUR/MWh, as the title says
	// [0.05551 0.05551 0.04927] EUR with 0 gaps
}

func ExampleReadRequests() {
	list, err := importer.ReadRequests("testdata/start-stop-counts.csv", importer.Options{TimeZone: "Europe/Berlin"})
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range list.Requests {
		fmt.Println(r.Meter, r.EnergyKWh, "kWh within", r.Deadline.Sub(r.Earliest))
	}
	for _, warning := range list.Report.Warnings {
		fmt.Println(warning)
	}
	// Output:
	// box1 12.25 kWh within 13h30m0s
	// box1 20.5 kWh within 12h30m0s
	// the file gives no full unit for "Stop Value", so Wh was assumed, as no car takes so many kWh; if not, set `unit`
}
