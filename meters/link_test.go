package meters

import (
	"context"
	"encoding/json"
	"testing"
	"time"
)

const patience = time.Minute

func openBroker(t *testing.T, config Config, options Options) *Broker {
	t.Helper()
	if config.Listen == "" && config.URL == "" {
		config.Listen = "127.0.0.1:0"
	}
	if options.StoreDir == "" {
		options.StoreDir = t.TempDir()
	}
	b, err := Open(config, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

func openLink(t *testing.T, b *Broker) *Link {
	t.Helper()
	link := b.Link("elm")
	t.Cleanup(link.Close)
	next(t, link.Connects())
	return link
}

func dial(t *testing.T, endpoint Endpoint, meter string, handlers Handlers) *Client {
	t.Helper()
	c, err := Dial(t.Context(), endpoint, "elm", meter, handlers)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func next[T any](t *testing.T, c <-chan T) T {
	t.Helper()
	select {
	case v := <-c:
		return v
	case <-time.After(patience):
		t.Fatal("nothing came")
		panic("unreachable")
	}
}

// acceptAll answers every request as a daemon would, until the test ends.
func acceptAll(t *testing.T, link *Link) {
	go func() {
		for {
			select {
			case <-link.Ready():
			case <-t.Context().Done():
				return
			}
			for _, m := range link.Take() {
				receipt := Receipt{Status: Accepted}
				_ = json.Unmarshal(m.Payload, &receipt)
				_ = link.Publish(t.Context(), receipt.To("elm", m.Meter))
				m.Ack()
			}
		}
	}()
}

func request(t *testing.T, c *Client, payload string) Receipt {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	receipt, err := c.Request(ctx, []byte(payload))
	if err != nil {
		t.Fatal(err)
	}
	return receipt
}

func TestRequestGetsReceiptAndScheduleIsRetained(t *testing.T) {
	b := openBroker(t, Config{}, Options{Authenticate: func(_, _, secret string) bool { return secret == "s" }})
	link := openLink(t, b)
	acceptAll(t, link)
	if err := link.Publish(t.Context(), Schedule{Plan: "p1"}.To("elm", "h1")); err != nil {
		t.Fatal(err)
	}
	schedules := make(chan Schedule, 4)
	c := dial(t, Endpoint{URL: b.URL(), Password: "s"}, "h1", Handlers{Schedule: func(s Schedule) { schedules <- s }})
	if got := request(t, c, `{"id":"ev"}`); got.Status != Accepted {
		t.Errorf("receipt = %+v", got)
	}
	if got := next(t, schedules); got.Plan != "p1" || got.Devices == nil {
		t.Errorf("schedule = %+v, want plan p1 with an empty list", got)
	}
}
