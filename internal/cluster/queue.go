package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"offpeak/grid"
	"offpeak/internal/solver"
	"offpeak/scheduler"
)

// The outcomes of a job. After all but the first, the daemon solves it itself.
const (
	OutcomeWorker     = "worker"
	OutcomeNoWorker   = "no_worker"
	OutcomeSetAside   = "set_aside"
	OutcomeUnverified = "unverified"
)

var (
	errSetAside   = errors.New("the job was set aside")
	errUnverified = errors.New("the worker's plan failed verification")
)

// Queue returns a solver that gives each job to a worker, and to local if that
// brings no verified plan in time. It tells observe each job's outcome.
func (c *Conn) Queue(local solver.Solver, observe func(outcome string)) solver.Solver {
	return solver.Func(func(ctx context.Context, job solver.Job) (*grid.Plan, error) {
		t := &queuedJob{Conn: c, id: rand.Text()}
		began := time.Now()
		plan, err := t.solve(ctx, job)
		c.cleanUps.Go(func() { t.cleanUp(errors.Is(err, errSetAside) || errors.Is(err, errUnverified)) })
		switch {
		case err == nil:
			c.log.Info("a worker solved a job", "job", t.id, "worker", t.result.Header.Get(headerFrom), "took", time.Since(began))
			observe(OutcomeWorker)
			return plan, nil
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case errors.Is(err, errSetAside):
			observe(OutcomeSetAside)
		case errors.Is(err, errUnverified):
			observe(OutcomeUnverified)
		default:
			observe(OutcomeNoWorker)
		}
		c.log.Warn("solving a job locally", "job", t.id, "reason", err)
		return local.Solve(ctx, job)
	})
}

// queuedJob follows one job.
type queuedJob struct {
	*Conn
	id       string
	stores   *stores
	job      *nats.Msg
	sequence uint64 // the job's place in the queue
	result   *nats.Msg
}

func (t *queuedJob) solve(ctx context.Context, job solver.Job) (*grid.Plan, error) {
	wait := t.config.Wait(job.TimeLimit)
	ctx, cancel := context.WithTimeoutCause(ctx, wait, fmt.Errorf("no worker's answer in %s", wait))
	defer cancel()
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	go t.watchWorkers(ctx, giveUp)

	// The result normally arrives on a subscription. It is looked up in the stream only in case that
	// message was missed.
	heard := make(chan *nats.Msg, 1)
	subscription, err := t.nats.ChanSubscribe(resultSubjects+t.id, heard)
	if err != nil {
		return nil, err
	}
	defer func() { _ = subscription.Unsubscribe() }()
	if err := t.submit(ctx, job); err != nil {
		return nil, fmt.Errorf("queueing it: %w", err)
	}
	if err := t.await(ctx, heard); err != nil {
		return nil, err
	}
	if reason := t.result.Header.Get(headerReason); reason != "" {
		return nil, fmt.Errorf("%w: %s", errSetAside, reason)
	}
	var body []byte
	if err := persist(ctx, func() (err error) { body, err = fetch(ctx, t.stores.payloads, t.result); return err }); err != nil {
		return nil, fmt.Errorf("fetching its plan: %w", err)
	}
	plan, err := decode[grid.Plan](body)
	if err == nil {
		err = scheduler.Verify(job.Problem, &plan)
	}
	if err != nil {
		err = fmt.Errorf("%w: %s: %w", errUnverified, t.result.Header.Get(headerFrom), err)
		return nil, errors.Join(err, setAside(ctx, t.js, t.job, oneLine(err)))
	}
	return &plan, nil
}

func (t *queuedJob) submit(ctx context.Context, job solver.Job) error {
	body, err := encode(job)
	if err != nil {
		return err
	}
	t.job = nats.NewMsg(jobSubjects + build)
	t.job.Header.Set(headerJob, t.id)
	t.job.Header.Set(headerFrom, t.config.Name)
	return persist(ctx, func() (err error) {
		t.stores, err = t.Conn.stores(ctx)
		if err == nil {
			t.sequence, err = send(ctx, t.js, t.stores.payloads, t.job, body)
		}
		return err
	})
}

func (t *queuedJob) await(ctx context.Context, heard <-chan *nats.Msg) error {
	for {
		select {
		case t.result = <-heard:
			return nil
		case <-time.After(t.timing.poll):
			stored, err := call(ctx, func(ctx context.Context) (*jetstream.RawStreamMsg, error) {
				return t.stores.results.GetLastMsgForSubject(ctx, resultSubjects+t.id)
			})
			if err == nil {
				t.result = &nats.Msg{Header: stored.Header, Data: stored.Data}
				return nil
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// watchWorkers ends a job's wait early if no worker answers at all, whether busy or idle.
func (t *queuedJob) watchWorkers(ctx context.Context, giveUp context.CancelCauseFunc) {
	for seen := time.Now(); pause(ctx, t.timing.poll); {
		_, err := call(ctx, func(ctx context.Context) (*nats.Msg, error) {
			return t.nats.RequestWithContext(ctx, pingSubjects+build, nil)
		})
		if err == nil {
			seen = time.Now()
		} else if time.Since(seen) > t.timing.noWorker {
			giveUp(fmt.Errorf("no worker of build %s is connected", build))
		}
	}
}

// cleanUp removes what the job left in the cluster. What it misses expires.
func (t *queuedJob) cleanUp(keepProblem bool) {
	if t.stores == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), callTimeout)
	defer cancel()
	remove := func(m *nats.Msg) {
		if name := m.Header.Get(headerObject); name != "" {
			_ = t.stores.payloads.Delete(ctx, name)
		}
	}
	if t.result != nil {
		_ = t.stores.results.Purge(ctx, jetstream.WithPurgeSubject(resultSubjects+t.id))
		remove(t.result)
	} else if t.sequence != 0 {
		_ = t.stores.jobs.DeleteMsg(ctx, t.sequence)
	}
	if !keepProblem {
		remove(t.job)
	}
}
