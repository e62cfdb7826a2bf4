package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"offpeak/internal/gateway/mapping"
	"offpeak/meters"
)

const (
	// homeKeepAlive makes the broker send the wills within 45 s of the gateway's host dying.
	homeKeepAlive = 30 * time.Second
	homeTimeout   = 10 * time.Second
	firstRetry    = 100 * time.Millisecond
	longestRetry  = 10 * time.Second
)

// homeLink is one connection to the home's broker. Everything goes at QoS 0, so
// that no command outlives its moment in a queue; a device's state shows what was lost.
type homeLink struct {
	endpoint meters.Endpoint
	clientID string
	log      *slog.Logger
	// will has no Topic if there is none.
	will    mapping.Message
	topics  []string
	receive func(topic string, payload []byte, retained bool)
	// lost, if set, is called between a connection's end and the next one.
	lost func()

	// client is set once it has subscribed, so that it hears the answer to any command.
	client atomic.Pointer[mqtt.Client]
}

// start keeps the link up until the result is called, which leaves without the will.
func (l *homeLink) start() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { persist(ctx, l.log, "no connection to the home's broker; trying again", l.serve) })
	return func() {
		cancel()
		running.Wait()
	}
}

// serve returns nil once ctx ends, or else why the connection failed.
func (l *homeLink) serve(ctx context.Context) error {
	address, err := parseURL(l.endpoint.URL)
	if err != nil {
		return err
	}
	lost := make(chan error, 1)
	options := mqtt.NewClientOptions().AddBroker(address.String()).SetClientID(l.clientID).
		SetUsername(l.endpoint.Username).SetPassword(l.endpoint.Password).SetTLSConfig(l.endpoint.TLS).
		SetLogger(slog.New(slog.DiscardHandler)).SetProtocolVersion(4).SetAutoReconnect(false).
		SetKeepAlive(homeKeepAlive).SetConnectTimeout(homeTimeout).SetWriteTimeout(homeTimeout).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { lost <- err }).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) { l.receive(m.Topic(), m.Payload(), m.Retained()) })
	if l.will.Topic != "" {
		options.SetWill(l.will.Topic, l.will.Payload, 0, l.will.Retain)
	}
	client := mqtt.NewClient(options)
	if err := await(client.Connect()); err != nil {
		return err
	}
	const quiesceMillis = 1000
	defer client.Disconnect(quiesceMillis)
	if err := subscribe(client, l.topics); err != nil {
		return err
	}
	l.client.Store(&client)
	defer l.client.Store(nil)
	select {
	case err := <-lost:
		l.client.Store(nil)
		if l.lost != nil {
			l.lost()
		}
		return err
	case <-ctx.Done():
		return nil
	}
}

func subscribe(client mqtt.Client, topics []string) error {
	const refused = 0x80 // reported in the result, with no error
	if len(topics) == 0 {
		return nil
	}
	filters := map[string]byte{}
	for _, topic := range topics {
		filters[topic] = 0
	}
	token := client.SubscribeMultiple(filters, nil)
	if err := await(token); err != nil {
		return err
	}
	for topic, code := range token.(*mqtt.SubscribeToken).Result() {
		if code == refused {
			return fmt.Errorf("the broker refused the subscription to %s", topic)
		}
	}
	return nil
}

// publish drops what cannot be sent: each new connection begins by sending everything again.
func (l *homeLink) publish(messages ...mapping.Message) {
	for _, m := range messages {
		if client := l.client.Load(); client == nil || await((*client).Publish(m.Topic, 0, m.Retain, m.Payload)) != nil {
			return
		}
	}
}

func await(token mqtt.Token) error {
	if !token.WaitTimeout(2 * homeTimeout) {
		return errors.New("the broker does not answer")
	}
	return token.Error()
}

// persist calls try, ever less often, until it succeeds or ctx ends. It logs a failure
// unless it is the one before.
func persist(ctx context.Context, log *slog.Logger, complaint string, try func(context.Context) error) {
	var logged string
	for delay := firstRetry; ; delay = min(2*delay, longestRetry) {
		began := time.Now()
		err := try(ctx)
		if err == nil || ctx.Err() != nil {
			return
		}
		if time.Since(began) > time.Minute { // it was working
			delay, logged = firstRetry, ""
		}
		if err.Error() != logged {
			logged = err.Error()
			log.Warn(complaint, "error", err)
		}
		if !pause(ctx, delay) {
			return
		}
	}
}

// pause reports whether ctx is still live after d.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
