package daemon

import (
	"errors"
	"fmt"
	"reflect"
	"sync"
)

// ErrNoSite means that this daemon does not serve the site, or not at present.
var ErrNoSite = errors.New("is not served by this daemon")

func noSite(id string) error { return fmt.Errorf("site %q %w", id, ErrNoSite) }

// site returns a running site.
func (d *Daemon) site(id string) (*site, error) {
	if s, ok := d.sites.Load(id); ok {
		return s.(*site), nil
	}
	return nil, noSite(id)
}

// running returns the running sites, in the configuration's order.
func (d *Daemon) running() []*site {
	var sites []*site
	for _, config := range d.config.Load().Sites {
		if s, err := d.site(config.ID); err == nil {
			sites = append(sites, s)
		}
	}
	return sites
}

// startSite loads a configured site from the store and serves it, unless it is running.
func (d *Daemon) startSite(id string) error {
	d.switching.Lock()
	defer d.switching.Unlock()
	return d.switchOn(id)
}

// stopSite returns once the site neither writes nor publishes. It abandons a solve.
func (d *Daemon) stopSite(id string) {
	d.switching.Lock()
	defer d.switching.Unlock()
	d.switchOff(id)
}

// startNewSites starts those that are not running. In a cluster, leases decide that.
func (d *Daemon) startNewSites() error {
	config := d.config.Load()
	if config.Cluster.Enabled() {
		return nil
	}
	var errs []error
	for _, site := range config.Sites {
		errs = append(errs, d.startSite(site.ID))
	}
	return errors.Join(errs...)
}

func (d *Daemon) stopSites() {
	d.switching.Lock()
	defer d.switching.Unlock()
	var all sync.WaitGroup
	for _, s := range d.running() {
		all.Go(func() { d.switchOff(s.config.ID) })
	}
	all.Wait()
}

func (d *Daemon) switchOn(id string) error {
	config, configured := d.config.Load().site(id)
	if !configured || d.ctx.Err() != nil {
		return noSite(id)
	}
	if _, running := d.sites.Load(id); running {
		return nil
	}
	s, err := openSite(d, config)
	if err != nil {
		return fmt.Errorf("site %s: %w", id, err)
	}
	d.sites.Store(id, s)
	return nil
}

func (d *Daemon) switchOff(id string) {
	if s, running := d.sites.LoadAndDelete(id); running {
		s.(*site).close()
	}
}

// Reload reads the file again and applies its sites, retention, alerts, log level and token.
// A site that is unchanged is not disturbed. A faulty file changes nothing.
func (d *Daemon) Reload(path string) error {
	err := d.reload(path)
	if err != nil {
		d.metrics.reloadFailures.Inc()
		d.log.Error("cannot reload the configuration", "error", err)
		return err
	}
	d.log.Info("reloaded the configuration", "sites", len(d.config.Load().Sites))
	return nil
}

func (d *Daemon) reload(path string) error {
	fresh, err := LoadConfig(path)
	if err != nil {
		return err
	}
	next := *d.config.Load()
	next.Sites, next.RetentionDays, next.Alerts = fresh.Sites, fresh.RetentionDays, fresh.Alerts
	next.Log.Level, next.HTTP.TokenFile = fresh.Log.Level, fresh.HTTP.TokenFile
	if err := d.loadToken(next); err != nil {
		return err
	}
	for field, value := range reflect.ValueOf(next).Fields() {
		if !reflect.DeepEqual(value.Interface(), reflect.ValueOf(fresh).FieldByIndex(field.Index).Interface()) {
			d.log.Warn("a change needs a restart to take effect", "key", field.Tag.Get("yaml"))
		}
	}
	_ = d.logLevel.UnmarshalText([]byte(next.Log.Level)) // it was validated
	err = d.reconfigure(next)
	for _, s := range d.running() {
		s.alerts.retryNow()
	}
	d.syncLogins(d.ctx)
	d.cluster.sitesChanged()
	return errors.Join(err, d.startNewSites())
}

// reconfigure stops the running sites that next lacks, and restarts those that it changes.
func (d *Daemon) reconfigure(next Config) error {
	d.switching.Lock()
	defer d.switching.Unlock()
	running := d.running()
	d.config.Store(&next)
	var errs []error
	for _, s := range running {
		config, kept := next.site(s.config.ID)
		if kept && reflect.DeepEqual(config, s.config) {
			continue
		}
		d.switchOff(s.config.ID)
		if kept {
			errs = append(errs, d.switchOn(config.ID))
		}
	}
	return errors.Join(errs...)
}
