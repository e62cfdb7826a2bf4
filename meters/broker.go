package meters

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"sync"
)

// Options is what a Broker needs from the daemon.
type Options struct {
	// StoreDir is where an embedded broker keeps its queues and retained messages.
	StoreDir string
	// Authenticate reports whether a secret is a meter's. It is called concurrently.
	// Nil lets no meter in.
	Authenticate func(site, meter, secret string) bool
	// Logins returns the sites served and their unrevoked meters. It is called only
	// for a Mosquitto whose files the daemon keeps.
	Logins func() (sites []string, logins []Login, err error)
	// Log defaults to discarding.
	Log *slog.Logger
}

// Login is a meter that may connect, with the HashSecret of its secret.
type Login struct {
	Site, Meter, Hash string
}

// Broker is the daemon's handle on its broker.
type Broker struct {
	config   Config
	options  Options
	log      *slog.Logger
	endpoint Endpoint
	nodes    []node
	embedded *embedded // nil for an external broker

	syncing sync.Mutex
}

// Open starts the embedded broker, or prepares for an external one, which may be away.
func Open(config Config, options Options) (*Broker, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	b := &Broker{config: config, options: options, log: options.Log}
	var err error
	if config.Embedded() {
		b.embedded, b.endpoint, err = startEmbedded(config, options, rand.Text())
	} else {
		b.endpoint, err = config.endpoint()
	}
	if err != nil {
		return nil, err
	}
	if b.nodes, err = parseNodes(b.endpoint.URL); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// URL returns where a meter on this machine connects, with the port that a 0 became.
func (b *Broker) URL() string { return b.endpoint.URL }

// Connected reports whether a meter has a connection, and whether that is known. Only the embedded
// broker can tell. An anonymous one knows a meter by its client id, and so cannot rule it out.
func (b *Broker) Connected(site, meter string) (connected, known bool) {
	if b.embedded == nil {
		return false, false
	}
	connected = b.embedded.current.Load().gate.connected(Username(site, meter))
	return connected, connected || !b.config.Anonymous
}

// SyncLogins tells the broker that sites or logins have changed, and so drops the
// connections of revoked meters. Call it at the start, and after each stored change.
func (b *Broker) SyncLogins(ctx context.Context) error {
	b.syncing.Lock()
	defer b.syncing.Unlock()
	switch {
	case b.embedded != nil:
		b.embedded.current.Load().gate.dropRevoked()
	case !b.config.Mosquitto.isZero():
		return b.syncMosquitto(ctx)
	}
	return nil
}

// Close stops an embedded broker. Close the links first.
func (b *Broker) Close() {
	if b.embedded != nil {
		b.embedded.stop()
	}
}
