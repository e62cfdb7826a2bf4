package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/clock"
	"offpeak/internal/solver"
	"offpeak/meters"
	"offpeak/storage"
	"offpeak/test/testenv"
)

func (r *rig) useMosquitto() *testenv.Mosquitto {
	broker := testenv.StartMosquitto(r.t, true)
	r.setup.MQTT = meters.Config{URL: broker.URL, Anonymous: true}
	return broker
}

func (r *rig) wantStatus(path string, want int) {
	r.t.Helper()
	if status, body := get(r.t, http.DefaultClient, r.HTTPURL()+path, ""); status != want {
		r.t.Errorf("%s answers %d %s, want %d", path, status, body, want)
	}
}

func TestBrokerAwayAtTheStartAndBackWithNothingRetained(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 22:00")
	broker := r.useMosquitto()
	broker.Kill()
	r.launch()
	r.wantFault(faultBrokerAway)
	r.wantStatus("/healthz", http.StatusOK)
	r.wantStatus("/readyz", http.StatusServiceUnavailable)
	testenv.Eventually(t, "it plans all the same", func() bool { prices, _ := r.Prices("elm"); return prices.Plan != "" })

	broker.Start()
	r.settle()
	r.wantStatus("/readyz", http.StatusOK)
	h := r.home("h1")
	h.ask(meters.Accepted, dishes("2026-01-06 08:00", "2026-01-06 16:00"))
	h.Close()

	broker.Kill() // it has saved nothing
	broker.Start()
	wantServed(t, r.home("h1").onlyRun("2026-01-06.1"), "2026-01-06 08:00", "2026-01-06 16:00", 3)
	r.home("h2").ask(meters.Accepted, dishes("2026-01-06 08:00", "2026-01-06 16:00"))
}

func TestBrokerLostInMidPublish(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	broker := r.useMosquitto()
	r.start()
	h := r.home("h1")
	h.ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	h.Close()

	freeze(t, broker.PID()) // so that the plan's messages await their confirmation
	r.manual.Set(at("2026-01-05 22:00"))
	s, err := r.site("elm")
	must(t, err)
	testenv.Eventually(t, "the plan is being published", func() bool {
		plan, _ := s.board.current()
		return plan.ID == "2026-01-06.1" && len(s.publishing) > 0
	})
	broker.Kill()
	r.wantFault(faultPublish)
	broker.Start()
	r.home("h1").onlyRun("2026-01-06.1")
}

func TestAFailingSolverStillLeavesAPlan(t *testing.T) {
	t.Parallel()
	good := func(ctx context.Context, job solver.Job) *grid.Plan {
		plan, _ := solver.InProcess{}.Solve(ctx, job)
		plan.CutOff = true
		return plan
	}
	// The solver's own tests cause these failures in its child. Here is what the daemon makes of them.
	for name, c := range map[string]struct {
		solver   solver.Solver
		fault    fault
		fallback string
	}{
		"crash": {solver.Child{Command: []string{"sh", "-c", "kill -SEGV $$"}}, faultSolverCrash, "the solver failed; the base case goes out"},
		"hang": {solver.Func(func(ctx context.Context, job solver.Job) (*grid.Plan, error) {
			job.TimeLimit = time.Millisecond
			return solver.Child{Command: []string{"sleep", "600"}, Grace: time.Millisecond}.Solve(ctx, job)
		}), faultSolverOverrun, "the solver overran its time limit; the base case goes out"},
		"cut off": {solver.Func(func(ctx context.Context, job solver.Job) (*grid.Plan, error) {
			return good(ctx, job), nil
		}), faultSolverOverrun, "the solver overran its time limit; the best verified plan so far goes out"},
		"memory": {solver.Func(func(ctx context.Context, job solver.Job) (*grid.Plan, error) {
			return good(ctx, job), solver.ErrMemory
		}), faultSolverMemory, "the solver ran out of memory; the best verified plan so far goes out"},
		"wrong": {solver.Func(func(ctx context.Context, job solver.Job) (*grid.Plan, error) {
			plan := good(ctx, job)
			plan.Prices[0] = 9
			return plan, nil
		}), faultSolverInvalid, "the solver's plan failed verification; the base case goes out"},
		"panic": {solver.Func(func(context.Context, solver.Job) (*grid.Plan, error) {
			panic("a bug")
		}), faultPanic, "the solver failed; the base case goes out"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, "2026-01-05 12:00")
			r.elm().Method, r.elm().Effort, r.elm().SlotMinutes, r.options.Solver = "auto", 0.1, 60, c.solver
			h := r.start().home("h1")
			for _, each := range []*home{h, r.home("h2"), r.home("h3")} {
				each.ask(meters.Accepted, car("ev", "2026-01-06 18:00", "2026-01-06 23:00", 14))
			}
			r.goTo("2026-01-05 22:00")
			wantServed(t, h.onlyRun("2026-01-06.1"), "2026-01-06 18:00", "2026-01-06 23:00", 14)
			if _, prices := h.heard(); prices.Fallback != c.fallback {
				t.Errorf("prices are marked %q, want %q", prices.Fallback, c.fallback)
			}
			r.wantFault(c.fault)
		})
	}
}

// stuckSolver holds up the problems with devices whose peak cost is elm's.
type stuckSolver struct{ entered, release chan struct{} }

func newStuckSolver() stuckSolver { return stuckSolver{make(chan struct{}, 10), make(chan struct{})} }

func (s stuckSolver) Solve(ctx context.Context, job solver.Job) (*grid.Plan, error) {
	if job.Problem.DeviceCount() > 0 && job.Problem.PeakCost == testSite("elm").PeakCost {
		s.entered <- struct{}{}
		select {
		case <-s.release:
		case <-ctx.Done():
		}
	}
	return solver.InProcess{}.Solve(ctx, job)
}

func TestAStuckSolveHoldsUpNeitherReceiptsNorOtherSites(t *testing.T) {
	t.Parallel()
	r, stuck, oak := newRig(t, "2026-01-05 12:00"), newStuckSolver(), testSite("oak")
	oak.PeakCost = 1
	r.setup.Sites, r.options.Solver = append(r.setup.Sites, oak), stuck
	h := r.start().home("h1")
	other := dialHome(t, meters.Endpoint{URL: r.BrokerURL()}, "oak", "h1")
	h.ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	other.ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))

	r.manual.Set(at("2026-01-05 22:00"))
	<-stuck.entered
	other.onlyRun("2026-01-06.1")
	h.ask(meters.Cancelled, `{"id": "dishes", "cancel": true}`)
	h.ask(meters.Accepted, car("ev", "2026-01-06 18:00", "2026-01-06 23:00", 14))
	close(stuck.release)
	wantServed(t, h.onlyRun("2026-01-06.1"), "2026-01-06 18:00", "2026-01-06 23:00", 14)
}

func TestStoppingInMidSolveLeavesTheRunToTheNextStart(t *testing.T) {
	t.Parallel()
	r, stuck := newRig(t, "2026-01-05 12:00"), newStuckSolver()
	r.options.Solver = stuck
	r.start().home("h1").ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	r.manual.Set(at("2026-01-05 22:00"))
	<-stuck.entered
	r.options.Solver = solver.InProcess{}
	r.downUntil("2026-01-05 22:01")
	r.wantPlans("2026-01-06.1 2026-01-05.1")
	if prices, _ := r.Prices("elm"); prices.Fallback != "" {
		t.Errorf("the abandoned solve went out: %s", prices.Fallback)
	}
}

func TestClockJumps(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 22:00")
	r.options.Clock = struct{ clock.Clock }{r.manual} // as if nobody were moving it on purpose
	h := r.start().home("h1")
	h.ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	jump := func(to, plan string) {
		t.Helper()
		r.manual.Set(at(to))
		testenv.Eventually(t, "prices follow the clock to "+to, func() bool {
			_, prices := h.heard()
			return prices.Plan == plan && prices.Prices[0].Start.Equal(at(to))
		})
	}
	jump("2026-01-05 21:00", "2026-01-06.1")
	r.wantFault(faultClockJump)
	jump("2026-01-05 22:00", "2026-01-06.1")
	r.settle()
	r.wantPlans("2026-01-06.1") // the run is not repeated
	h.onlyRun("2026-01-06.1")

	counted := func() float64 { return faultCount(t, r.HTTPURL(), "elm", faultClockJump) }
	testenv.Eventually(t, "both jumps are counted", func() bool { return counted() == 2 })
	jump("2036-01-05 12:00", "2036-01-05.1")
	testenv.Eventually(t, "the third is", func() bool { return counted() == 3 })
	jump("2026-01-06 22:00", "2026-01-07.1") // the plan of 2036 does not stand in the way
	h.ask(meters.Accepted, dishes("2026-01-07 14:00", "2026-01-07 20:00"))
	h.onlyRun("2026-01-07.1")
}

func TestADamagedDatabaseIsRefusedAndLeftAlone(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	r.Close()
	path := filepath.Join(r.setup.DataDir, storage.FileName)
	whole, err := os.ReadFile(path)
	must(t, err)
	for _, size := range []int{0, 8192, len(whole) / 2} {
		must(t, os.WriteFile(path, whole[:size], 0o600))
		_, err := Start(t.Context(), r.setup, r.options)
		if !errors.Is(err, storage.ErrDamaged) || !strings.Contains(err.Error(), "offpeak restore") {
			t.Errorf("cut to %d bytes: %v", size, err)
		}
		if left, _ := os.ReadFile(path); !slices.Equal(left, whole[:size]) {
			t.Errorf("cut to %d bytes: the file was changed", size)
		}
	}
}

func TestARequestThatCannotBeStoredIsNotAccepted(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	must(t, r.store.Close())
	r.home("h1").ask(meters.Rejected, dishes("2026-01-05 14:00", "2026-01-05 20:00"))
	r.wantFault(faultStore)
	if household, _ := r.Household("elm", "h1"); !household.Empty() {
		t.Errorf("it was kept all the same: %+v", household)
	}
}

func TestASecondDaemonIsRefusedAndHarmsNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	if _, err := Start(t.Context(), r.setup, r.options); !errors.Is(err, storage.ErrLocked) {
		t.Errorf("got %v", err)
	}
	r.wantServing("elm")
}

func TestLimitsRefuseQuicklyAndHarmNoOtherMeter(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	r.setup.RateLimit, r.elm().Limits.RequestsPerMeter = RateLimitConfig{PerSecond: 1, Burst: 20}, 1
	h := r.start().home("h1")
	wantReason := func(receipt meters.Receipt, want string) {
		t.Helper()
		if !strings.Contains(receipt.Reason, want) {
			t.Errorf("the reason %q lacks %q", receipt.Reason, want)
		}
	}
	wantReason(h.ask(meters.Rejected, `{"id": "big", "padding": "`+strings.Repeat("x", 3*meters.MaxPayloadBytes)+`"}`), "over the limit of 65536 bytes")
	wantReason(h.ask(meters.Rejected, car("ev", "2026-01-06 00:00", "2026-02-06 00:00", 7)), "limit")
	h.ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	wantReason(h.ask(meters.Rejected, car("ev", "2026-01-06 00:00", "2026-01-06 07:00", 7)), "limit")

	watts := meters.Reading{Start: at("2026-01-05 11:00"), End: at("2026-01-05 11:15"), KWh: 7400}
	must(t, h.Report(t.Context(), slices.Repeat([]meters.Reading{watts}, 20)...))
	r.wantFault(faultBadReading)
	wantReason(h.ask(meters.Rejected, `{"id": "dishes", "cancel": true}`), "send it again later")
	r.wantFault(faultRateLimit)
	r.home("h2").ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	r.goTo("2026-01-05 12:01")
	h.ask(meters.Cancelled, `{"id": "dishes", "cancel": true}`)
}

func TestManyMetersAtOnceAreStoredInBatches(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	var all sync.WaitGroup
	var accepted atomic.Int32
	for i := range 10 {
		h := r.home(fmt.Sprint("h", i))
		for j := range 50 {
			all.Go(func() {
				receipt, _ := h.Request(t.Context(), []byte(car(fmt.Sprint("ev", j), "2026-01-06 18:00", "2026-01-07 07:00", 1)))
				if receipt.Status == meters.Accepted {
					accepted.Add(1)
				}
			})
		}
	}
	all.Wait()
	_, page := get(t, http.DefaultClient, r.HTTPURL()+"/metrics", "")
	var commits int
	_, err := fmt.Sscan(strings.SplitN(page, "offpeak_commit_seconds_count", 2)[1], &commits)
	must(t, err)
	r.downUntil("2026-01-05 12:01")
	if plan := r.planNow(); plan.Devices != 500 || accepted.Load() != 500 || commits >= 500 {
		t.Errorf("%d accepted in %d commits, %d planned", accepted.Load(), commits, plan.Devices)
	}
}

func freeze(t *testing.T, pid int) {
	t.Helper()
	must(t, syscall.Kill(pid, syscall.SIGSTOP))
}
