package gateway

import (
	"fmt"
	"hash/crc32"
	"slices"

	"offpeak/internal/gateway/mapping"
)

// wills has the home's broker publish messages if the gateway dies. A connection
// has only one will, so each message has a connection of its own.
type wills struct {
	main  *homeLink
	stops map[mapping.Message]func()
}

// keep makes these the wills, and withdraws all others.
func (w *wills) keep(messages []mapping.Message) {
	for will, stop := range w.stops {
		if !slices.Contains(messages, will) {
			stop()
			delete(w.stops, will)
		}
	}
	for _, will := range messages {
		if w.stops[will] == nil {
			// With the same id after a restart, the connection that died is ended at once and not later.
			id := fmt.Sprintf("%s-%08x", w.main.clientID, crc32.ChecksumIEEE([]byte(will.Topic+will.Payload)))
			w.stops[will] = (&homeLink{endpoint: w.main.endpoint, clientID: id, log: w.main.log, will: will}).start()
		}
	}
}
