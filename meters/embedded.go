package meters

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"time"
)

// embedded keeps a NATS server running in this process. A server whose store has failed
// one write goes on taking connections but drops their messages, so it is replaced.
type embedded struct {
	settings serverSettings
	current  atomic.Pointer[natsServer]
	quit     context.CancelFunc
	stopped  chan struct{}
}

// startEmbedded starts the broker, and returns the endpoint at which the daemon logs in.
func startEmbedded(config Config, options Options, daemonPassword string) (*embedded, Endpoint, error) {
	if options.StoreDir == "" {
		return nil, Endpoint{}, errors.New("the embedded broker needs a folder")
	}
	settings := serverSettings{config: config, options: options, daemonPassword: daemonPassword}
	var err error
	if settings.host, settings.port, err = config.hostPort(); err != nil {
		return nil, Endpoint{}, err
	}
	scheme, endpoint := "mqtt://", Endpoint{Password: daemonPassword}
	if config.TLS.CertFile != "" {
		if settings.tls, err = config.TLS.Server(); err != nil {
			return nil, Endpoint{}, fmt.Errorf("mqtt.tls: %w", err)
		}
		scheme, endpoint.TLS = "mqtts://", trustOnly(settings.tls)
	} else if !config.loopback() {
		options.Log.Warn("meters' secrets cross the network unencrypted; set mqtt.tls", "listen", config.Listen)
	}

	e := &embedded{settings: settings, stopped: make(chan struct{})}
	if err := e.launch(); err != nil {
		return nil, Endpoint{}, fmt.Errorf("starting the broker on mqtt.listen %s: %w", config.listen(), err)
	}
	host := settings.host
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	endpoint.URL = scheme + net.JoinHostPort(host, strconv.Itoa(e.settings.port))
	ctx, quit := context.WithCancel(context.Background())
	e.quit = quit
	go e.supervise(ctx)
	return e, endpoint, nil
}

// launch starts a server, on an empty store if the old one is damaged. Nothing with
// a receipt is lost by that: meters resend, and the daemon republishes.
func (e *embedded) launch() error {
	s, err := startServer(e.settings)
	if errors.Is(err, errDamagedStore) {
		e.settings.options.Log.Warn("starting the broker with an empty store", "error", err)
		if err := os.RemoveAll(filepath.Join(e.settings.options.StoreDir, "jetstream")); err != nil {
			return err
		}
		s, err = startServer(e.settings)
	}
	if err != nil {
		return err
	}
	e.settings.port = s.port
	e.current.Store(s)
	return nil
}

func (e *embedded) supervise(ctx context.Context) {
	defer close(e.stopped)
	log := e.settings.options.Log
	for {
		s := e.current.Load()
		select {
		case <-ctx.Done():
			s.stop()
			return
		case err := <-s.log.unwritable:
			log.Error("the broker cannot write its store, and stops until it can", "error", err)
			s.stop()
		}
		for again := true; again; again = probe(e.settings.options.StoreDir) != nil || e.launch() != nil {
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Second):
			}
		}
		log.Info("the broker is back")
	}
}

// probe checks that a folder takes a write of some size.
func probe(dir string) error {
	const name = "probe"
	defer os.Remove(filepath.Join(dir, name))
	return replaceFile(dir, name, make([]byte, 1<<20))
}

func (e *embedded) stop() {
	e.quit()
	<-e.stopped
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
