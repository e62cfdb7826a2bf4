package meters

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"offpeak/internal/cycle"
)

const (
	meterKeepAlive = 2 * time.Minute
	meterMaxRetry  = 5 * time.Second
	firstResend    = 2 * time.Second
	maxResend      = 30 * time.Second
	// retainedGrace is how long a meter waits for its retained messages after connecting.
	retainedGrace = 2 * time.Second
)

// Handlers take what the daemon publishes. They are called one at a time, and must
// not wait on the Client. A nil handler means no subscription.
type Handlers struct {
	Schedule func(Schedule)
	Prices   func(Prices)
	Status   func(online bool)
	// Reading takes the receipt of a reading that was held or rejected, or that the operator accepted.
	Reading func(Receipt)
}

// Client is a meter's connection. It publishes at QoS 1 and subscribes at QoS 0,
// which is what keeps a broker small, and reconnects until it is closed.
type Client struct {
	site, meter string
	endpoint    Endpoint
	nodes       []node
	handlers    Handlers

	ctx     context.Context
	stop    context.CancelFunc
	stopped chan struct{}
	heard   atomic.Int32 // retained topics heard from since the last connect, as bits

	mu      sync.Mutex
	current *connection
	changed chan struct{} // closed when current is replaced
	waiting map[chan Receipt]Receipt
}

// Dial connects a meter. It fails if no node of the broker takes it at the first try.
func Dial(ctx context.Context, endpoint Endpoint, site, meter string, handlers Handlers) (*Client, error) {
	if !ValidID(site) || !ValidID(meter) {
		return nil, fmt.Errorf("site %q and meter %q must each be 1 to %d characters from [A-Za-z0-9_-]", site, meter, cycle.MaxIDLength)
	}
	nodes, err := parseNodes(endpoint.URL)
	if err != nil {
		return nil, fmt.Errorf("broker: %w", err)
	}
	rand.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	c := &Client{
		site: site, meter: meter, endpoint: endpoint, nodes: nodes, handlers: handlers,
		stopped: make(chan struct{}), changed: make(chan struct{}), waiting: map[chan Receipt]Receipt{},
	}
	for _, to := range nodes {
		c.current, err = c.open(ctx, to)
		if err == nil {
			c.ctx, c.stop = context.WithCancel(context.Background())
			go c.run(c.current)
			return c, nil
		}
	}
	return nil, err
}

// Request sends a request or a cancel, given as JSON, and resends it until its
// receipt comes or ctx ends. A rejection is a Receipt, not an error.
func (c *Client) Request(ctx context.Context, payload []byte) (Receipt, error) {
	var sent struct {
		ID       string `json:"id"`
		Revision int64  `json:"revision"`
		Cancel   bool   `json:"cancel"`
	}
	_ = json.Unmarshal(payload, &sent) // the daemon says what is wrong with it
	expected := Receipt{ID: sent.ID, Revision: sent.Revision, Status: Accepted}
	if sent.Cancel {
		expected.Status = Cancelled
	}
	answer := make(chan Receipt, 1)
	c.mu.Lock()
	c.waiting[answer] = expected
	c.mu.Unlock()
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.waiting, answer)
	}()

	for delay := firstResend; ; delay = min(2*delay, maxResend) {
		conn, changed := c.connection()
		_, _ = conn.publish(MeterTopic(c.site, c.meter, KindRequest), 1, false, payload) // only the receipt counts
		select {
		case receipt := <-answer:
			return receipt, nil
		case <-changed:
			delay = firstResend / 2
		case <-time.After(delay):
		case <-ctx.Done():
			return Receipt{}, fmt.Errorf("no receipt for %q: %w", sent.ID, ctx.Err())
		case <-c.ctx.Done():
			return Receipt{}, ErrOffline
		}
	}
}

// Report sends readings, and returns once the broker has confirmed them or ctx ends.
func (c *Client) Report(ctx context.Context, readings ...Reading) error {
	for _, reading := range readings {
		payload, err := json.Marshal(reading)
		if err != nil {
			return err
		}
		for {
			conn, changed := c.connection()
			if conn.send(ctx, MeterTopic(c.site, c.meter, KindReading), false, payload) == nil {
				break
			}
			select {
			case <-changed:
			case <-ctx.Done():
				return ctx.Err()
			case <-c.ctx.Done():
				return ErrOffline
			}
		}
	}
	return nil
}

// Connected reports whether the meter is connected and subscribed.
func (c *Client) Connected() bool {
	conn, _ := c.connection()
	return conn.ctx.Err() == nil
}

// Close disconnects.
func (c *Client) Close() {
	c.stop()
	<-c.stopped
}

func (c *Client) connection() (*connection, <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.current, c.changed
}

func (c *Client) run(conn *connection) {
	defer close(c.stopped)
	retry := backoff{ceiling: meterMaxRetry}
	recheck := time.After(retainedGrace)
	for began := time.Now(); ; {
		select {
		case <-c.ctx.Done():
			conn.close()
			return
		case <-recheck:
			// NATS can miss out a retained message that is new, or when it has just restarted.
			if missing := c.unheard(); len(missing) > 0 {
				_ = conn.subscribe(c.ctx, 0, missing...) // a failure ends conn
			}
		case <-conn.ctx.Done():
			retry.served(began)
			conn = c.reconnect(&retry)
			if conn == nil {
				return
			}
			began, recheck = time.Now(), time.After(retainedGrace)
		}
	}
}

// reconnect returns nil once the client is closed.
func (c *Client) reconnect(retry *backoff) *connection {
	for attempt := 1; retry.pause(c.ctx); attempt++ {
		if conn, err := c.open(c.ctx, c.nodes[attempt%len(c.nodes)]); err == nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			close(c.changed)
			c.current, c.changed = conn, make(chan struct{})
			return conn
		}
	}
	return nil
}

func (c *Client) open(ctx context.Context, to node) (*connection, error) {
	options := mqtt.NewClientOptions().
		SetClientID(Username(c.site, c.meter)).
		SetKeepAlive(meterKeepAlive).
		SetDefaultPublishHandler(c.receive)
	conn, err := connect(ctx, c.endpoint, to, options, 2*maxBrokerPayload)
	if err != nil {
		return nil, err
	}
	c.heard.Store(0)
	if err := conn.subscribe(ctx, 0, append(c.unheard(), MeterTopic(c.site, c.meter, KindReceipt))...); err != nil {
		conn.close()
		return nil, err
	}
	return conn, nil
}

const (
	heardSchedule = 1 << iota
	heardPrices
	heardStatus
)

// unheard returns the wanted retained topics that nothing has come from on this connection.
func (c *Client) unheard() []string {
	var topics []string
	heard := c.heard.Load()
	if c.handlers.Prices != nil && heard&heardPrices == 0 {
		topics = append(topics, SiteTopic(c.site, KindPrices))
	}
	if c.handlers.Schedule != nil && heard&heardSchedule == 0 {
		topics = append(topics, MeterTopic(c.site, c.meter, KindSchedule))
	}
	if c.handlers.Status != nil && heard&heardStatus == 0 {
		topics = append(topics, SiteTopic(c.site, KindStatus))
	}
	return topics
}

func (c *Client) receive(_ mqtt.Client, m mqtt.Message) {
	switch m.Topic() {
	case MeterTopic(c.site, c.meter, KindReceipt):
		deliver(m.Payload(), c.answer)
	case MeterTopic(c.site, c.meter, KindSchedule):
		c.heard.Or(heardSchedule)
		deliver(m.Payload(), c.handlers.Schedule)
	case SiteTopic(c.site, KindPrices):
		c.heard.Or(heardPrices)
		deliver(m.Payload(), c.handlers.Prices)
	case SiteTopic(c.site, KindStatus):
		c.heard.Or(heardStatus)
		if c.handlers.Status != nil {
			c.handlers.Status(string(m.Payload()) == statusOnline)
		}
	}
}

// deliver hands on a cleared topic as the zero value, and ignores what is not JSON.
func deliver[T Receipt | Schedule | Prices](payload []byte, handler func(T)) {
	var value T
	if handler != nil && (len(payload) == 0 || json.Unmarshal(payload, &value) == nil) {
		handler(value)
	}
}

// answer passes a receipt to the requests that it answers. A second receipt for an
// earlier revision, or for the request that a cancel follows, answers nothing.
func (c *Client) answer(receipt Receipt) {
	if receipt.Kind == KindReading {
		if c.handlers.Reading != nil {
			c.handlers.Reading(receipt)
		}
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for answer, expected := range c.waiting {
		sameRevision := receipt.Revision == 0 || expected.Revision == 0 || receipt.Revision == expected.Revision
		if receipt.ID == expected.ID && sameRevision && (receipt.Status == expected.Status || receipt.Status == Rejected) {
			answer <- receipt
			delete(c.waiting, answer)
		}
	}
}
