package meters

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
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

// embedded is a NATS server in this process, of which only the MQTT listener is open.
type embedded struct {
	server *server.Server
	gate   *gate
}

// startEmbedded also returns the daemon's way in.
func startEmbedded(config Config, options Options, daemonPassword string) (*embedded, Endpoint, error) {
	if options.StoreDir == "" {
		return nil, Endpoint{}, errors.New("the embedded broker needs a folder")
	}
	if err := os.MkdirAll(options.StoreDir, 0o700); err != nil {
		return nil, Endpoint{}, err
	}
	host, port, err := config.hostPort()
	if err != nil {
		return nil, Endpoint{}, err
	}
	scheme, endpoint := "mqtt://", Endpoint{Password: daemonPassword}
	var secure *tls.Config
	if config.TLS.CertFile != "" {
		if secure, err = config.TLS.Server(); err != nil {
			return nil, Endpoint{}, fmt.Errorf("mqtt.tls: %w", err)
		}
		scheme, endpoint.TLS = "mqtts://", trustOnly(secure)
	} else if !config.Loopback() {
		options.Log.Warn("meters' secrets cross the network unencrypted; set mqtt.tls", "listen", config.Listen)
	}

	log := newServerLog(options.Log)
	e := &embedded{gate: newGate(config, options.Authenticate, daemonPassword, log)}
	e.server, err = server.NewServer(&server.Options{
		ServerName: "offpeak", DontListen: true, NoSigs: true,
		JetStream: true, StoreDir: options.StoreDir, DisableJetStreamBanner: true,
		JetStreamLimits:            server.JSLimitOpts{DefaultMaxConsumers: -1},
		MaxPayload:                 maxBrokerPayload + 1024, // with the headers that NATS adds
		MaxSubs:                    maxSubscriptions,
		CustomClientAuthentication: e.gate,
		MQTT: server.MQTTOpts{
			Host: cmp.Or(host, "0.0.0.0"), Port: cmp.Or(port, server.RANDOM_PORT),
			TLSConfig: secure, TLSTimeout: answerTimeout.Seconds(), AuthTimeout: answerTimeout.Seconds(),
			AckWait: ackWait, JSAPITimeout: answerTimeout,
		},
	})
	if err != nil {
		return nil, Endpoint{}, fmt.Errorf("starting the broker: %w", err)
	}
	e.gate.server = e.server
	if port, err = e.start(log); err != nil {
		e.stop()
		return nil, Endpoint{}, fmt.Errorf("starting the broker on mqtt.listen %s: %w", config.listen(), err)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	endpoint.URL = scheme + net.JoinHostPort(host, strconv.Itoa(port))
	return e, endpoint, nil
}

// start returns the port that the broker listens on.
func (e *embedded) start(log *serverLog) (int, error) {
	e.server.SetLogger(log, false, false)
	e.server.Start()
	select {
	case err := <-log.fatal:
		return 0, err
	default:
	}
	if !e.server.ReadyForConnections(answerTimeout) {
		return 0, errors.New("it did not become ready")
	}
	state, err := e.server.Varz(nil)
	if err != nil {
		return 0, err
	}
	return state.MQTT.Port, nil
}

func (e *embedded) stop() {
	e.server.Shutdown()
	e.server.WaitForShutdown()
}

// trustOnly accepts the listener's own certificate, which need not name loopback.
func trustOnly(listener *tls.Config) *tls.Config {
	return &tls.Config{
		MinVersion:         tls.VersionTLS12,
		InsecureSkipVerify: true, // replaced by the stricter check below
		VerifyConnection: func(state tls.ConnectionState) error {
			own, err := listener.GetCertificate(nil)
			if err == nil && !bytes.Equal(own.Certificate[0], state.PeerCertificates[0].Raw) {
				err = errors.New("the broker shows a certificate that is not the daemon's")
			}
			return err
		},
	}
}
