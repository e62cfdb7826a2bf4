package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"offpeak/internal/files/secretfile"
	"offpeak/internal/tlsfiles"
)

// The users of configs/nats/node.conf.
const (
	userDaemon = "daemon"
	userWorker = "worker"
	userLogins = "logins"
	userKick   = "kick"
)

const (
	jobStream    = "OFFPEAK_JOBS"
	resultStream = "OFFPEAK_RESULTS"
	asideStream  = "OFFPEAK_ASIDE"
	payloadStore = "offpeak-payloads"
	archiveStore = "offpeak-archives"
	homeBucket   = "offpeak-homes"
	leaseBucket  = "offpeak-leases"

	jobSubjects    = "offpeak.jobs."
	resultSubjects = "offpeak.results."
	pingSubjects   = "offpeak.workers."
	asideSubject   = "offpeak.aside"

	// callTimeout is short because a call made during an election is never answered.
	callTimeout = 3 * time.Second
	retryPause  = 500 * time.Millisecond
	// Jobs and objects expire, so that a crashed daemon leaves none behind.
	orphanAge = 24 * time.Hour
	asideAge  = 7 * 24 * time.Hour
)

// Conn is a daemon's connection to the cluster. It outlasts any absence of the nodes.
type Conn struct {
	config Config
	log    *slog.Logger
	nats   *nats.Conn
	js     jetstream.JetStream
	timing timing

	opening  chan struct{} // a lock that a context can give up on
	opened   atomic.Pointer[stores]
	cleanUps sync.WaitGroup
}

// timing holds the cluster's intervals. Tests shorten them.
type timing struct {
	poll       time.Duration // between two checks of a site's home, or for a job's result
	lease      time.Duration
	noWorker   time.Duration // how long a job waits while no worker answers at all
	redelivery time.Duration // how long a worker may be silent before its job goes to another
}

var defaultTiming = timing{poll: 2 * time.Second, lease: 30 * time.Second, noWorker: 30 * time.Second, redelivery: 15 * time.Second}

// stores is everything that Offpeak keeps in JetStream.
type stores struct {
	jobs, results, aside jetstream.Stream
	payloads, archives   jetstream.ObjectStore
	homes, leases        jetstream.KeyValue
}

// Connect connects as a daemon, in the background if no node answers yet.
func Connect(config Config, log *slog.Logger) (*Conn, error) {
	c := &Conn{config: config, log: log, timing: defaultTiming, opening: make(chan struct{}, 1)}
	var err error
	if c.nats, err = c.dial(userDaemon); err != nil {
		return nil, err
	}
	// The nodes may have lost their stores meanwhile, so those are looked up again.
	c.nats.SetReconnectHandler(func(*nats.Conn) { c.opened.Store(nil) })
	if c.js, err = jetstream.New(c.nats); err != nil {
		c.nats.Close()
		return nil, err
	}
	return c, nil
}

// Close disconnects. Call it after the last solve has returned.
func (c *Conn) Close() {
	c.cleanUps.Wait()
	c.nats.Close()
}

func (c *Conn) dial(user string) (*nats.Conn, error) {
	return dial(c.config.URL, user, c.config.PasswordFile, c.config.TLS, c.log)
}

func dial(url, user, passwordFile string, files tlsfiles.Files, log *slog.Logger) (*nats.Conn, error) {
	if err := checkURL(url); err != nil {
		return nil, err
	}
	password, err := secretfile.Read(passwordFile)
	if err != nil {
		return nil, err
	}
	log = log.With("nats_user", user)
	var lastWarning atomic.Int64
	warn := func(_ *nats.Conn, err error) {
		if now := time.Now().Unix(); err != nil && now-lastWarning.Load() >= 60 {
			lastWarning.Store(now)
			log.Warn("cannot reach the cluster; still trying", "error", err)
		}
	}
	options := []nats.Option{
		nats.Name("offpeak " + user),
		nats.CustomInboxPrefix("_INBOX_" + user), // so that a worker cannot read a daemon's replies
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(retryPause),
		nats.ReconnectBufSize(-1), // a write that timed out must not be made later
		nats.PingInterval(callTimeout),
		nats.DisconnectErrHandler(warn),
		nats.ReconnectErrHandler(warn),
		nats.ErrorHandler(func(nc *nats.Conn, _ *nats.Subscription, err error) { warn(nc, err) }),
	}
	if password != "" {
		options = append(options, nats.UserInfo(user, password))
	}
	if files != (tlsfiles.Files{}) {
		settings, err := files.Client()
		if err != nil {
			return nil, err
		}
		options = append(options, nats.Secure(settings))
	}
	return nats.Connect(url, options...)
}

// stores finds the stores, and creates those that a new cluster lacks.
func (c *Conn) stores(ctx context.Context) (*stores, error) {
	select {
	case c.opening <- struct{}{}:
		defer func() { <-c.opening }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if s := c.opened.Load(); s != nil {
		return s, nil
	}
	if !c.nats.IsConnected() {
		return nil, fmt.Errorf("not connected to %s: %w", c.config.URL, cmp.Or(c.nats.LastError(), nats.ErrNoServers))
	}
	o := opener{ctx: ctx, js: c.js, replicas: cmp.Or(c.config.Replicas, 3)}
	s := &stores{
		jobs:     o.stream(jobStream, jobSubjects+"*", jetstream.WorkQueuePolicy, orphanAge),
		results:  o.stream(resultStream, resultSubjects+"*", jetstream.LimitsPolicy, orphanAge),
		aside:    o.stream(asideStream, asideSubject, jetstream.LimitsPolicy, asideAge),
		payloads: o.objects(payloadStore, asideAge),
		archives: o.objects(archiveStore, 0),
		homes:    o.bucket(homeBucket, 0),
		leases:   o.bucket(leaseBucket, c.timing.lease),
	}
	if o.err != nil {
		return nil, o.err
	}
	c.opened.Store(s)
	return s, nil
}

// opener finds or creates stores one after another, and does nothing more after an error.
type opener struct {
	ctx      context.Context
	js       jetstream.JetStream
	replicas int
	err      error
}

func (o *opener) stream(name, subjects string, retention jetstream.RetentionPolicy, age time.Duration) jetstream.Stream {
	return open(o, name, o.js.Stream, o.js.CreateStream,
		jetstream.StreamConfig{Name: name, Subjects: []string{subjects}, Retention: retention, MaxAge: age, Replicas: o.replicas})
}

func (o *opener) objects(name string, age time.Duration) jetstream.ObjectStore {
	return open(o, name, o.js.ObjectStore, o.js.CreateObjectStore, jetstream.ObjectStoreConfig{Bucket: name, TTL: age, Replicas: o.replicas})
}

func (o *opener) bucket(name string, age time.Duration) jetstream.KeyValue {
	return open(o, name, o.js.KeyValue, o.js.CreateKeyValue, jetstream.KeyValueConfig{Bucket: name, TTL: age, Replicas: o.replicas})
}

func open[Store, Settings any](o *opener, name string, find func(context.Context, string) (Store, error),
	create func(context.Context, Settings) (Store, error), settings Settings) (store Store) {
	if o.err != nil {
		return store
	}
	ctx, cancel := context.WithTimeout(o.ctx, callTimeout)
	defer cancel()
	store, err := find(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrBucketNotFound) {
		store, err = create(ctx, settings)
	}
	if err != nil {
		o.err = fmt.Errorf("opening %s: %w", name, err)
	}
	return store
}

// call gives one exchange with JetStream its time limit.
func call[T any](ctx context.Context, exchange func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	return exchange(ctx)
}

// persist repeats a step until it succeeds. Once ctx ends, it returns the last error.
func persist(ctx context.Context, step func() error) error {
	for {
		if err := step(); err == nil || !pause(ctx, retryPause) {
			return err
		}
	}
}

// pause waits for the delay, and returns false if ctx ends first.
func pause(ctx context.Context, delay time.Duration) bool {
	select {
	case <-time.After(delay):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
