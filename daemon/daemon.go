package daemon

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"offpeak/internal/clock"
	"offpeak/internal/control"
	"offpeak/internal/feed"
	"offpeak/internal/login"
	"offpeak/internal/safetext"
	"offpeak/internal/solver"
	"offpeak/meters"
	"offpeak/storage"
)

// Options replace parts of the daemon's surroundings. Each may be left out.
type Options struct {
	// Clock defaults to the host's.
	Clock clock.Clock
	// Log defaults to standard error, as Config.Log says.
	Log *slog.Logger
	// Solver defaults to a child process of this program, which must then be offpeak.
	Solver solver.Solver
	// Handler returns what answers HTTP beside /healthz, /readyz, /metrics and /ocpp.
	// Its context ends when the daemon closes.
	Handler func(context.Context, *Daemon) http.Handler
}

// Daemon serves sites. It is safe for concurrent use.
type Daemon struct {
	config   atomic.Pointer[Config]
	token    atomic.Pointer[string]
	clock    clock.Clock
	log      *slog.Logger
	logLevel slog.LevelVar
	metrics  *metrics
	store    *storage.Store
	broker   *meters.Broker
	fetcher  *feed.Fetcher
	gate     *login.Gate
	cluster  *clusterPart
	httpURL  string

	// solver makes plans, and whatIf answers questions without holding them up.
	// local is solver as it is without a cluster.
	solver, whatIf, local solver.Solver

	switching sync.Mutex // held to start, stop or reconfigure sites
	sites     sync.Map   // the running ones: id to *site

	ctx     context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
	closers []func() // run in reverse
	closing sync.Once
}

// Start returns a daemon that runs until Close. It waits neither for an external
// broker nor for a plan; ctx bounds the start only.
func Start(ctx context.Context, config Config, options Options) (*Daemon, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	d := &Daemon{clock: cmp.Or[clock.Clock](options.Clock, clock.Real{}), log: options.Log}
	d.config.Store(&config)
	d.fetcher = newFetcher(config.DataDir, d.clock)
	d.ctx, d.stop = context.WithCancel(context.Background())
	if d.log == nil {
		d.log = newLogger(config.Log, &d.logLevel)
	}
	base := options.Solver
	if base == nil {
		base = solver.Child{MemoryLimitMiB: config.Solver.MemoryLimitMiB}
	}
	d.local, d.whatIf = solver.Limit(base, config.Solver.Parallel), solver.Limit(base, 1)
	d.solver = d.local
	if err := d.open(ctx, config, options); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Daemon) open(ctx context.Context, config Config, options Options) error {
	if err := d.openStore(config.DataDir); err != nil {
		return err
	}
	commands, err := control.Listen(config.DataDir)
	if err != nil {
		return err
	}
	d.onClose(func() { commands.Close() })
	if err := d.loadToken(config); err != nil {
		return err
	}
	if err := d.openGate(config); err != nil {
		return err
	}
	pages, err := d.listenHTTP(config.HTTP)
	if err != nil {
		return err
	}
	d.broker, err = meters.Open(config.MQTT, meters.Options{
		StoreDir: filepath.Join(config.DataDir, "broker"), Authenticate: d.loginAtBroker, Logins: d.logins, Log: d.log,
	})
	if err != nil {
		return err
	}
	d.onClose(d.broker.Close)
	d.syncLogins(ctx)
	d.onClose(d.stopSites)
	if err := d.joinCluster(ctx); err != nil {
		return err
	}
	if err := d.startNewSites(); err != nil {
		return err
	}
	d.workers.Go(d.watchClock)
	d.serve(commands, d.commands())
	if pages != nil {
		d.serve(pages, d.routes(options.Handler))
	}
	d.log.Info("serving", "sites", len(config.Sites), "mqtt", d.BrokerURL(), "http", d.httpURL, "data_dir", config.DataDir)
	return nil
}

func (d *Daemon) openStore(dataDir string) (err error) {
	path := filepath.Join(dataDir, storage.FileName)
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		d.log.Warn("there is no database; starting a new one", "path", path)
	}
	if d.store, err = storage.Open(path); err != nil {
		return err
	}
	d.onClose(func() {
		if err := d.store.Close(); err != nil {
			d.log.Error("cannot close the database", "error", err)
		}
	})
	d.metrics = newMetrics(func() float64 {
		size, _ := d.store.Size() // a failure shows as zero
		return float64(size)
	})
	return nil
}

func (d *Daemon) onClose(undo func()) { d.closers = append(d.closers, undo) }

// Close stops the daemon. A plan that is being solved is made at the next start.
func (d *Daemon) Close() {
	d.closing.Do(func() {
		d.leaveCluster()
		d.stop()
		d.workers.Wait()
		for _, undo := range slices.Backward(d.closers) {
			undo()
		}
	})
}

func newLogger(config LogConfig, level *slog.LevelVar) *slog.Logger {
	_ = level.UnmarshalText([]byte(config.Level)) // it was validated
	options := &slog.HandlerOptions{Level: level}
	if config.Format == "json" {
		return slog.New(slog.NewJSONHandler(safetext.JSON(os.Stderr), options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}
