package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"offpeak/internal/solver"
	"offpeak/internal/tlsfiles"
)

// maxAttempts is how often a job may fail, or outlive its worker, before it is set aside.
const maxAttempts = 3

// Worker solves jobs from the queue. It keeps nothing.
type Worker struct {
	// Name identifies the worker in its own log and in the daemons'.
	Name         string
	URL          string
	PasswordFile string
	TLS          tlsfiles.Files
	// Jobs is how many run at once. Zero means 1.
	Jobs   int
	Solver solver.Solver
	Log    *slog.Logger

	timing timing
	js     jetstream.JetStream
}

// Run works until ctx ends, whether or not the cluster is there, and then hands its jobs back.
func (w Worker) Run(ctx context.Context) error {
	if w.timing == (timing{}) {
		w.timing = defaultTiming
	}
	conn, err := dial(w.URL, userWorker, w.PasswordFile, w.TLS, w.Log)
	if err != nil {
		return err
	}
	defer conn.Close()
	if w.js, err = jetstream.New(conn); err != nil {
		return err
	}
	if _, err := conn.QueueSubscribe(pingSubjects+build, "workers", func(m *nats.Msg) { _ = m.Respond(nil) }); err != nil {
		return err
	}
	var slots sync.WaitGroup
	for range max(w.Jobs, 1) {
		slots.Go(func() { w.keepWorking(ctx) })
	}
	slots.Wait()
	return nil
}

func (w Worker) keepWorking(ctx context.Context) {
	var lastWarning time.Time
	for {
		err := w.work(ctx)
		if !pause(ctx, retryPause) {
			return
		}
		if time.Since(lastWarning) > time.Minute {
			w.Log.Warn("cannot reach the queue, which the first daemon creates; still trying", "error", err)
			lastWarning = time.Now()
		}
	}
}

// work solves one job after another, until taking one from the queue fails.
func (w Worker) work(ctx context.Context) error {
	payloads, err := call(ctx, func(ctx context.Context) (jetstream.ObjectStore, error) { return w.js.ObjectStore(ctx, payloadStore) })
	if err != nil {
		return err
	}
	queue, err := call(ctx, func(ctx context.Context) (jetstream.Consumer, error) {
		return w.js.CreateOrUpdateConsumer(ctx, jobStream, jetstream.ConsumerConfig{
			Durable: build, FilterSubject: jobSubjects + build,
			AckWait: w.timing.redelivery, MaxAckPending: -1, InactiveThreshold: asideAge,
		})
	})
	if err != nil {
		return err
	}
	w.Log.Info("waiting for jobs", "worker", w.Name, "build", build)
	for ctx.Err() == nil {
		// The wait is short, because a request for a job is lost without an error if its node dies.
		m, err := queue.Next(jetstream.FetchMaxWait(w.timing.poll))
		if err == nil {
			w.handle(ctx, payloads, m)
		} else if !errors.Is(err, nats.ErrTimeout) {
			return err
		}
	}
	return ctx.Err()
}

// handle solves one delivered job and acknowledges it. A job that is not acknowledged is delivered
// again.
func (w Worker) handle(ctx context.Context, payloads jetstream.ObjectStore, delivery jetstream.Msg) {
	meta, err := delivery.Metadata()
	if err != nil {
		return
	}
	job := &nats.Msg{Header: delivery.Headers(), Data: delivery.Data()}
	id, attempt, began := job.Header.Get(headerJob), meta.NumDelivered, time.Now()
	log := w.Log.With("job", id, "daemon", job.Header.Get(headerFrom), "attempt", attempt)
	log.Info("took a job")
	working, done := context.WithCancel(ctx)
	defer done()
	go func() {
		for pause(working, w.timing.redelivery/5) {
			_ = delivery.InProgress()
		}
	}()

	result := nats.NewMsg(resultSubjects + id)
	result.Header.Set(headerJob, id)
	result.Header.Set(headerFrom, w.Name)
	var plan []byte
	if attempt > maxAttempts {
		err = fmt.Errorf("%d workers in a row stopped or died before they finished it", maxAttempts)
	} else {
		plan, err = w.solve(ctx, payloads, job)
	}
	// A plan that an interrupt cut short is not the one that the job asks for.
	if ctx.Err() != nil {
		log.Info("handing a job back")
		_ = delivery.Nak()
		return
	}
	if err != nil && attempt < maxAttempts {
		log.Warn("a job failed and will be tried again", "error", err)
		_ = delivery.NakWithDelay(retryPause)
		return
	}
	if err != nil {
		log.Error("setting a job aside", "error", err)
		result.Header.Set(headerReason, oneLine(err))
	}
	if err := w.answer(ctx, payloads, job, result, plan); err != nil {
		log.Warn("cannot store a job's result", "error", err)
		return
	}
	_ = delivery.Ack() // if it is lost, the second result is dropped as a duplicate
	log.Info("finished a job", "took", time.Since(began))
}

func (w Worker) solve(ctx context.Context, payloads jetstream.ObjectStore, m *nats.Msg) ([]byte, error) {
	body, err := fetch(ctx, payloads, m)
	if err != nil {
		return nil, fmt.Errorf("fetching the problem: %w", err)
	}
	job, err := decode[solver.Job](body)
	if err != nil {
		return nil, fmt.Errorf("reading the problem: %w", err)
	}
	if job.Problem == nil {
		return nil, errors.New("the job has no problem")
	}
	plan, err := w.Solver.Solve(ctx, job)
	if err != nil {
		return nil, err
	}
	return encode(plan)
}

// answer sends a job's result. It retries during an election, so that the solve is not wasted.
func (w Worker) answer(ctx context.Context, payloads jetstream.ObjectStore, job, result *nats.Msg, plan []byte) error {
	ctx, cancel := context.WithTimeout(ctx, 2*transferTimeout)
	defer cancel()
	return persist(ctx, func() error {
		if reason := result.Header.Get(headerReason); reason != "" {
			if err := setAside(ctx, w.js, job, reason); err != nil {
				return err
			}
		}
		_, err := send(ctx, w.js, payloads, result, plan)
		return err
	})
}

// oneLine fits an error into a header.
func oneLine(err error) string {
	return fmt.Sprintf("%.1000s", strings.Join(strings.Fields(err.Error()), " "))
}
