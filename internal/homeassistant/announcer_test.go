package homeassistant

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/meters"
)

const carDeleted = `"start_car":{"platform":"sensor"}`

var noon = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)

func noPrices(string) *meters.Prices { return &meters.Prices{Currency: "EUR"} }

func hours(n float64) time.Time { return noon.Add(time.Duration(n * float64(time.Hour))) }

// withCar charges from 13:00 to 15:00 and from 16:00 to 17:00.
func withCar(id string) cycle.Household {
	run := &cycle.Schedule{Kind: grid.Preemptive, Start: hours(1), End: hours(5), SlotMinutes: 60, PowerKW: []float64{7, 3, 0, 7}}
	return cycle.Household{Meter: "h1", Requests: []cycle.Entry{{Request: cycle.Request{ID: id}, Schedule: run}}}
}

// sent returns the payloads that are due, joined.
func sent(a *Announcer, h cycle.Household, now time.Time) string {
	a.TouchAll()
	batch, _ := a.Take(1, func(string) (cycle.Household, bool) { return h, true }, noPrices, now)
	var payloads strings.Builder
	for _, message := range batch {
		payloads.Write(message.Payload)
	}
	return payloads.String()
}

func TestTheStartMovesOnWhenItsBurstIsOver(t *testing.T) {
	a, h := New("elm"), withCar("car")
	a.Add(h, noon)
	for _, step := range []struct {
		hour float64
		want string
	}{
		{0, `"start_car":{"start":"2026-03-02T13:00:00Z","end":"2026-03-02T15:00:00Z"}`},
		{1, ""},
		{2.9, ""},
		{3, `"start_car":{"start":"2026-03-02T16:00:00Z","end":"2026-03-02T17:00:00Z"}`},
		{5, carDeleted},
	} {
		if got := sent(a, h, hours(step.hour)); !strings.Contains(got, step.want) || step.want == "" && got != "" {
			t.Errorf("after %g hours, got %q, want %q", step.hour, got, step.want)
		}
	}
}

func TestOnlyThePriceGoesUnavailableWithTheDaemon(t *testing.T) {
	var config struct {
		Availability string `json:"availability_topic"`
		Components   map[string]map[string]string
	}
	if err := json.Unmarshal(describe("elm", withCar("car"), nil, &meters.Prices{}, noon).config, &config); err != nil {
		t.Fatal(err)
	}
	price, start := config.Components["price"], config.Components["start_car"]
	if config.Availability != "" || start["unique_id"] != "offpeak:h1@elm:start_car" || start["availability_topic"] != "" ||
		price["availability_topic"] != "offpeak/v1/elm/status" {
		t.Errorf("got %+v", config)
	}
}

func TestADeletionGoesOutHoweverLateAndIsThenForgotten(t *testing.T) {
	a, gone := New("elm"), cycle.Household{Meter: "h1"}
	a.Add(withCar("car"), noon)
	if got := sent(a, gone, hours(100)); !strings.Contains(got, carDeleted) {
		t.Errorf("got %s", got)
	}
	if got := sent(a, gone, hours(101)); got == "" || strings.Contains(got, "car") {
		t.Errorf("got %q", got)
	}
}

func TestEverNewIDsDoNotGrowTheMessageWithoutBound(t *testing.T) {
	a := New("elm")
	a.Add(cycle.Household{Meter: "h1"}, noon)
	var last string
	for i := range 2 * mostDevicesKept {
		last = sent(a, withCar(fmt.Sprint("car", i)), noon)
	}
	if entities := strings.Count(last, `"platform"`); entities > mostDevicesKept+2 {
		t.Errorf("the message has %d entities", entities)
	}
}

func TestManyHouseholdsGoOutInSteps(t *testing.T) {
	a, topics := New("elm"), map[string]bool{}
	for i := range 5 {
		a.Add(cycle.Household{Meter: fmt.Sprint("h", i)}, noon)
	}
	steps := 0
	for more := true; more; steps++ {
		var batch []meters.Publication
		batch, more = a.Take(2, func(meter string) (cycle.Household, bool) { return cycle.Household{Meter: meter}, true }, noPrices, noon)
		for _, message := range batch {
			topics[message.Topic] = true
		}
	}
	if steps != 3 || len(topics) != 10 {
		t.Errorf("got %d steps and the topics %v", steps, topics)
	}
}

func TestAStoresSensorsFollowItsSlotsAndGoWithIt(t *testing.T) {
	run := &cycle.Schedule{Kind: grid.Storage, Start: noon, End: hours(2), SlotMinutes: 60, PowerKW: []float64{3, -0.5}}
	run.Level = []float64{55, 50}
	r := cycle.Request{ID: "cellar_2026-03-02", Kind: grid.Storage, Deadline: hours(2), MaxKW: 3}
	r.Battery = &cycle.Battery{CapacityKWh: 10, Percent: new(28.0)}
	a, h := New("elm"), cycle.Household{Meter: "h1", Requests: []cycle.Entry{{Request: r, Standing: "cellar", Schedule: run}}}
	a.Add(h, noon)
	for hour, want := range []string{
		`"name":"cellar scheduled level","unit_of_measurement":"%"`,
		`"stores":{"scheduled_power_cellar":{"power_kw":-0.5,"level":50}}`,
		`"scheduled_level_cellar":{"platform":"sensor"},"scheduled_power_cellar":{"platform":"sensor"}`,
	} {
		if got := sent(a, h, hours(float64(hour))); !strings.Contains(got, want) {
			t.Errorf("after %d hours, got %s, want %s", hour, got, want)
		}
	}
}
