package simulator

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"offpeak/internal/clock"
	"offpeak/internal/neighbourhood"
	"offpeak/meters"
)

const (
	// dialsAtOnce spares the broker a stampede of logins.
	dialsAtOnce = 32
	// tick is how often a meter in real time looks for something to do.
	tick = 20 * time.Second
	// patience is how long it then waits for the daemon, before it sees to its devices again.
	patience = time.Minute
)

// JoinOptions say which daemon to join, and as whom.
type JoinOptions struct {
	URL  string // of the broker
	TLS  *tls.Config
	Site string
	// Zone is where the homes are; it should be the site's.
	Zone          *time.Location
	Neighbourhood neighbourhood.Config
	// Credentials is a table of meters and their secrets, as `offpeak meter add`
	// prints it. There is then one home for each row. Empty means anonymous.
	Credentials string
	// Chargers is the address of the daemon's HTTP listener. Unless it is empty, each home's
	// car is at an OCPP charger that connects there.
	Chargers string
	Log      *slog.Logger
	// Ready, if not nil, is called once every meter has connected.
	Ready func()

	clock clock.Clock
}

// Join runs a generated neighbourhood against a running daemon until ctx ends,
// and then prints what the meters did. It fails if a meter cannot connect at the
// start, if the daemon never answers, or if a schedule fails its audit.
func Join(ctx context.Context, o JoinOptions, out io.Writer) error {
	if o.clock == nil {
		o.clock = clock.Real{}
	}
	counts := &tally{log: o.Log}
	fleet, err := o.fleet(&street{site: o.Site, zone: o.Zone, readEvery: step, tally: counts})
	if err != nil {
		return err
	}
	chargers, err := o.chargersFor(fleet)
	if err != nil {
		return err
	}
	defer chargers.disconnect()
	defer disconnectAll(fleet)
	if err := connectAll(ctx, fleet); errors.Is(err, meters.ErrRefused) && o.Credentials == "" {
		return fmt.Errorf("%w; give --credentials, a file that `offpeak meter add` prints", err)
	} else if err != nil {
		return err
	}
	if err := chargers.connect(ctx); err != nil {
		return err
	}
	o.Log.Info("meters connected", "site", o.Site, "meters", len(fleet))
	if o.Ready != nil {
		o.Ready()
	}

	var running sync.WaitGroup
	for _, m := range fleet {
		running.Go(func() { m.live(ctx, o.clock, o.Log) })
	}
	for _, c := range chargers {
		running.Go(func() { c.live(ctx, o.clock, o.Log) })
	}
	running.Wait()
	if !heardPrices(fleet) {
		return fmt.Errorf("no prices came for site %q: is the daemon running, and is that its site's id?", o.Site)
	}
	fmt.Fprintf(out, "Meters     %d at site %s\n", len(fleet), o.Site)
	counts.print(out)
	return errors.Join(chargers.account(out), counts.err())
}

func (o JoinOptions) fleet(s *street) ([]*meter, error) {
	var logins []login
	if o.Credentials != "" {
		var err error
		if logins, err = readLogins(o.Credentials, o.Site, o.Log); err != nil {
			return nil, err
		}
		o.Neighbourhood.Homes = len(logins)
	}
	n, err := neighbourhood.New(o.Neighbourhood)
	if err != nil {
		return nil, err
	}
	var fleet []*meter
	for i, h := range generatedHomes(n, o.Zone) {
		endpoint := meters.Endpoint{URL: o.URL, TLS: o.TLS}
		if logins != nil {
			h.id, endpoint.Password = logins[i].meter, logins[i].secret
		}
		fleet = append(fleet, newMeter(h, s, endpoint, o.clock.Now()))
	}
	return fleet, nil
}

// live keeps a meter at work until ctx ends.
func (m *meter) live(ctx context.Context, c clock.Clock, log *slog.Logger) {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for failing := false; ctx.Err() == nil; {
		attempt, cancel := context.WithTimeout(ctx, patience)
		err := m.advance(attempt, c.Now())
		cancel()
		if err != nil && !failing && ctx.Err() == nil {
			log.Warn("meter keeps trying", "meter", m.id, "error", err)
		}
		failing = err != nil
		m.heed(c.Now())
		select {
		case <-ticker.C:
		case <-m.inbox.arrived:
		case <-ctx.Done():
		}
	}
}

func heardPrices(fleet []*meter) bool {
	for _, m := range fleet {
		if _, prices := m.inbox.latest(); prices != nil {
			return true
		}
	}
	return false
}

func connectAll(ctx context.Context, fleet []*meter) error {
	return each(ctx, fleet, dialsAtOnce, func(ctx context.Context, m *meter) error { return m.connect(ctx) })
}

func disconnectAll(fleet []*meter) {
	var leaving sync.WaitGroup
	for _, m := range fleet {
		leaving.Go(m.disconnect)
	}
	leaving.Wait()
}

// each has so many meters at a time do something, and stops at the first error.
func each(ctx context.Context, fleet []*meter, atOnce int, do func(context.Context, *meter) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, m := range fleet {
		group.Go(func() error {
			if err := do(ctx, m); err != nil {
				return fmt.Errorf("meter %s: %w", m.id, err)
			}
			return nil
		})
	}
	return group.Wait()
}
