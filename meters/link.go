package meters

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

const (
	// publishWindow is how many messages await confirmation at once; paho fails past 65,535.
	publishWindow = 512
	// linkPacketLimit leaves room for the longest topic beside an oversized payload.
	linkPacketLimit = MaxPayloadBytes + 1<<16 + 16
	linkKeepAlive   = 30 * time.Second
	linkMaxRetry    = 2 * time.Second
)

// Link is the daemon's connection for one site. It connects in the background, and
// again whenever it must, for as long as it takes. It keeps the site's status topic.
type Link struct {
	site     string
	endpoint Endpoint
	nodes    []node
	log      *slog.Logger

	inbox    inbox
	connects chan struct{}
	current  atomic.Pointer[connection]
	dropped  atomic.Uint64
	stop     context.CancelFunc
	stopped  chan struct{}
}

// Link starts a site's link.
func (b *Broker) Link(site string) *Link {
	ctx, stop := context.WithCancel(context.Background())
	l := &Link{
		site: site, endpoint: b.endpoint, nodes: b.nodes, log: b.log.With("site", site),
		inbox:    inbox{ready: make(chan struct{}, 1)},
		connects: make(chan struct{}, 1),
		stop:     stop, stopped: make(chan struct{}),
	}
	go l.run(ctx)
	return l
}

// Connects fires after every connect, the first included. The broker may have lost
// anything by then, so the receiver publishes all retained messages again.
func (l *Link) Connects() <-chan struct{} { return l.connects }

// Ready fires when there are messages to Take.
func (l *Link) Ready() <-chan struct{} { return l.inbox.ready }

// Take returns up to 1,000 waiting messages, oldest first, and never waits. Commit
// them as they are: the broker may send no more until they are acknowledged.
func (l *Link) Take() []Message { return l.inbox.take() }

// Connected reports whether the link is up and subscribed.
func (l *Link) Connected() bool {
	c := l.current.Load()
	return c != nil && c.ctx.Err() == nil
}

// Dropped counts messages that were thrown away for a malformed topic or a full inbox.
func (l *Link) Dropped() uint64 { return l.dropped.Load() }

// Publish sends any number of messages in order, and returns once the broker has
// confirmed the retained ones. It is safe for concurrent use and does not wait for
// a broker that is away: after ErrOffline, Connects fires when the batch can be redone.
func (l *Link) Publish(ctx context.Context, batch ...Publication) error {
	c := l.current.Load()
	if c == nil {
		return ErrOffline
	}
	var unsendable error // one bad message must not hold back the rest
	var pending []mqtt.Token
	for _, p := range batch {
		if p.err == nil && len(p.Payload) > maxBrokerPayload {
			p.err = fmt.Errorf("%d bytes is over the broker's limit", len(p.Payload))
		}
		if p.err != nil {
			unsendable = errors.Join(unsendable, fmt.Errorf("%s: %w", p.Topic, p.err))
			continue
		}
		if len(pending) == publishWindow {
			if err := c.wait(ctx, pending[0]); err != nil {
				return err
			}
			pending = pending[1:]
		}
		// A lost receipt is asked for again, so it need not cost the broker a write.
		var qos byte
		if p.Retain {
			qos = 1
		}
		token, err := c.publish(p.Topic, qos, p.Retain, p.Payload)
		if err != nil {
			return err
		}
		pending = append(pending, token)
	}
	for _, token := range pending {
		if err := c.wait(ctx, token); err != nil {
			return err
		}
	}
	return unsendable
}

// Close marks the site offline and disconnects. The broker goes on queueing its requests.
func (l *Link) Close() {
	l.stop()
	<-l.stopped
}

func (l *Link) run(ctx context.Context) {
	defer close(l.stopped)
	retry := backoff{ceiling: linkMaxRetry}
	var lastWarning time.Time
	for attempt := rand.N(len(l.nodes)); ; attempt++ {
		to := l.nodes[attempt%len(l.nodes)]
		began := time.Now()
		c, err := l.open(ctx, to)
		if err == nil {
			l.log.Info("connected to the broker", "broker", to.address())
			l.serve(ctx, c)
			retry.served(began)
			lastWarning = time.Time{}
		} else if ctx.Err() == nil && time.Since(lastWarning) > time.Minute {
			l.log.Warn("cannot reach the broker; still trying", "broker", to.address(), "error", err)
			lastWarning = time.Now()
		}
		if !retry.pause(ctx) {
			return
		}
	}
}

func (l *Link) open(ctx context.Context, to node) (*connection, error) {
	options := mqtt.NewClientOptions().
		SetClientID(daemonID(l.site)).
		SetCleanSession(false).
		SetAutoAckDisabled(true).
		SetKeepAlive(linkKeepAlive).
		SetWill(SiteTopic(l.site, KindStatus), statusOffline, 1, true).
		SetDefaultPublishHandler(l.receiver())
	c, err := connect(ctx, l.endpoint, to, options, linkPacketLimit)
	if err != nil {
		return nil, err
	}
	err = c.subscribe(ctx, 1, MeterTopic(l.site, "+", KindRequest), MeterTopic(l.site, "+", KindReading))
	if err == nil {
		err = l.setStatus(ctx, c, statusOnline)
	}
	if err != nil {
		c.fail(err)
		return nil, err
	}
	return c, nil
}

// serve lets the daemon use a connection, until the connection or the link ends.
func (l *Link) serve(ctx context.Context, c *connection) {
	l.current.Store(c)
	defer l.current.Store(nil)
	signal(l.connects)
	l.repeatStatus(ctx, c)
	select {
	case <-c.ctx.Done():
		l.log.Warn("lost the broker; reconnecting", "error", context.Cause(c.ctx))
	case <-ctx.Done():
		leaving, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		if err := l.setStatus(leaving, c, statusOffline); err != nil {
			c.fail(err) // the broker then publishes the will, which marks the site offline
		}
		c.close()
	}
}

// repeatStatus says again that the site is online, unless the connection or the link ends first. NATS
// hands the old status to a meter that subscribes just as the new one is published, and after a restart
// every meter is subscribing.
func (l *Link) repeatStatus(ctx context.Context, c *connection) {
	for _, pause := range []time.Duration{2 * time.Second, 8 * time.Second} {
		select {
		case <-time.After(pause):
			_ = l.setStatus(ctx, c, statusOnline) // a failure ends the connection or the link
		case <-c.ctx.Done():
			return
		case <-ctx.Done():
			return
		}
	}
}

func (l *Link) setStatus(ctx context.Context, c *connection, status string) error {
	return c.send(ctx, SiteTopic(l.site, KindStatus), true, []byte(status))
}

// receiver returns one connection's handler, which paho calls for one message at a time.
func (l *Link) receiver() mqtt.MessageHandler {
	heardAfresh := map[string]bool{}
	// NATS redelivers late, after newer messages. An old request must not undo the change
	// or cancel that followed it, and if it still lacks a receipt its meter resends it.
	overtaken := func(meter string, redelivered bool) bool {
		if !redelivered {
			heardAfresh[meter] = true
		}
		return redelivered && heardAfresh[meter]
	}
	return func(_ mqtt.Client, m mqtt.Message) {
		meter, kind, ok := parseMeterTopic(l.site, m.Topic())
		switch {
		case !ok || kind != KindRequest && kind != KindReading:
			l.drop(m, "a meter's id is 1 to 64 characters from [A-Za-z0-9_-]")
		case m.Retained():
			// A copy replayed on subscribing would bring back what was since cancelled or erased.
			m.Ack()
		case kind == KindRequest && overtaken(meter, m.Duplicate()):
			m.Ack()
		case !l.inbox.put(Message{Meter: meter, Kind: kind, Payload: m.Payload(), ack: m.Ack}):
			l.drop(m, "the inbox is full")
		}
	}
}

func (l *Link) drop(m mqtt.Message, reason string) {
	m.Ack()
	// Logging at powers of two keeps a flood out of the log.
	if n := l.dropped.Add(1); n&(n-1) == 0 {
		l.log.Warn("dropped a message", "topic", fmt.Sprintf("%.200s", m.Topic()), "reason", reason, "dropped", n)
	}
}
