package cluster

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"offpeak/grid"
	"offpeak/internal/solver"
	"offpeak/test/testenv"
)

// carsJob is a night of homes with one car each.
func carsJob(homes int, method string) solver.Job {
	random := rand.New(rand.NewPCG(1, uint64(homes)))
	problem := &grid.Problem{Slots: 24, SlotMinutes: 60, PriceMax: grid.Series{0.3}, PeakCost: 0.5}
	for i := range homes {
		car := grid.Device{ID: "ev", Kind: grid.Preemptive, From: random.IntN(8), To: 24,
			EnergyKWh: 5 + 20*random.Float64(), MaxKW: 4 + 7*random.Float64(), DelayCost: 0.002 * random.Float64()}
		problem.Households = append(problem.Households, grid.Household{ID: fmt.Sprint("h", i), Devices: []grid.Device{car}})
	}
	return solver.Job{Problem: problem, Method: method, Effort: 0.02, Seed: 1}
}

func startWorker(t *testing.T, node *server.Server, s solver.Solver) (stop func()) {
	return background(t, func(ctx context.Context) {
		if err := (Worker{Name: "w", URL: node.ClientURL(), Solver: s, Log: quiet, timing: brisk}).Run(ctx); err != nil {
			t.Error(err)
		}
	})
}

// solveThrough checks the outcome, and that the plan is the one that a local solve gives.
func solveThrough(t *testing.T, c *Conn, job solver.Job, want string) {
	t.Helper()
	var outcome string
	plan, err := c.Queue(solver.InProcess{}, func(o string) { outcome = o }).Solve(t.Context(), job)
	must(t, err)
	local, err := solver.InProcess{}.Solve(t.Context(), job)
	must(t, err)
	if outcome != want {
		t.Errorf("outcome = %s, want %s", outcome, want)
	}
	if !reflect.DeepEqual(plan.Prices, local.Prices) || !reflect.DeepEqual(plan.Households, local.Households) || plan.NetRevenue != local.NetRevenue {
		t.Errorf("the plan earns %v and differs from the local one, which earns %v", plan.NetRevenue, local.NetRevenue)
	}
}

// wantTidy waits until nothing but set-aside jobs is left, and returns those.
func wantTidy(t *testing.T, c *Conn) []AsideJob {
	t.Helper()
	testenv.Eventually(t, "the queue, the results and the objects are gone", func() bool {
		jobs, _ := c.streamState(t.Context(), jobStream)
		results, _ := c.streamState(t.Context(), resultStream)
		_, err := c.opened.Load().payloads.List(t.Context())
		return jobs.Msgs+results.Msgs == 0 && errors.Is(err, jetstream.ErrNoObjectsFound)
	})
	status, err := c.Status(t.Context())
	must(t, err)
	return status.SetAside
}

func TestWorkerFindsTheLocalPlan(t *testing.T) {
	node := startNode(t)
	c := connect(t, node, "a")
	startWorker(t, node, solver.InProcess{})
	solveThrough(t, c, carsJob(30, "auto"), OutcomeWorker)
	if aside := wantTidy(t, c); len(aside) != 0 {
		t.Errorf("set aside: %+v", aside)
	}
}

func TestLargeJobTravelsThroughTheObjectStore(t *testing.T) {
	node := startNode(t)
	c := connect(t, node, "a")
	startWorker(t, node, solver.InProcess{})
	solveThrough(t, c, carsJob(40_000, "base"), OutcomeWorker)
	wantTidy(t, c)
	if objects, err := c.streamState(t.Context(), "OBJ_"+payloadStore); err != nil || objects.NumSubjects != 2 {
		t.Errorf("%d objects came and went, %v; want the problem and the plan", objects.NumSubjects, err)
	}
}

func TestSlowSolveIsNotRedelivered(t *testing.T) {
	node := startNode(t)
	var calls atomic.Int32
	slow := solver.Func(func(ctx context.Context, job solver.Job) (*grid.Plan, error) {
		calls.Add(1)
		pause(ctx, 3*brisk.redelivery)
		return solver.InProcess{}.Solve(ctx, job)
	})
	startWorker(t, node, slow)
	startWorker(t, node, slow)
	solveThrough(t, connect(t, node, "a"), carsJob(3, "base"), OutcomeWorker)
	if calls.Load() != 1 {
		t.Errorf("solved %d times", calls.Load())
	}
}

func TestStoppedWorkerHandsItsJobOn(t *testing.T) {
	node := startNode(t)
	took := make(chan struct{})
	stop := startWorker(t, node, solver.Func(func(ctx context.Context, _ solver.Job) (*grid.Plan, error) {
		close(took)
		<-ctx.Done()
		return &grid.Plan{CutOff: true}, nil
	}))
	go func() {
		<-took
		stop()
		startWorker(t, node, solver.InProcess{})
	}()
	solveThrough(t, connect(t, node, "a"), carsJob(3, "base"), OutcomeWorker)
}

func TestFailingJobIsSetAsideWithItsReason(t *testing.T) {
	node := startNode(t)
	c := connect(t, node, "a")
	var calls atomic.Int32
	startWorker(t, node, solver.Func(func(context.Context, solver.Job) (*grid.Plan, error) {
		calls.Add(1)
		return nil, errors.New("out of\nmemory")
	}))
	solveThrough(t, c, carsJob(3, "base"), OutcomeSetAside)
	if aside := wantTidy(t, c); len(aside) != 1 || aside[0].Reason != "out of memory" || aside[0].Daemon != "a" || calls.Load() != maxAttempts {
		t.Errorf("after %d attempts, set aside: %+v", calls.Load(), aside)
	}
}

func TestJobThatKillsItsWorkersIsSetAside(t *testing.T) {
	node := startNode(t)
	c := connect(t, node, "a")
	s, err := c.stores(t.Context())
	must(t, err)
	queue, err := s.jobs.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: build, FilterSubject: jobSubjects + build, AckWait: brisk.redelivery})
	must(t, err)
	go func() {
		for range maxAttempts { // each takes the job and is never heard from again
			if _, err := queue.Next(); err != nil {
				t.Error(err)
			}
		}
		startWorker(t, node, solver.InProcess{})
	}()
	solveThrough(t, c, carsJob(3, "base"), OutcomeSetAside)
	if aside := wantTidy(t, c); len(aside) != 1 || !strings.Contains(aside[0].Reason, "died") {
		t.Errorf("set aside: %+v", aside)
	}
}

func TestWrongPlanIsNotUsed(t *testing.T) {
	for name, spoil := range map[string]func(*grid.Plan){
		"empty":       func(p *grid.Plan) { *p = grid.Plan{} },
		"overpriced":  func(p *grid.Plan) { p.Prices[0] *= 2 },
		"underserved": func(p *grid.Plan) { p.Households[0].Devices[0].PowerKW[0] /= 2 },
		"boastful":    func(p *grid.Plan) { p.NetRevenue += 100 },
	} {
		t.Run(name, func(t *testing.T) {
			node := startNode(t)
			c := connect(t, node, "a")
			startWorker(t, node, solver.Func(func(ctx context.Context, job solver.Job) (*grid.Plan, error) {
				plan, err := solver.InProcess{}.Solve(ctx, job)
				spoil(plan)
				return plan, err
			}))
			solveThrough(t, c, carsJob(3, "base"), OutcomeUnverified)
			if aside := wantTidy(t, c); len(aside) != 1 || !strings.Contains(aside[0].Reason, "verification") {
				t.Errorf("set aside: %+v", aside)
			}
		})
	}
}

func TestDaemonSolvesLocallyWithoutWorkers(t *testing.T) {
	t.Run("none connected", func(t *testing.T) {
		c := connect(t, startNode(t), "a")
		c.timing.noWorker = time.Second
		solveThrough(t, c, carsJob(3, "base"), OutcomeNoWorker)
		wantTidy(t, c)
	})
	t.Run("all busy past the deadline", func(t *testing.T) {
		node := startNode(t)
		c := connect(t, node, "a")
		c.config.WorkerWait = time.Second
		startWorker(t, node, solver.Func(func(ctx context.Context, _ solver.Job) (*grid.Plan, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		}))
		solveThrough(t, c, carsJob(3, "base"), OutcomeNoWorker)
	})
	t.Run("no cluster", func(t *testing.T) {
		node := startNode(t)
		c := connect(t, node, "a")
		c.config.WorkerWait = time.Second
		node.Shutdown()
		solveThrough(t, c, carsJob(3, "base"), OutcomeNoWorker)
	})
}
