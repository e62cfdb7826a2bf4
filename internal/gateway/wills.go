package gateway

import (
	"fmt"
	"hash/crc32"
	"slices"
	"sync/atomic"

	"offpeak/internal/gateway/mapping"
)

// wills has the home's broker publish messages if the gateway dies. A connection
// has only one will, so each message has a connection of its own.
type wills struct {
	main *homeLink
	held map[mapping.Message]*will
}

type will struct {
	link *homeLink
	stop func()
	// failed is set from the end of a connection until the next one has been seen.
	failed atomic.Bool
}

// keep makes these the wills, and withdraws all others.
func (w *wills) keep(messages []mapping.Message) {
	for message, held := range w.held {
		if !slices.Contains(messages, message) {
			held.stop()
			delete(w.held, message)
		}
	}
	for _, message := range messages {
		if w.held[message] == nil {
			w.held[message] = w.start(message)
		}
	}
}

func (w *wills) start(message mapping.Message) *will {
	// With the same id after a restart, the connection that died is ended at once and not later.
	id := fmt.Sprintf("%s-%08x", w.main.clientID, crc32.ChecksumIEEE([]byte(message.Topic+message.Payload)))
	held := new(will)
	held.link = &homeLink{endpoint: w.main.endpoint, clientID: id, log: w.main.log, will: message, lost: func() { held.failed.Store(true) }}
	held.stop = held.link.start()
	return held
}

// anyFailed reports whether the connection of one of these wills has been down since
// the last call. The broker sends that will at the latest when the next one replaces it.
func (w *wills) anyFailed(messages []mapping.Message) (failed bool) {
	for _, message := range messages {
		if held := w.held[message]; held != nil && held.failed.Load() {
			failed = true
			held.failed.Store(held.link.client.Load() == nil)
		}
	}
	return failed
}
