package meters

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/url"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

var (
	// ErrOffline means that there is no connection, or that it ended before the broker confirmed a message.
	ErrOffline = errors.New("not connected to the broker")
	// ErrRefused means that the broker turned down a login or a subscription.
	ErrRefused = errors.New("refused by the broker")
)

const (
	answerTimeout = 30 * time.Second // for any answer from the broker
	dialTimeout   = 10 * time.Second
	firstRetry    = 100 * time.Millisecond
)

// connection is one network connection, with a paho client that is never reused.
//
// paho's automatic reconnect is off, because across one it reports success for
// messages that no broker confirmed and forgets its subscriptions.
type connection struct {
	client mqtt.Client
	ctx    context.Context // ends, with the cause, when the connection does
	fail   context.CancelCauseFunc
}

// connect takes options with a client id and the default handler, which must be in
// place by now: a resumed backlog arrives before any subscription is confirmed.
func connect(ctx context.Context, endpoint Endpoint, to node, options *mqtt.ClientOptions, packetLimit int) (*connection, error) {
	dialing, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	socket, err := to.dial(dialing, endpoint.TLS)
	if err != nil {
		return nil, err
	}
	c := new(connection)
	c.ctx, c.fail = context.WithCancelCause(context.Background())
	context.AfterFunc(c.ctx, func() { _ = socket.Close() })

	if endpoint.Username == "" && endpoint.Password != "" {
		endpoint.Username = options.ClientID
	}
	c.client = mqtt.NewClient(options.
		AddBroker("tcp://" + to.address()).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return clip(socket, packetLimit), nil }).
		SetUsername(endpoint.Username).
		SetPassword(endpoint.Password).
		SetLogger(slog.New(slog.DiscardHandler)). // the default formats what it throws away
		SetProtocolVersion(4).
		SetAutoReconnect(false).
		SetConnectTimeout(answerTimeout).
		SetWriteTimeout(answerTimeout).
		SetPingTimeout(answerTimeout).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { c.fail(err) }))
	err = c.wait(ctx, c.client.Connect())
	if errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) {
		err = fmt.Errorf("the login of %s was %w", options.ClientID, ErrRefused)
	}
	if err != nil {
		c.fail(err)
		return nil, err
	}
	return c, nil
}

// wait waits for the broker's answer. A token can stay pending forever, so silence
// ends the connection, as any other failure does.
func (c *connection) wait(ctx context.Context, token mqtt.Token) error {
	timeout := time.NewTimer(answerTimeout)
	defer timeout.Stop()
	select {
	case <-token.Done():
		if token.Error() == nil {
			return nil
		}
		c.fail(token.Error())
		return fmt.Errorf("%w: %w", ErrOffline, token.Error())
	case <-timeout.C:
		c.fail(fmt.Errorf("no answer in %s", answerTimeout))
	case <-c.ctx.Done():
	case <-ctx.Done():
		return ctx.Err()
	}
	return c.offline()
}

// publish starts to send a message. If the connection ends just then, paho's call
// blocks for the whole write timeout, so it is left behind.
func (c *connection) publish(topic string, qos byte, retain bool, payload []byte) (mqtt.Token, error) {
	started := make(chan mqtt.Token, 1)
	go func() { started <- c.client.Publish(topic, qos, retain, payload) }()
	select {
	case token := <-started:
		return token, nil
	case <-c.ctx.Done():
		return nil, c.offline()
	}
}

// send publishes one message at QoS 1 and waits for the broker to confirm it.
func (c *connection) send(ctx context.Context, topic string, retain bool, payload []byte) error {
	token, err := c.publish(topic, 1, retain, payload)
	if err != nil {
		return err
	}
	return c.wait(ctx, token)
}

func (c *connection) offline() error {
	return fmt.Errorf("%w: %w", ErrOffline, context.Cause(c.ctx))
}

func (c *connection) subscribe(ctx context.Context, qos byte, topics ...string) error {
	const refused = 0x80 // reported in the result, with no error
	filters := make(map[string]byte, len(topics))
	for _, topic := range topics {
		filters[topic] = qos
	}
	token := c.client.SubscribeMultiple(filters, nil)
	if err := c.wait(ctx, token); err != nil {
		return err
	}
	for topic, code := range token.(*mqtt.SubscribeToken).Result() {
		if code == refused {
			return fmt.Errorf("the subscription to %s was %w", topic, ErrRefused)
		}
	}
	return nil
}

// close disconnects cleanly, so that the broker does not publish the will message.
func (c *connection) close() {
	const quiesceMillis = 1000
	if c.ctx.Err() == nil {
		c.client.Disconnect(quiesceMillis)
	}
	c.fail(net.ErrClosed)
}

// backoff spaces out attempts to connect. Its delays are random, so that meters do not all reconnect
// at once.
type backoff struct {
	ceiling time.Duration
	last    time.Duration
}

// pause waits for the next delay, and returns false if ctx ends first.
func (b *backoff) pause(ctx context.Context) bool {
	b.last = min(max(2*b.last, firstRetry), b.ceiling)
	select {
	case <-time.After(b.last/2 + rand.N(b.last/2)):
		return true
	case <-ctx.Done():
		return false
	}
}

// served resets the delay, but only after a connection that lasted. Two clients that keep taking
// each other's id therefore slow down.
func (b *backoff) served(since time.Time) {
	if time.Since(since) > b.ceiling {
		b.last = 0
	}
}
