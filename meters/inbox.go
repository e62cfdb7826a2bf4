package meters

import (
	"slices"
	"sync"
)

// Message is a request or a reading from a meter.
type Message struct {
	Meter   string
	Kind    Kind
	Payload []byte
	ack     func()
}

// Ack lets the broker forget the message. Call it once the outcome is on disk, for a
// rejected message too. An ack can be lost, so a message can come again.
func (m Message) Ack() {
	if m.ack != nil {
		m.ack()
	}
}

const (
	maxBatch        = 1000
	maxInboxBytes   = 64 << 20
	messageOverhead = 512 // what a queued message takes beside its payload
)

// inbox holds messages for the daemon. Putting never waits: that would stop paho's
// reader, and with it the confirmations that the daemon may be waiting for.
type inbox struct {
	ready chan struct{}

	mu       sync.Mutex
	messages []Message
	bytes    int
}

// put reports whether there was room.
func (b *inbox) put(m Message) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.bytes >= maxInboxBytes {
		return false
	}
	b.messages = append(b.messages, m)
	b.bytes += len(m.Payload) + messageOverhead
	signal(b.ready)
	return true
}

func (b *inbox) take() []Message {
	b.mu.Lock()
	defer b.mu.Unlock()
	n := min(len(b.messages), maxBatch)
	batch := slices.Clone(b.messages[:n])
	clear(b.messages[:n])
	b.messages = b.messages[n:]
	for _, m := range batch {
		b.bytes -= len(m.Payload) + messageOverhead
	}
	if len(b.messages) > 0 {
		signal(b.ready)
	}
	return batch
}

// signal leaves one wake-up in a channel of capacity 1.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
