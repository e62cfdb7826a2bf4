package meters_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"offpeak/meters"
)

// A meter sends a request through the embedded broker, and the daemon's end answers it.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "offpeak")
	panicIf(err)
	defer os.RemoveAll(dir)
	broker, err := meters.Open(meters.Config{Listen: "127.0.0.1:0", Anonymous: true}, meters.Options{StoreDir: dir})
	panicIf(err)
	defer broker.Close()

	// The daemon's end. A real daemon stores the request before it answers.
	link := broker.Link("elm")
	defer link.Close()
	<-link.Connects()
	go func() {
		<-link.Ready()
		for _, message := range link.Take() {
			var request struct{ ID string }
			panicIf(json.Unmarshal(message.Payload, &request))
			receipt := meters.Receipt{ID: request.ID, Status: meters.Accepted}
			_ = link.Publish(ctx, receipt.To("elm", message.Meter)) // a meter that gets no receipt asks again
			message.Ack()
		}
	}()

	// The meter's end.
	meter, err := meters.Dial(ctx, meters.Endpoint{URL: broker.URL()}, "elm", "h1", meters.Handlers{})
	panicIf(err)
	defer meter.Close()
	receipt, err := meter.Request(ctx, []byte(`{"id": "car", "kind": "preemptive", "energy_kwh": 12, "max_kw": 7.4,
		"earliest": "2026-03-16T18:00:00+01:00", "deadline": "2026-03-17T07:00:00+01:00"}`))
	panicIf(err)
	fmt.Println(receipt.ID, receipt.Status)
	// Output: car accepted
}

func panicIf(err error) {
	if err != nil {
		panic(err)
	}
}
