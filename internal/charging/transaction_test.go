package charging

import (
	"fmt"
	"testing"
	"time"

	"offpeak/internal/ocpp"
)

func TestRegistersOfRealChargers(t *testing.T) {
	plain := func(values ...float64) (samples []string) {
		for _, value := range values {
			samples = append(samples, fmt.Sprintf(`{"value": "%f"}`, value))
		}
		return samples
	}
	// Each draws 3 kWh in its samples, and one more before its stop.
	for name, c := range map[string]struct {
		start   float64
		samples []string
		stop    float64
	}{
		"Wh":                        {5e6, plain(5001e3, 5003e3), 5004e3},
		"kWh":                       {5e6, []string{`{"value": "5003", "unit": "kWh"}`}, 5004e3},
		"kWh labelled Wh":           {5e6, []string{`{"value": "5001.5", "unit": "Wh"}`, `{"value": "5003", "unit": "Wh"}`}, 5004e3},
		"all from zero":             {0, plain(0, 1000, 3000), 4000},
		"samples from zero":         {5e6, plain(0, 1000, 3000), 5004e3},
		"samples and stop from 0":   {5e6, plain(1000, 3000), 4000},
		"only the start is zero":    {0, plain(5e6, 5003e3), 5004e3},
		"blips":                     {5e6, plain(5001e3, 0, 17, 5002e3, 4e9, 5003e3), 5004e3},
		"a reset in the middle":     {5e6, plain(5001e3, 10, 1010, 2010), 3010},
		"per phase only":            {3e6, []string{`{"value": "1001000", "phase": "L1"}, {"value": "1001000", "phase": "L2"}, {"value": "1001000", "phase": "L3-N"}`}, 3004e3},
		"a total beside the phases": {3e6, []string{`{"value": "1001000", "phase": "L1"}, {"value": "3003000"}`}, 3004e3},
		"the beginning repeated":    {5e6, []string{`{"value": "5003000"}, {"value": "5000000", "context": "Transaction.Begin"}`}, 5004e3},
	} {
		t.Run(name, func(t *testing.T) {
			g := newGarage(t)
			g.start(c.start, g.stamp(0))
			for _, sample := range c.samples {
				g.after(20).sample(g.stamp(0), sample)
				g.sample(g.stamp(0), sample)
			}
			g.wantCounted(3, 1)
			g.after(20).stop(c.stop, g.stamp(0))
			g.wantCounted(4, 1)
		})
	}
}

func TestClocksOfRealChargers(t *testing.T) {
	for name, write := range map[string]func(local time.Time) string{
		"UTC":               func(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) },
		"with its offset":   func(t time.Time) string { return t.Format(time.RFC3339) },
		"UTC with no zone":  func(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05") },
		"local, no zone":    func(t time.Time) string { return t.Format("2006-01-02T15:04:05") },
		"local, marked UTC": func(t time.Time) string { return t.Format("2006-01-02T15:04:05Z") },
	} {
		for _, zone := range []string{"Europe/Berlin", "America/Denver"} {
			g := newGarage(t, inZone(zone))
			began := g.Now
			g.start(0, ocpp.Text(write(began)))
			g.after(600).stop(9000, ocpp.Text(write(began.Add(40*time.Minute)))) // queued offline
			if s := g.session(); !s.Start.Equal(began) || s.End.Sub(began) != 40*time.Minute {
				t.Errorf("%s in %s: from %s to %s", name, zone, s.Start, s.End)
			}
		}
	}

	g := newGarage(t)
	if g.start(0, g.stamp(-10)); !g.session().Start.Equal(g.Now) {
		t.Errorf("a clock that is fast gives %s", g.session().Start)
	}

	g = newGarage(t)
	for range 2 {
		g.start(0, "1970-01-01T00:00:09Z")
		g.start(0, "1970-01-01T00:00:09Z")
		g.after(30).register(2000, "2099-01-01T00:00:00Z")
		g.after(30).stop(5000, "")
		g.stop(5000, "")
	}
	g.wantCounted(10, 2)
}

func TestWhatWasQueuedOfflineCountsOnce(t *testing.T) {
	for name, id := range map[string]func(given, n int) int{
		"the id given": func(given, _ int) int { return given },
		"minus one":    func(int, int) int { return -1 },
		"its own ids":  func(_, n int) int { return 1 + n },
		"always one":   func(int, int) int { return 1 },
	} {
		t.Run(name, func(t *testing.T) {
			g := newGarage(t)
			g.status(ocpp.Charging)
			for n, minutesAgo := range []int{600, 300, 100} {
				wh := 1e6 + 7000*float64(n)
				g.start(wh, g.stamp(minutesAgo))
				g.start(wh, g.stamp(minutesAgo))
				g.transaction = id(g.transaction, n)
				g.register(wh+5000, g.stamp(minutesAgo-30))
				g.register(wh+5000, g.stamp(minutesAgo-30))
				if n < 2 {
					g.stop(wh+7000, g.stamp(minutesAgo-60))
					g.stop(wh+7000, g.stamp(minutesAgo-60))
				}
			}
			g.wantCounted(19, 3)
			if r := g.request(); r.EnergyKWh != 15 {
				t.Errorf("a car that drew 5 of 20 kWh offline asks for %g", r.EnergyKWh)
			}
			if named := g.order().Transaction.ID; g.transaction > 0 && named != g.transaction {
				t.Errorf("the profile names transaction %d, not %d", named, g.transaction)
			}
		})
	}
}

func TestRepeatsCountOnceWithoutAClock(t *testing.T) {
	for _, stamp := range []ocpp.Text{"1970-01-01T00:00:09Z", "2099-01-01T00:00:00Z"} {
		play := func(g *garage, values ...ocpp.MeterValue) {
			g.start(1e6, stamp)
			for _, wh := range []float64{1001e3, 1002e3, 1003e3} {
				g.after(10).register(wh, stamp)
			}
			g.after(1).Stop("", ocpp.Stop{Transaction: ocpp.Number(g.transaction), MeterWh: 1004e3, Timestamp: stamp, Values: values})
		}
		t.Run("the whole queue", func(t *testing.T) {
			g := newGarage(t)
			play(g)
			play(g)
			g.wantCounted(4, 1)
		})
		t.Run("the samples in the stop", func(t *testing.T) {
			g := newGarage(t)
			var values []ocpp.MeterValue
			for _, wh := range []ocpp.Text{"1000000", "1002000", "1003000"} {
				values = append(values, ocpp.MeterValue{Timestamp: stamp, Samples: []ocpp.SampledValue{{Value: wh}}})
			}
			play(g, values...)
			g.wantCounted(4, 1)
		})
	}
}

func TestMessagesOutOfOrder(t *testing.T) {
	t.Run("a sample comes long after the stop", func(t *testing.T) {
		g := newGarage(t)
		g.start(1000, g.stamp(0))
		g.after(60).stop(6000, g.stamp(0))
		g.status("Finishing")
		g.after(10).register(6000, g.stamp(0))
		g.wantCounted(5, 1)
	})
	t.Run("the last sample follows the stop", func(t *testing.T) {
		g := newGarage(t)
		g.start(1000, g.stamp(0))
		g.after(60).stop(6000, g.stamp(0))
		g.after(1).register(6010, g.stamp(0))
		if g.wantCounted(5.01, 1); len(g.open()) > 0 || g.session().Open() {
			t.Error("it began again")
		}
	})
	t.Run("Available overtakes the queue", func(t *testing.T) {
		g := newGarage(t)
		g.start(1000, g.stamp(0))
		if g.after(300).status(ocpp.Available); len(g.open()) > 0 {
			t.Error("the request stands")
		}
		g.transaction = -1
		g.register(4000, g.stamp(200))
		g.stop(9000, g.stamp(100))
		g.wantCounted(8, 1)
	})
	t.Run("a sample overtakes its start", func(t *testing.T) {
		g := newGarage(t)
		g.transaction = -1
		g.register(4000, g.stamp(0))
		g.start(1000, g.stamp(30))
		g.after(10).register(5000, g.stamp(0))
		g.wantCounted(4, 1)
	})
	t.Run("a transaction from before the charger joined", func(t *testing.T) {
		g := newGarage(t)
		g.transaction = 4711
		g.register(4000, g.stamp(0))
		g.request()
		g.after(30).stop(6000, g.stamp(0))
		g.wantCounted(2, 1)
	})
	t.Run("a stop of another transaction", func(t *testing.T) {
		g := newGarage(t)
		g.start(9000, g.stamp(0))
		g.after(5).register(9500, g.stamp(0))
		g.transaction = 4711
		g.stop(9900, g.stamp(0))
		g.transaction = -1
		g.stop(8000, g.stamp(60))
		g.request()
		g.wantCounted(0.5, 1)
	})
	t.Run("the stop was lost", func(t *testing.T) {
		g := newGarage(t)
		g.start(1000, g.stamp(0))
		if g.after(60).status(ocpp.Preparing); g.session().Open() {
			t.Error("the next car would not be started")
		}
	})
}

func TestWhatOneLoginCanStoreIsBounded(t *testing.T) {
	g := newGarage(t)
	for i := range 100 {
		_, err := g.after(1).Start(fmt.Sprint("box", i), ocpp.Start{Connector: 1})
		g.must(err)
	}
	if len(g.Home.Chargers) != MaxChargers || len(g.Home.Sessions) > MaxChargers+sessionsKept || len(g.open()) != MaxChargers {
		t.Errorf("%d chargers, %d sessions, %d requests", len(g.Home.Chargers), len(g.Home.Sessions), len(g.open()))
	}
}
