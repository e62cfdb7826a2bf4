package ocpp

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"offpeak/daemon"
	"offpeak/internal/ocpp"
	"offpeak/internal/saved"
	"offpeak/test/testenv"
)

// benchCharger takes every profile, until it falls silent.
type benchCharger struct {
	meter  string
	silent atomic.Bool
	// limit is the highest in its latest profile, in tenths of an ampere.
	limit atomic.Int64
}

func (c *benchCharger) plugIn(b *testing.B, d *daemon.Daemon) error {
	conn, err := ocpp.Dial(b.Context(), siteURL(d)+"/"+c.meter, "", "", nil)
	if err != nil {
		return err
	}
	b.Cleanup(conn.Close)
	routes := ocpp.Routes{}
	ocpp.SetChargingProfile.Handle(routes, func(set ocpp.SetProfile) (ocpp.Verdict, error) {
		if c.silent.Load() {
			<-conn.Closed()
		}
		periods := set.Profile.Schedule.Periods
		c.limit.Store(int64(10 * periods[len(periods)-1].Limit))
		return ocpp.Verdict{Status: ocpp.Accepted}, nil
	})
	go func() { _ = conn.Serve(routes) }() // until it is closed
	if _, err := ocpp.BootNotification.Call(b.Context(), conn, ocpp.Boot{Vendor: "Test", Model: "Wallbox"}); err != nil {
		return err
	}
	_, err = ocpp.StartTransaction.Call(b.Context(), conn, ocpp.Start{Connector: 1, IDTag: "free", Timestamp: ocpp.Stamp(d.Now())})
	return err
}

// BenchmarkNewProfilesFor2000Chargers changes the power of 2,000 cars at once, while a tenth of
// their chargers have stopped reading and answering. An operation lasts until every request is
// scheduled anew and stored, and every other charger has its new profile. The chargers run in
// the same process.
func BenchmarkNewProfilesFor2000Chargers(b *testing.B) {
	const chargers, silentEvery = 2000, 10
	d := startDaemon(b, func(*daemon.Config) {})
	fleet := make([]benchCharger, chargers)
	var connecting errgroup.Group
	connecting.SetLimit(100)
	for i := range fleet {
		fleet[i].meter = fmt.Sprint("h", i)
		connecting.Go(func() error { return fleet[i].plugIn(b, d) })
	}
	must(b, connecting.Wait())
	awaitLimit := func(amps int64) {
		for i := range fleet {
			testenv.Eventually(b, fleet[i].meter+" has its profile", func() bool { return fleet[i].silent.Load() || fleet[i].limit.Load() == 10*amps })
		}
	}
	awaitLimit(16)
	for i := 0; i < chargers; i += silentEvery {
		fleet[i].silent.Store(true)
	}

	var slowest time.Duration
	for round := 0; b.Loop(); round++ {
		began, amps := time.Now(), int64(10+round%2)
		var saving sync.WaitGroup
		for i := range fleet {
			saving.Go(func() {
				if err := d.SaveCar("elm", fleet[i].meter, saved.Car{MaxKW: ocpp.KW(float64(amps), ocpp.Amperes, 3)}); err != nil {
					b.Error(err)
				}
			})
		}
		saving.Wait()
		awaitLimit(amps)
		slowest = max(slowest, time.Since(began))
	}
	b.ReportMetric(slowest.Seconds(), "slowest-s")
}
