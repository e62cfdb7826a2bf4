package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"offpeak/internal/login"
	"offpeak/internal/tlsfiles"
)

const (
	maxBodyBytes   = 1 << 20
	maxHeaderBytes = 32 << 10
	// shutdownWait lets answers that are under way finish.
	shutdownWait = 2 * time.Second
)

// listenHTTP returns nil if there is to be no listener.
func (d *Daemon) listenHTTP(config HTTPConfig) (net.Listener, error) {
	if config.Listen == "" {
		return nil, nil
	}
	listener, err := net.Listen("tcp", config.Listen)
	if err != nil {
		return nil, fmt.Errorf("http.listen: %w", err)
	}
	d.onClose(func() { listener.Close() })
	if config.TLS == (tlsfiles.Files{}) {
		if !config.loopback() {
			d.log.Warn("HTTP is open to the network without TLS, so logins can be overheard; set http.tls or use a proxy that has it")
		}
		d.httpURL = "http://" + listener.Addr().String()
		return listener, nil
	}
	settings, err := config.TLS.Server()
	if err != nil {
		return nil, fmt.Errorf("http.tls: %w", err)
	}
	if config.TLS.CAFile != "" {
		settings.ClientAuth = tls.RequireAndVerifyClientCert
	}
	d.httpURL = "https://" + listener.Addr().String()
	return tls.NewListener(listener, settings), nil
}

// serve answers on listener until the daemon closes. It sets no time limit on
// writing, since plans, backups and live pages take as long as they take.
func (d *Daemon) serve(listener net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler: handler, MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, IdleTimeout: 2 * time.Minute,
		BaseContext: func(net.Listener) context.Context { return d.ctx },
		ErrorLog:    slog.NewLogLogger(d.log.Handler(), slog.LevelInfo),
	}
	d.workers.Go(func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			d.log.Error("a listener failed", "address", listener.Addr(), "error", err)
		}
	})
	d.workers.Go(func() {
		<-d.ctx.Done()
		ctx, cancel := context.WithTimeout(context.Background(), shutdownWait)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			server.Close()
		}
	})
}

func (d *Daemon) routes(pages func(context.Context, *Daemon) http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /healthz", probe(d.Alive))
	mux.Handle("GET /readyz", probe(d.ready))
	mux.Handle("GET /metrics", d.forOperator(promhttp.HandlerFor(d.metrics.registry, promhttp.HandlerOpts{})))
	mux.HandleFunc("GET /ocpp/{site}/{meter}", d.serveCharger)
	mux.HandleFunc("GET /ocpp/{site}/{meter}/{charger...}", d.serveCharger)
	if pages != nil {
		mux.Handle("/", pages(d.ctx, d))
	}
	return http.MaxBytesHandler(mux, maxBodyBytes)
}

func probe(check func(context.Context) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := check(r.Context()); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}

// forOperator requires the operator's token, unless only this machine can connect.
func (d *Daemon) forOperator(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		token, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
		if !d.config.Load().HTTP.loopback() {
			if _, refusal := d.gate.Check(r, login.Attempt{Door: login.ByAPI, Name: login.Operator, Secret: token}); refusal != nil {
				w.Header().Set("WWW-Authenticate", "Bearer")
				http.Error(w, "this needs the operator's token", refusal.Status(w.Header(), http.StatusUnauthorized))
				return
			}
		}
		next.ServeHTTP(w, r)
	}
}
