package cluster

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"offpeak/meters"
)

// archiveTimeout is for one try at sending or fetching a site's history.
const archiveTimeout = 10 * time.Minute

// Move asks the daemons to move a site, and returns once the new one has its history.
// Once the new daemon has agreed, the move goes on whether or not anyone waits for it.
func (c *Conn) Move(ctx context.Context, site, to string) error {
	if !meters.ValidID(site) || !meters.ValidID(to) {
		return fmt.Errorf("site %q and daemon %q must each be 1 to 64 characters from [A-Za-z0-9_-]", site, to)
	}
	s, err := c.storesSoon(ctx)
	if err != nil {
		return err
	}
	var h home
	ask := func() (err error) {
		h, err = s.home(ctx, site)
		if err != nil || h.revision == 0 || h.Daemon == to || h.MoveTo == to {
			return err
		}
		if h.Wanted || h.Archive != "" {
			return fmt.Errorf("site %s is still on its way to another daemon", site)
		}
		h, err = s.replaceHome(ctx, site, h, home{Daemon: h.Daemon, From: h.From, MoveTo: to})
		return err
	}
	patience, cancel := context.WithTimeout(ctx, c.timing.lease/2)
	defer cancel()
	if err := persist(patience, ask); err != nil {
		return err
	}
	if h.revision == 0 {
		return fmt.Errorf("no daemon of this cluster has served a site %q", site)
	}
	for asked, from := h.revision, h.Daemon; h.Daemon != to || h.Archive != ""; {
		if h.Daemon != to && h.MoveTo != to {
			return fmt.Errorf("the move was called off; site %s is on %s", site, h.Daemon)
		}
		if h.Daemon == from && h.MoveTo == to && !h.Wanted && patience.Err() != nil {
			if _, err := s.replaceHome(context.WithoutCancel(ctx), site, h, home{Daemon: from, From: h.From}); err == nil {
				return fmt.Errorf("site %s stays on %s: no running daemon named %q has it in its configuration", site, from, to)
			}
		}
		if !pause(ctx, c.timing.poll/4) {
			return fmt.Errorf("stopped waiting; the daemons go on with the move: %w", ctx.Err())
		}
		if latest, err := s.home(ctx, site); err == nil && latest.revision >= asked {
			h = latest
		}
	}
	return nil
}

// Adopt makes this daemon a site's home with whatever history its database holds.
// It is for a site whose daemon is gone, and copies and deletes nothing.
func (c *Conn) Adopt(ctx context.Context, site string) error {
	s, err := c.storesSoon(ctx)
	if err != nil {
		return err
	}
	h, err := s.home(ctx, site)
	if err != nil {
		return err
	}
	holder, _, err := s.leaseHolder(ctx, site)
	if err != nil {
		return err
	}
	if holder != "" && h.Daemon != c.config.Name {
		return fmt.Errorf("site %s is being served by %s; move it instead, or stop that daemon first", site, holder)
	}
	if h.Daemon == c.config.Name && h.Archive != "" {
		return nil // its history is on its way here
	}
	_, err = s.replaceHome(ctx, site, h, home{Daemon: c.config.Name})
	return err
}

// standBy carries out the steps of a move on a daemon that is not the site's home.
func (k *keeper) standBy(ctx context.Context, h home) (err error) {
	next := h
	switch {
	case h.From == k.me && h.Archive == "":
		if h, err = k.stores.replaceHome(ctx, k.site, h, h); err != nil {
			return err
		}
		if err := k.host.DeleteSite(k.site); err != nil {
			return err
		}
		k.log.Info("deleted the copy of a site that has moved", "to", h.Daemon)
		next.From = ""
	case h.MoveTo == k.me && !h.Wanted:
		next.Wanted = true
	default:
		return nil
	}
	_, err = k.stores.replaceHome(ctx, k.site, h, next)
	return err
}

func (k *keeper) moveOut(ctx context.Context, h home) error {
	k.stopServing()
	transfer, cancel := context.WithTimeout(ctx, archiveTimeout)
	defer cancel()
	name := k.site + "-" + rand.Text()
	archive, export := io.Pipe()
	exported := make(chan struct{})
	go func() {
		defer close(exported)
		export.CloseWithError(k.host.ExportSite(k.site, export))
	}()
	_, err := k.stores.archives.Put(transfer, jetstream.ObjectMeta{Name: name}, archive)
	archive.Close()
	<-exported
	if err != nil {
		// Calling the move off puts the site back in service.
		k.log.Error("cannot hand a site over, so it stays", "to", h.MoveTo, "error", err)
		_, err = k.stores.replaceHome(ctx, k.site, h, home{Daemon: k.me})
		return err
	}
	if _, err := k.stores.replaceHome(ctx, k.site, h, home{Daemon: h.MoveTo, From: k.me, Archive: name}); err != nil {
		if latest, readErr := k.stores.home(ctx, k.site); readErr == nil && latest.revision > h.revision && latest.From != k.me {
			_ = k.stores.archives.Delete(ctx, name) // it can no longer be asked for
		}
		return err
	}
	k.stop()
	k.log.Info("handed a site over", "to", h.MoveTo)
	return nil
}

func (k *keeper) moveIn(ctx context.Context, h home) error {
	h, err := k.stores.replaceHome(ctx, k.site, h, h)
	if err != nil {
		return err
	}
	k.stopServing()
	transfer, cancel := context.WithTimeout(ctx, archiveTimeout)
	defer cancel()
	archive, err := k.stores.archives.Get(transfer, h.Archive)
	if err != nil {
		return fmt.Errorf("fetching the history from %s: %w", h.From, err)
	}
	defer archive.Close()
	if err := k.host.ImportSite(k.site, archive); err != nil {
		return fmt.Errorf("importing the history from %s: %w", h.From, err)
	}
	if _, err := k.stores.replaceHome(ctx, k.site, h, home{Daemon: k.me, From: h.From}); err != nil {
		return err
	}
	k.log.Info("took a site over", "from", h.From)
	return k.stores.archives.Delete(transfer, h.Archive)
}
