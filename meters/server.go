package meters

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	// maxBrokerPayload bounds the daemon's messages too. A client that sends more is disconnected.
	maxBrokerPayload = 1 << 20
	maxSubscriptions = 256 // per connection
	// ackWait is how long a request that a crash interrupted waits to be delivered again.
	ackWait = 10 * time.Second
)

var errDamagedStore = errors.New("the broker's store is damaged")

type serverSettings struct {
	config         Config
	options        Options
	daemonPassword string
	host           string
	port           int // zero for any
	tls            *tls.Config
}

// natsServer is one run of a NATS server, of which only the MQTT listener is open.
type natsServer struct {
	*server.Server
	gate *gate
	log  *serverLog
	port int
}

func startServer(settings serverSettings) (*natsServer, error) {
	if err := os.MkdirAll(settings.options.StoreDir, 0o700); err != nil {
		return nil, err
	}
	s := &natsServer{log: newServerLog(settings.options.Log)}
	s.gate = newGate(settings, s.log)
	var err error
	s.Server, err = server.NewServer(&server.Options{
		ServerName: "offpeak", DontListen: true, NoSigs: true,
		JetStream: true, StoreDir: settings.options.StoreDir, DisableJetStreamBanner: true,
		JetStreamLimits:            server.JSLimitOpts{DefaultMaxConsumers: -1},
		MaxPayload:                 maxBrokerPayload + 1024, // with the headers that NATS adds
		MaxSubs:                    maxSubscriptions,
		CustomClientAuthentication: s.gate,
		MQTT: server.MQTTOpts{
			Host: cmp.Or(settings.host, "0.0.0.0"), Port: cmp.Or(settings.port, server.RANDOM_PORT),
			TLSConfig: settings.tls, TLSTimeout: answerTimeout.Seconds(), AuthTimeout: answerTimeout.Seconds(),
			AckWait: ackWait, JSAPITimeout: answerTimeout,
		},
	})
	if err != nil {
		return nil, err
	}
	account, err := s.start()
	s.gate.open(s.Server, account)
	if err != nil {
		s.stop()
		return nil, err
	}
	return s, nil
}

// start returns the account of all clients, with its store recovered.
func (s *natsServer) start() (*server.Account, error) {
	s.SetLogger(s.log, false, false)
	s.Start()
	if err := noted(s.log.fatal); err != nil {
		return nil, err
	}
	if !s.ReadyForConnections(answerTimeout) {
		return nil, errors.New("it did not become ready")
	}
	state, err := s.Varz(nil)
	if err != nil {
		return nil, err
	}
	s.port = state.MQTT.Port
	account, err := s.RegisterAccount("METERS")
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(account.EnableJetStream(nil, nil), noted(s.log.unreadable), s.checkConsumers()); err != nil {
		return nil, fmt.Errorf("%w: %w", errDamagedStore, err)
	}
	return account, nil
}

// checkConsumers finds a stream that has lost messages and numbers them afresh. Its
// consumers would skip new ones until the old count is reached.
func (s *natsServer) checkConsumers() error {
	info, err := s.Jsz(&server.JSzOptions{Accounts: true, Streams: true, Consumer: true})
	if err != nil {
		return err
	}
	for _, account := range info.AccountDetails {
		for _, stream := range account.Streams {
			for _, consumer := range stream.Consumer {
				if consumer.Delivered.Stream > stream.State.LastSeq {
					return fmt.Errorf("a consumer is ahead of stream %s", stream.Name)
				}
			}
		}
	}
	return nil
}

func (s *natsServer) stop() {
	s.Shutdown()
	s.WaitForShutdown()
}
