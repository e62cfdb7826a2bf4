package load

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/storage"
	"offpeak/test/testenv"
)

var (
	pilotMeters  = flag.Int("meters", 10_000, "connected meters in BenchmarkPilot")
	followPrices = flag.Bool("prices", false, "have every meter of BenchmarkPilot subscribe to the prices too")
)

const (
	requestsPerMeter = 3
	// requestsAtOnce is how many meters await a receipt during the rush.
	requestsAtOnce = 1000
	// trickle is the time between two requests during the nightly run.
	trickle = 10 * time.Millisecond
)

// BenchmarkPilot connects the meters, has them all ask at once, and plans while more
// requests come. It then kills the daemon, and looks for every receipted request.
func BenchmarkPilot(b *testing.B) {
	// The meters share the daemon's cores, so they spend memory to take less of them.
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	onEachBroker(b, func(b *testing.B, external bool) {
		p := &pilot{rig: newRig(b, external, "time_limit: 20s"), followPrices: *followPrices}
		b.ReportMetric(p.connect(*pilotMeters).Seconds(), "connect-s")

		cpu, own, requests := p.serverCPU(), p.cpu(os.Getpid()), float64(requestsPerMeter*len(p.clients))
		b.ReportMetric(requests/p.rush().Seconds(), "requests/s")
		b.ReportMetric(float64((p.cpu(os.Getpid())-own).Microseconds())/requests, "meters-cpu-µs/request")
		b.ReportMetric(float64((p.serverCPU()-cpu).Microseconds())/requests, "server-cpu-µs/request")

		solving, whole := p.night()
		b.ReportMetric(percentileMillis(solving, 99), "solving-p99-ms")
		b.ReportMetric(percentileMillis(whole, 99), "night-p99-ms")
		b.ReportMetric(percentileMillis(whole, 100), "night-max-ms")
		p.reportMemory(b)
		p.killAndCount()
	})
}

// TestPilot keeps the benchmark's steps working, at a size that says nothing about speed.
func TestPilot(t *testing.T) {
	p := &pilot{rig: newRig(t, false, "effort: 0.01"), followPrices: true}
	p.connect(20)
	p.rush()
	p.night()
	p.killAndCount()
}

type pilot struct {
	*rig
	followPrices bool
	clients      []*meters.Client
	// plans holds, for each meter, the plans that its schedule and its prices last named.
	plans    []struct{ schedule, prices atomic.Value }
	accepted atomic.Int64
}

func (p *pilot) connect(count int) time.Duration {
	ids := make([]string, count)
	for i := range ids {
		ids[i] = meterID(i)
	}
	endpoints := p.enrol(ids)
	p.serve()
	p.clients, p.plans = make([]*meters.Client, count), slices.Grow(p.plans, count)[:count]
	p.Cleanup(func() {
		_ = inParallel(count, count, func(i int) error {
			if p.clients[i] != nil {
				p.clients[i].Close()
			}
			return nil
		})
	})
	began := time.Now()
	p.must(inParallel(count, 64, func(i int) (err error) {
		handlers := meters.Handlers{Schedule: func(s meters.Schedule) { p.plans[i].schedule.Store(s.Plan) }}
		if p.followPrices {
			handlers.Prices = func(s meters.Prices) { p.plans[i].prices.Store(s.Plan) }
		}
		p.clients[i], err = meters.Dial(p.Context(), endpoints[ids[i]], siteID, ids[i], handlers)
		return err
	}))
	return time.Since(began)
}

func (p *pilot) rush() time.Duration {
	began, count := time.Now(), len(p.clients)
	p.must(inParallel(requestsPerMeter*count, requestsAtOnce, func(i int) error { return p.ask(i%count, i/count) }))
	return time.Since(began)
}

func (p *pilot) ask(meter, n int) error {
	payload, err := json.Marshal(p.request(meter, n))
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(p.Context(), 2*time.Minute)
	defer cancel()
	receipt, err := p.clients[meter].Request(ctx, payload)
	if err == nil && receipt.Status != meters.Accepted {
		return fmt.Errorf("%s: %s", receipt.Status, receipt.Reason)
	}
	p.accepted.Add(1)
	return err
}

// night plans under a steady trickle of requests, and returns how long receipts took:
// for those sent before the solver was done, and for all until the plan was published.
// A request is timed from when it was due, so a stall counts for all that it holds up.
func (p *pilot) night() (solving, whole []time.Duration) {
	var plan cycle.Plan
	var group errgroup.Group
	planning, planned := context.WithCancel(p.Context())
	group.Go(func() (err error) {
		defer planned()
		plan, err = p.plan()
		return err
	})
	var mu sync.Mutex
	waits := map[time.Time]time.Duration{}
	for i, began, count := 0, time.Now(), len(p.clients); planning.Err() == nil; i++ {
		due := began.Add(time.Duration(i) * trickle)
		time.Sleep(time.Until(due))
		if n := requestsPerMeter + i/count; n < p.site.Limits.RequestsPerMeter {
			group.Go(func() error {
				err := p.ask(i%count, n)
				mu.Lock()
				defer mu.Unlock()
				waits[due] = time.Since(due)
				return err
			})
		}
	}
	p.must(group.Wait())
	if plan.Devices < requestsPerMeter*len(p.clients) {
		p.Fatalf("the plan has only %d devices", plan.Devices)
	}
	testenv.Eventually(p, "every meter has heard of the plan", func() bool {
		for i := range p.plans {
			if p.plans[i].schedule.Load() != plan.ID || p.followPrices && p.plans[i].prices.Load() != plan.ID {
				return false
			}
		}
		return true
	})
	for due, wait := range waits {
		whole = append(whole, wait)
		if due.Before(plan.Created) {
			solving = append(solving, wait)
		}
	}
	return solving, whole
}

// killAndCount fails unless every request with a receipt has survived SIGKILL.
func (p *pilot) killAndCount() {
	p.daemon.Kill()
	store := p.openStore()
	defer store.Close()
	state, err := store.State(p.site)
	p.must(err)
	var stored int64
	for _, h := range state.Households() {
		stored += int64(len(h.Requests))
	}
	if stored != p.accepted.Load() {
		p.Fatalf("%d requests had a receipt, and %d are stored", p.accepted.Load(), stored)
	}
}

func (r *rig) openStore() *storage.Store {
	store, err := storage.Open(filepath.Join(r.dataDir, storage.FileName))
	r.must(err)
	return store
}

func inParallel(count, atOnce int, do func(i int) error) error {
	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(atOnce)
	for i := 0; i < count && failed.Err() == nil; i++ {
		group.Go(func() error { return do(i) })
	}
	return group.Wait()
}

func percentileMillis(waits []time.Duration, percent int) float64 {
	slices.Sort(waits)
	return waits[(len(waits)*percent+99)/100-1].Seconds() * 1000
}
