package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"offpeak/internal/admin"
	"offpeak/internal/cycle"
	"offpeak/storage"
)

// commands answers on the control socket.
func (d *Daemon) commands() http.Handler {
	return admin.Handler(d.store, d.clock, live{d})
}

// live is the part of the operator's commands that needs more than the database.
type live struct{ d *Daemon }

func (l live) PlanNow(ctx context.Context, site string) (cycle.Plan, error) {
	return l.d.PlanNow(ctx, site)
}

func (l live) TestWebhook(ctx context.Context, site string) error { return l.d.TestWebhook(ctx, site) }

func (l live) Presence(site string, m storage.Meter) admin.Presence { return l.d.Presence(site, m) }

func (l live) Status() []admin.SiteStatus {
	statuses := []admin.SiteStatus{}
	for _, s := range l.d.running() {
		statuses = append(statuses, s.status())
	}
	return statuses
}

func (l live) Serves(site string) error {
	_, err := l.d.site(site)
	return err
}

func (l live) LoginsChanged(ctx context.Context, site string, ended []string) error {
	s, err := l.d.site(site)
	if err == nil {
		err = s.loginsChanged()
		s.chargers.dropUnadmitted(l.d)
		s.withdrawDiscovery(ctx)
	}
	if err = errors.Join(err, l.d.broker.SyncLogins(ctx), l.d.cluster.dropMeters(ctx, site, ended)); err != nil {
		return fmt.Errorf("the change is stored, but is not yet in force: %w", err)
	}
	return nil
}

func (l live) Erase(ctx context.Context, site, meter string) error {
	s, err := l.d.site(site)
	if err != nil {
		return err
	}
	return s.erase(ctx, meter)
}
