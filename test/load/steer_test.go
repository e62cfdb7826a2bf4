package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/test/testenv"
)

// BenchmarkSteer connects the meters, and has half of them plug in a car that does not mind when it
// charges, so that all of those can be moved. Others then press "Charge now", a hundred a second,
// and the waiting cars make room. It reports the slowest of those rounds, storing included.
func BenchmarkSteer(b *testing.B) {
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	rounds, waits := steerAmidHurry(b, *pilotMeters, 20*time.Second)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(slices.MaxFunc(rounds, func(a, b round) int { return int(a.took - b.took) }).took.Seconds(), "slowest-round-s")
	b.ReportMetric(percentileMillis(waits, 99), "receipt-p99-ms")
	b.Log(rounds)
}

// TestSteer keeps the benchmark's steps working, and shows that a daemon on a real clock steers by itself.
func TestSteer(t *testing.T) { steerAmidHurry(t, 40, 10*trickle) }

type round struct {
	moved string
	took  time.Duration
}

func (r round) String() string { return fmt.Sprintf("%s moved in %s", r.moved, r.took) }

var steeredLine = regexp.MustCompile(`msg=steered .*moved=(\d+) took=(\S+)`)

func steerAmidHurry(tb testing.TB, count int, length time.Duration) (rounds []round, waits []time.Duration) {
	p := &pilot{rig: newRig(tb, false, "effort: 0.01")}
	config, err := os.ReadFile(p.configFile)
	p.must(errors.Join(err, os.WriteFile(p.configFile, append(config, "log: {level: debug}\n"...), 0o600)))
	p.connect(count)
	send := func(meter int, r cycle.Request) error {
		payload, _ := json.Marshal(r)
		ctx, cancel := context.WithTimeout(p.Context(), 2*time.Minute)
		defer cancel()
		receipt, err := p.clients[meter].Request(ctx, payload)
		if err == nil && receipt.Status != meters.Accepted {
			return fmt.Errorf("%s: %s", receipt.Status, receipt.Reason)
		}
		return err
	}
	logged := func() (rounds []round) {
		for _, line := range steeredLine.FindAllStringSubmatch(p.daemon.Log(), -1) {
			took, err := time.ParseDuration(line[2])
			p.must(err)
			rounds = append(rounds, round{line[1], took})
		}
		return rounds
	}
	now := time.Now()
	p.must(inParallel(count/2, requestsAtOnce, func(i int) error {
		dice := rand.New(rand.NewPCG(uint64(i), 0))
		return send(i, cycle.Request{
			ID: "ev", Kind: grid.Preemptive, Earliest: now, Deadline: now.Add(time.Duration(6*60+dice.IntN(8*60)) * time.Minute),
			EnergyKWh: float64(4 + dice.IntN(25)), MaxKW: 7.2, DelayCost: new(0.0),
		})
	}))
	earlier := len(logged())

	var mu sync.Mutex
	var group errgroup.Group
	for i, began := 0, time.Now(); i < min(count/2, int(length/trickle)); i++ {
		due := began.Add(time.Duration(i) * trickle)
		time.Sleep(time.Until(due))
		group.Go(func() error {
			err := send(count/2+i, cycle.Request{ID: "ev", Kind: grid.Preemptive, EnergyKWh: 4, MaxKW: 3.6, ChargeNow: true})
			mu.Lock()
			defer mu.Unlock()
			waits = append(waits, time.Since(due))
			return err
		})
	}
	p.must(group.Wait())
	testenv.Eventually(tb, "the waiting cars have made room", func() bool { return len(logged()) > earlier })
	return logged()[earlier:], waits
}
