package daemon

import (
	"context"
	"os"
	"path/filepath"
	"sync"

	"github.com/prometheus/client_golang/prometheus"

	"offpeak/internal/cluster"
	"offpeak/storage"
)

// clusterPart is the daemon's connection to a cluster. It is nil without one.
type clusterPart struct {
	daemon *Daemon
	conn   *cluster.Conn
	logins *cluster.Logins
	place  string // the database's lock keeps any other process from running here

	mu      sync.Mutex
	keepers map[string]keeper // by site; nil once the daemon has left
}

// keeper is a running cluster.Conn.Keep.
type keeper struct {
	stop    context.CancelFunc
	stopped chan struct{}
}

// joinCluster runs once the store and the broker are open, and before any site starts.
func (d *Daemon) joinCluster(context.Context) error {
	config := d.config.Load()
	if !config.Cluster.Enabled() {
		return nil
	}
	dataDir, err := filepath.Abs(config.DataDir)
	if err != nil {
		return err
	}
	host, err := os.Hostname()
	if err != nil {
		return err
	}
	conn, err := cluster.Connect(config.Cluster, d.log)
	if err != nil {
		return err
	}
	d.onClose(conn.Close)
	logins, err := conn.ServeLogins(cluster.Credentials{Serves: d.serves, Authenticate: d.loginOnCluster})
	if err != nil {
		return err
	}
	d.onClose(logins.Close)

	jobs := prometheus.NewCounterVec(prometheus.CounterOpts{Name: "offpeak_cluster_jobs_total", Help: "Jobs queued, by how they ended."}, []string{"outcome"})
	d.metrics.registry.MustRegister(jobs)
	count := func(outcome string) { jobs.WithLabelValues(outcome).Inc() }
	d.solver, d.whatIf = conn.Queue(d.solver, count), conn.Queue(d.whatIf, count)

	d.cluster = &clusterPart{daemon: d, conn: conn, logins: logins, place: host + ":" + dataDir, keepers: map[string]keeper{}}
	d.cluster.sitesChanged()
	return nil
}

func (d *Daemon) serves(site string) bool {
	_, err := d.site(site)
	return err == nil
}

// leaveCluster stops the sites and gives up their leases.
func (d *Daemon) leaveCluster() {
	if c := d.cluster; c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.stopKeepers(func(string) bool { return true })
		c.keepers = nil
	}
}

// sitesChanged starts and stops keepers, so that each configured site has one.
func (c *clusterPart) sitesChanged() {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	config := c.daemon.config.Load()
	c.stopKeepers(func(site string) bool {
		_, configured := config.site(site)
		return !configured
	})
	for _, site := range config.Sites {
		if _, kept := c.keepers[site.ID]; kept || c.keepers == nil {
			continue
		}
		ctx, stop := context.WithCancel(c.daemon.ctx)
		k := keeper{stop, make(chan struct{})}
		c.keepers[site.ID] = k
		go func() {
			defer close(k.stopped)
			c.conn.Keep(ctx, site.ID, c.place, clusterHost{c.daemon, c.daemon.store})
		}()
	}
}

// stopKeepers stops keepers and waits for them. The caller holds c.mu.
func (c *clusterPart) stopKeepers(which func(site string) bool) {
	for site, k := range c.keepers {
		if which(site) {
			k.stop()
			delete(c.keepers, site)
			defer func() { <-k.stopped }() // so that they stop side by side
		}
	}
}

// dropMeters ends the connections of meters whose secrets no longer hold.
func (c *clusterPart) dropMeters(ctx context.Context, site string, meters []string) error {
	if c == nil {
		return nil
	}
	return c.logins.Drop(ctx, site, meters)
}

// clusterHost is the daemon as a cluster.Host.
type clusterHost struct {
	daemon *Daemon
	*storage.Store
}

func (h clusterHost) StartSite(site string) error {
	if h.daemon.serves(site) {
		return nil
	}
	return h.daemon.startSite(site)
}

func (h clusterHost) StopSite(site string) { h.daemon.stopSite(site) }
