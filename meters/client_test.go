package meters

import (
	"log/slog"
	"slices"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

func TestRequestIsResentUntilItsOwnReceipt(t *testing.T) {
	t.Parallel()
	b := openBroker(t, Config{Anonymous: true}, Options{})
	link := openLink(t, b)
	meter := dial(t, b, Handlers{})
	answer := make(chan Receipt, 1)
	go func() {
		receipt, _ := meter.Request(t.Context(), []byte(`{"id":"ev","revision":2}`))
		answer <- receipt
	}()
	take(t, link, 2)
	want := Receipt{ID: "ev", Status: Rejected, Reason: "too much", Revision: 2}
	for _, receipt := range []Receipt{{ID: "wash", Status: Accepted}, {ID: "ev", Status: Accepted, Revision: 1}, {ID: "ev", Status: Cancelled}, want} {
		must(t, link.Publish(t.Context(), receipt.To("elm", "h1")))
	}
	if got := next(t, answer); got != want {
		t.Errorf("receipt = %+v, want %+v", got, want)
	}
}

func TestReadingArrives(t *testing.T) {
	b := openBroker(t, Config{Anonymous: true}, Options{})
	link := openLink(t, b)
	start := time.Date(2027, 1, 5, 18, 0, 0, 0, time.UTC)
	sent := Reading{Start: start, End: start.Add(time.Hour), KWh: 2}
	must(t, dial(t, b, Handlers{}).Report(t.Context(), sent))
	m := take(t, link, 1)[0]
	if got, err := ParseReading(m.Payload); err != nil || got != sent || m.Kind != KindReading {
		t.Errorf("got %s %+v, %v", m.Kind, got, err)
	}
}

// delivery is a request as a broker delivers it.
type delivery struct {
	mqtt.Message
	meter, payload string
	again          bool
}

func (d delivery) Topic() string   { return MeterTopic("elm", d.meter, KindRequest) }
func (d delivery) Payload() []byte { return []byte(d.payload) }
func (d delivery) Duplicate() bool { return d.again }
func (delivery) Retained() bool    { return false }
func (delivery) Ack()              {}

func idleLink() *Link {
	return &Link{site: "elm", log: slog.New(slog.DiscardHandler), inbox: inbox{ready: make(chan struct{}, 1)}}
}

func TestLateRedeliveryDoesNotUndoACancel(t *testing.T) {
	link := idleLink()
	receive := link.receiver()
	receive(nil, delivery{meter: "h1", payload: "cancel"})
	receive(nil, delivery{meter: "h1", payload: "stale", again: true})
	receive(nil, delivery{meter: "h2", payload: "interrupted", again: true})
	var got []string
	for _, m := range link.Take() {
		got = append(got, string(m.Payload))
	}
	if want := []string{"cancel", "interrupted"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestFloodIsBoundedAndNeverBlocks(t *testing.T) {
	link := idleLink()
	receive := link.receiver()
	const room = maxInboxBytes / messageOverhead
	for range room + 10 {
		receive(nil, delivery{meter: "h1"})
	}
	if got := len(take(t, link, room)); got != room || link.Dropped() != 10 {
		t.Errorf("kept %d and dropped %d, want %d and 10", got, link.Dropped(), room)
	}
}
