package simulator

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/ocpp"
)

// chargers are those of a street.
type chargers []*charger

// chargersFor gives each home an OCPP charger, if o asks for that. The home's meter then no
// longer asks for the car, and only measures what it draws.
func (o JoinOptions) chargersFor(fleet []*meter) (chargers, error) {
	if o.Chargers == "" {
		return nil, nil
	}
	base, err := url.Parse(strings.Replace(o.Chargers, "http", "ws", 1))
	if err != nil || base.Scheme != "ws" && base.Scheme != "wss" || base.Host == "" {
		return nil, fmt.Errorf("--chargers: %q is not the daemon's address, such as ws://127.0.0.1:8080", o.Chargers)
	}
	isCar := func(r cycle.Request) bool { return strings.HasPrefix(r.ID, "car-") }
	now := o.clock.Now().Truncate(time.Minute)
	var all chargers
	for i, m := range fleet {
		requests, baseKW := m.requests, m.baseKW
		c := &charger{url: base.JoinPath("ocpp", o.Site, m.id).String(), meter: m.id, secret: m.endpoint.Password, tls: o.TLS}
		c.socket = socket{
			unit: []string{ocpp.Amperes, ocpp.Amperes, ocpp.Amperes, ocpp.Watts}[i%4], maxPeriods: []int{24, 24, 24, 4, 1}[i%5],
			ignores: m.manner == neighbourhood.Disobedient, zone: o.Zone,
			now: now, nextDate: cycle.DateOf(now, o.Zone), stepKWh: map[int64]float64{},
			visits: func(date cycle.Date) []cycle.Request {
				return slices.DeleteFunc(requests(date), func(r cycle.Request) bool { return !isCar(r) })
			},
		}
		m.requests = func(date cycle.Date) []cycle.Request { return slices.DeleteFunc(requests(date), isCar) }
		m.baseKW = func(from time.Time) float64 { return baseKW(from) + c.drawnKW(from) }
		all = append(all, c)
	}
	return all, nil
}

func (all chargers) connect(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(dialsAtOnce)
	for _, c := range all {
		group.Go(func() error { return c.connect(ctx) })
	}
	if err := group.Wait(); err != nil {
		return fmt.Errorf("connecting a charger: %w", err)
	}
	return nil
}

func (all chargers) disconnect() {
	for _, c := range all {
		c.disconnect()
	}
}

// live keeps a charger at work until ctx ends.
func (c *charger) live(ctx context.Context, now clock.Clock, log *slog.Logger) {
	for failing := false; ctx.Err() == nil; {
		began := now.Now()
		attempt, cancel := context.WithTimeout(ctx, patience)
		err := c.advance(attempt, began)
		cancel()
		if err != nil && !failing && ctx.Err() == nil {
			log.Warn("charger keeps trying", "meter", c.meter, "error", err)
		}
		failing = err != nil
		_ = now.SleepUntil(ctx, began.Truncate(time.Minute).Add(time.Minute)) // the loop sees to ctx
	}
}

func (all chargers) totals() (sum chargerTotals) {
	for _, c := range all {
		c.mu.Lock()
		t := c.totals
		c.mu.Unlock()
		sum = chargerTotals{
			plugIns: sum.plugIns + t.plugIns, full: sum.full + t.full, profiles: sum.profiles + t.profiles,
			wantedKWh: sum.wantedKWh + t.wantedKWh, drawnKWh: sum.drawnKWh + t.drawnKWh, faults: append(sum.faults, t.faults...),
		}
	}
	return sum
}

// account prints what the chargers did, and fails if one was sent a faulty profile.
func (all chargers) account(w io.Writer) error {
	if len(all) == 0 {
		return nil
	}
	t := all.totals()
	fmt.Fprintf(w, "Chargers   %d audited %d profiles, %d faulty; of %d cars that left, %d were full, with %.1f of the %.1f kWh wanted\n",
		len(all), t.profiles, len(t.faults), t.plugIns, t.full, t.drawnKWh, t.wantedKWh)
	const faultsShown = 5
	return errors.Join(t.faults[:min(len(t.faults), faultsShown)]...)
}
