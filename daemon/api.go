package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"offpeak/grid"
	"offpeak/internal/admin"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/meters"
	"offpeak/storage"
)

// Now returns the time by the daemon's clock.
func (d *Daemon) Now() time.Time { return d.clock.Now() }

// Log returns the daemon's logger.
func (d *Daemon) Log() *slog.Logger { return d.log }

// Store returns the database, for reading.
func (d *Daemon) Store() *storage.Store { return d.store }

// BrokerURL returns where a meter on this machine connects.
func (d *Daemon) BrokerURL() string { return d.broker.URL() }

// HTTPURL returns the listener's address, or "" if there is none. If port 0 was configured, it has
// the port that was chosen.
func (d *Daemon) HTTPURL() string { return d.httpURL }

// Sites returns the sites that are being served, in the configuration's order.
func (d *Daemon) Sites() []cycle.Site {
	var sites []cycle.Site
	for _, s := range d.running() {
		sites = append(sites, s.config.Site)
	}
	return sites
}

// Site returns one of Sites.
func (d *Daemon) Site(id string) (cycle.Site, error) {
	s, err := d.site(id)
	if err != nil {
		return cycle.Site{}, err
	}
	return s.config.Site, nil
}

// Prices returns what is on a site's prices topic. The caller must not change it.
func (d *Daemon) Prices(site string) (meters.Prices, error) {
	s, err := d.site(site)
	if err != nil {
		return meters.Prices{}, err
	}
	_, prices := s.board.current()
	return *prices, nil
}

// Household returns a meter's stored requests and their schedules, which may be none.
func (d *Daemon) Household(site, meter string) (cycle.Household, error) {
	s, err := d.site(site)
	if err != nil {
		return cycle.Household{}, err
	}
	household, _ := s.board.household(meter)
	return household, nil
}

// Revoked returns the set of a site's revoked meters. The caller must not change it.
func (d *Daemon) Revoked(site string) (map[string]bool, error) {
	s, err := d.site(site)
	if err != nil {
		return nil, err
	}
	return s.board.revokedMeters(), nil
}

// Enrol gives meters logins, as `offpeak meter add` does. A login that is refused is a [cycle.FieldError].
func (d *Daemon) Enrol(ctx context.Context, e admin.Enrolment) (admin.Enrolled, error) {
	return admin.Enrol(ctx, d.store, d.clock, live{d}, e)
}

// Schedule returns what a meter would be told now.
func (d *Daemon) Schedule(site, meter string) (meters.Schedule, error) {
	s, err := d.site(site)
	if err != nil {
		return meters.Schedule{}, err
	}
	household, plan := s.board.household(meter)
	return wireSchedule(household, plan, d.clock.Now()), nil
}

// Submit takes a request as if the meter had sent it, but returns the receipt
// instead of publishing it. A rejection is a receipt, not an error.
func (d *Daemon) Submit(site, meter string, payload []byte) (cycle.Receipt, error) {
	s, err := d.site(site)
	if err != nil {
		return cycle.Receipt{}, err
	}
	return s.submit(meters.Message{Meter: meter, Kind: meters.KindRequest, Payload: payload})
}

// PlanNow plans a site's tomorrow, and returns once the plan is published. If only
// publishing failed, the stored plan comes with the error.
func (d *Daemon) PlanNow(ctx context.Context, site string) (cycle.Plan, error) {
	s, err := d.site(site)
	if err != nil {
		return cycle.Plan{}, err
	}
	plan, err := s.planNow(ctx)
	if err != nil {
		return plan, err
	}
	if err := s.flush(ctx); err != nil {
		return plan, fmt.Errorf("plan %s is stored, and goes out as soon as it can, but is not published yet: %w", plan.ID, err)
	}
	return plan, nil
}

// Solve answers a what-if, one at a time and beside the nightly runs. It stores and publishes nothing.
func (d *Daemon) Solve(ctx context.Context, job solver.Job) (*grid.Plan, error) {
	return d.whatIf.Solve(ctx, job)
}

// Sync returns once all that is due by the clock has been planned, steered, stored and
// published. Call it after moving a clock by hand.
func (d *Daemon) Sync(ctx context.Context) error {
	var errs []error
	for _, s := range d.running() {
		errs = append(errs, s.planning.with(ctx, s.planIfDue), s.advance(), s.steering.with(ctx, s.steer), s.flush(ctx), s.chargers.sync(ctx))
		s.lookOut()
	}
	return errors.Join(errs...)
}
