package meters

import (
	"encoding/json"
	"errors"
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

// dial connects meter h1.
func dial(t *testing.T, b *Broker, handlers Handlers) *Client {
	t.Helper()
	c, err := Dial(t.Context(), Endpoint{URL: b.URL()}, "elm", "h1", handlers)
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

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("error = %v, want %v", got, want)
	}
}
