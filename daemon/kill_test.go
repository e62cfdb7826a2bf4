//go:build linux

package daemon

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/meters"
	"offpeak/storage"
	"offpeak/test/testenv"
)

const (
	killMeters   = 6
	killRequests = 4 // per meter, each changed over and over
)

var killPhases = []string{"ingest", "solve", "store", "publish"}

// TestKillsLoseNothing sends SIGKILL while requests stream in and a plan is made.
// The embedded broker dies with the daemon; Mosquitto and the daemon take turns.
func TestKillsLoseNothing(t *testing.T) {
	t.Parallel()
	for seed, c := range []struct {
		broker string
		kills  int
	}{{"embedded", 64}, {"mosquitto", 48}} {
		t.Run(c.broker, func(t *testing.T) {
			t.Parallel()
			k := &killRun{t: t, random: rand.New(rand.NewPCG(uint64(seed), 1)), promised: map[promise]int{}}
			if c.broker == "mosquitto" {
				k.broker = testenv.StartMosquitto(t, true)
			}
			k.in = install(t, k.broker, "effort: 0.001")
			k.in.serve()
			first := dialHome(t, k.in.endpoint, "elm", "first") // so that the firm prices are not flat
			first.ask(meters.Accepted, k.in.car("ev", 1, 20))
			first.Close()
			k.in.wantOutput("Published", "plan")
			if testing.Short() {
				c.kills = 12
			}
			for round := range c.kills {
				k.round(killPhases[round%len(killPhases)], k.broker != nil && round%3 == 2)
			}
			k.connect()
			k.in.Stop()
			k.countLosses()
			t.Logf("%d kills, %d receipts, %d lost", c.kills, k.receipts, k.lost)
			if k.lost > 0 || k.receipts < c.kills {
				t.Fail()
			}
		})
	}
}

type promise struct{ meter, request string }

type killRun struct {
	t      *testing.T
	in     *installation
	broker *testenv.Mosquitto
	random *rand.Rand
	firm   []float64 // tomorrow's prices, as first seen

	mu             sync.Mutex
	promised       map[promise]int // the highest revision with a receipt
	revision       int
	receipts, lost int
}

// revisionKWh lets a schedule show which revision it serves.
func revisionKWh(revision int) float64 { return 1 + float64(revision)/10000 }

func (k *killRun) round(phase string, killBroker bool) {
	homes := k.connect()
	_, before := homes[0].heard()
	receipts := k.receipts
	ctx, stop := context.WithCancel(k.t.Context())
	var traffic sync.WaitGroup
	for i, h := range homes {
		traffic.Go(func() { k.stream(ctx, h, fmt.Sprint("h", i)) })
	}
	traffic.Go(func() {
		_ = admin.With(k.in.dataDir, admin.Running, func(client *control.Client) error {
			_, err := admin.PlanNow.Call(ctx, client, "elm")
			return err // the kill cuts it short
		})
	})

	published := func() bool { _, prices := homes[0].heard(); return prices.Plan != before.Plan }
	switch phase {
	case "ingest":
		k.watchFor(func() bool { k.mu.Lock(); defer k.mu.Unlock(); return k.receipts > receipts })
	case "solve":
		k.watchFor(func() bool { return k.in.solver() != 0 || published() })
	case "store": // which follows the solver's exit
		k.watchFor(func() bool { return k.in.solver() != 0 || published() })
		k.watchFor(func() bool { return k.in.solver() == 0 })
	case "publish":
		k.watchFor(published)
	}
	time.Sleep(time.Duration(k.random.IntN(3000)) * time.Microsecond)
	if killBroker {
		k.broker.Kill()
	} else {
		k.in.Kill()
	}
	stop()
	traffic.Wait()
	for _, h := range homes {
		h.Close()
	}

	if killBroker {
		k.broker.Start()
		k.in.awaitReady(http.StatusOK)
		return
	}
	k.countLosses()
	k.in.serve()
}

// watchFor looks more often than testenv.Eventually, since phases are short.
func (k *killRun) watchFor(happened func() bool) {
	for began := time.Now(); !happened(); time.Sleep(time.Millisecond) {
		if time.Since(began) > 2*time.Minute {
			k.t.Fatal("the phase did not come")
		}
	}
}

func (k *killRun) stream(ctx context.Context, h *home, meter string) {
	for i := 0; ctx.Err() == nil; i++ {
		k.mu.Lock()
		k.revision++
		revision, id := k.revision, fmt.Sprint("ev", i%killRequests)
		k.mu.Unlock()
		if receipt, _ := h.Request(ctx, []byte(k.in.car(id, revision, revisionKWh(revision)))); receipt.Status == meters.Accepted {
			k.mu.Lock()
			k.promised[promise{meter, id}] = revision
			k.receipts++
			k.mu.Unlock()
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// connect returns new connections once what is retained names the daemon's one plan,
// keeps every promise, and has the firm prices that it always had.
func (k *killRun) connect() (homes []*home) {
	for i := range killMeters {
		homes = append(homes, dialHome(k.t, k.in.endpoint, "elm", fmt.Sprint("h", i)))
	}
	testenv.Eventually(k.t, "the retained messages agree", func() bool {
		var status []admin.SiteStatus
		must(k.t, admin.With(k.in.dataDir, admin.Running, func(client *control.Client) (err error) {
			status, err = admin.Status.Call(k.t.Context(), client, admin.None{})
			return err
		}))
		for i, h := range homes {
			schedule, prices := h.heard()
			if prices.Plan != status[0].Plan || !k.keepsPromises(fmt.Sprint("h", i), schedule, prices.Plan) {
				return false
			}
		}
		return !status[0].Solving
	})
	_, prices := homes[0].heard()
	var firm []float64
	for _, price := range prices.Prices {
		if !price.Start.Before(k.in.tomorrow) && price.Start.Before(prices.FirmUntil) {
			firm = append(firm, price.Value)
		}
	}
	if k.firm == nil {
		k.firm = firm
	}
	if len(firm) != 24 || !slices.Equal(firm, k.firm) {
		k.t.Fatalf("the firm prices %v became %v", k.firm, firm)
	}
	return homes
}

func (k *killRun) keepsPromises(meter string, schedule meters.Schedule, plan string) bool {
	for p, revision := range k.promised {
		serves := func(run meters.Run) bool { return run.ID == p.request && energyKWh(run) > revisionKWh(revision)-1e-6 }
		if p.meter == meter && (schedule.Plan != plan || !slices.ContainsFunc(schedule.Devices, serves)) {
			return false
		}
	}
	return true
}

// countLosses reads the file as the kill left it, before a resend could mend anything.
func (k *killRun) countLosses() {
	store, err := storage.OpenReadOnly(filepath.Join(k.in.dataDir, storage.FileName))
	must(k.t, err)
	defer store.Close()
	for p, revision := range k.promised {
		household, err := store.Household("elm", p.meter)
		must(k.t, err)
		if entry, _ := household.Find(p.request); entry.Revision < int64(revision) || entry.Schedule == nil {
			k.lost++
			k.t.Errorf("%+v had a receipt for revision %d, but the file has %+v", p, revision, entry)
		}
	}
}
