package simulator

import (
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"offpeak/daemon"
	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/ocpp"
	"offpeak/meters"
)

func chargingStreet(t *testing.T) (*daemon.Daemon, *clock.Manual, JoinOptions) {
	now, around := clock.NewManual(hour(16)), quietly(t)
	config := daemon.DefaultConfig()
	config.DataDir, config.Sites = t.TempDir(), []daemon.SiteConfig{{Site: cars().site}}
	config.MQTT, config.HTTP.Listen = meters.Config{Listen: "127.0.0.1:0", Anonymous: true}, "127.0.0.1:0"
	d, err := daemon.Start(t.Context(), config, daemon.Options{Clock: now, Log: around.Log, Solver: around.Solver})
	must(t, err)
	t.Cleanup(d.Close)
	homes := neighbourhood.Default()
	homes.Homes, homes.Cars = 12, 1
	return d, now, JoinOptions{URL: d.BrokerURL(), Chargers: d.HTTPURL(), Site: "elm", Zone: time.UTC, Neighbourhood: homes, Log: around.Log, clock: now}
}

func TestChargersServeTheHomesCars(t *testing.T) {
	d, now, options := chargingStreet(t)
	fleet, err := options.fleet(&street{site: "elm", zone: time.UTC, readEvery: step, tally: &tally{log: options.Log}})
	must(t, err)
	all, err := options.chargersFor(fleet)
	must(t, err)
	defer all.disconnect()
	for ; !now.Now().After(hour(36)); now.Advance(step) {
		must(t, d.Sync(t.Context()))
		var advancing errgroup.Group
		for _, c := range all {
			advancing.Go(func() error { return c.advance(t.Context(), now.Now()) })
		}
		must(t, advancing.Wait())
		must(t, d.Sync(t.Context()))
	}
	for _, c := range all {
		readings, err := d.Store().Readings("elm", c.meter, "", "")
		must(t, err)
		var readKWh, measuredKWh float64
		for _, r := range readings {
			readKWh += r.KWh
		}
		for from := hour(16); from.Before(hour(36)); from = from.Add(step) {
			measuredKWh += c.drawnKW(from) * step.Hours()
		}
		// A car may be short only if it left before the site's default time.
		for _, visit := range c.visits(cycle.DateOf(hour(16), time.UTC)) {
			if stays := !visit.Earliest.Before(hour(16)) && !visit.Deadline.Before(hour(31)); stays && measuredKWh < visit.EnergyKWh-0.001 {
				t.Errorf("%s: %.2f kWh for %+v", c.meter, measuredKWh, visit)
			}
		}
		if math.Abs(readKWh-measuredKWh) > 0.002 {
			t.Errorf("%s: the daemon read %.3f kWh, and the home's meter measured %.3f", c.meter, readKWh, measuredKWh)
		}
	}
	must(t, all.account(t.Output()))
	if sum := all.totals(); sum.plugIns < 3 || sum.profiles < sum.plugIns || sum.full == 0 {
		t.Errorf("got %+v", sum)
	}
}

func TestAChargerAuditsItsProfiles(t *testing.T) {
	for name, schedule := range map[string]ocpp.Schedule{
		"below 6 A":        {Unit: ocpp.Amperes, Periods: []ocpp.Period{{Limit: 5.9, Phases: 3}}},
		"another unit":     {Unit: ocpp.Watts, Periods: []ocpp.Period{{Limit: 11000, Phases: 3}}},
		"too many periods": {Unit: ocpp.Amperes, Periods: []ocpp.Period{{Phases: 3}, {StartSeconds: 60, Limit: 16, Phases: 3}}},
		"an endless pause": {Unit: ocpp.Amperes, Periods: []ocpp.Period{{Phases: 3}}},
	} {
		c := &charger{socket: socket{unit: ocpp.Amperes, maxPeriods: 1, car: &pluggedCar{}}}
		schedule.Start = ocpp.Stamp(hour(0))
		if c.take(ocpp.Profile{Schedule: schedule}).Accepted() || (chargers{c}).account(io.Discard) == nil {
			t.Errorf("%s passed", name)
		}
	}
}

func TestJoinSaysWhyChargersCannot(t *testing.T) {
	d, _, options := chargingStreet(t)
	options.Neighbourhood.Homes = 1
	for address, want := range map[string]string{"127.0.0.1:8080": "is not the daemon's address", d.HTTPURL() + "/api": "404 Not Found"} {
		options.Chargers = address
		if err := Join(t.Context(), options, io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", address, err, want)
		}
	}
}
