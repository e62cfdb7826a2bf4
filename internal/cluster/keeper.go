package cluster

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"time"
)

// Host is what Keep needs from the daemon.
type Host interface {
	// StartSite serves a site from what the database holds. It does nothing if the site is running.
	StartSite(site string) error
	// StopSite returns once the site neither writes nor publishes.
	StopSite(site string)
	ExportSite(site string, archive io.Writer) error
	// ImportSite replaces all that the database holds of the site, or changes nothing.
	ImportSite(site string, archive io.Reader) error
	DeleteSite(site string) error
}

// Keep has host serve a site whenever this daemon is the site's home and holds its lease. It also
// carries out this daemon's steps when the site moves. Once ctx ends, it stops the site and returns.
//
// place tells this process apart from another with the same daemon name. A restarted process with
// the same place takes over the lease at once, so two processes must never share a place.
func (c *Conn) Keep(ctx context.Context, site, place string, host Host) {
	k := &keeper{
		conn: c, host: host, site: site, me: c.config.Name, log: c.log.With("site", site),
		lease: lease{site: site, holder: c.config.Name + " at " + place, length: c.timing.lease},
	}
	defer k.stop()
	var lastWarning time.Time
	for {
		err := k.step(ctx)
		if ctx.Err() != nil {
			return
		}
		if k.serving && (errors.Is(err, errLeaseTaken) || time.Now().After(k.lease.safeUntil())) {
			k.log.Error("stopping a site whose lease is lost", "error", err)
			k.stop()
		} else if err != nil && time.Since(lastWarning) > time.Minute {
			k.log.Warn("cannot take or keep a site; still trying", "error", err)
			lastWarning = time.Now()
		}
		if !pause(ctx, c.timing.poll) {
			return
		}
	}
}

type keeper struct {
	conn     *Conn
	stores   *stores
	host     Host
	site, me string
	log      *slog.Logger

	lease   lease
	serving bool
}

// step looks at the site's home and does what that calls for.
func (k *keeper) step(ctx context.Context) error {
	leased := ctx // while the site is served, every call must end before its lease does
	if k.serving {
		var cancel context.CancelFunc
		leased, cancel = context.WithDeadline(ctx, k.lease.safeUntil())
		defer cancel()
	}
	s, err := k.conn.stores(leased)
	if err != nil {
		return err
	}
	k.stores = s
	h, err := s.home(leased, k.site)
	if err == nil && h.revision == 0 {
		h, err = s.replaceHome(leased, k.site, h, home{Daemon: k.me})
	}
	if err != nil {
		return err
	}
	if h.Daemon != k.me {
		k.stop()
		return k.standBy(ctx, h)
	}
	if err := k.lease.keep(leased, s); err != nil {
		return err
	}
	switch {
	case h.Archive != "":
		return k.moveIn(ctx, h)
	case h.Wanted:
		return k.moveOut(ctx, h)
	case !k.serving:
		return k.start(ctx, h)
	}
	return k.host.StartSite(k.site) // in case a reload failed to restart it
}

func (k *keeper) start(ctx context.Context, h home) error {
	if _, err := k.stores.replaceHome(ctx, k.site, h, h); err != nil {
		return err
	}
	if err := k.host.StartSite(k.site); err != nil {
		return err
	}
	k.serving = true
	k.log.Info("holding a site's lease")
	return nil
}

func (k *keeper) stopServing() {
	if k.serving {
		k.host.StopSite(k.site)
		k.serving = false
	}
}

func (k *keeper) stop() {
	k.stopServing()
	k.lease.release(k.stores)
}
