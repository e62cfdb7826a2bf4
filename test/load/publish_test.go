package load

import (
	"flag"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/storage"
)

var publishedSchedules = flag.Int("schedules", 100_000, "meters with a schedule in BenchmarkPublish")

// BenchmarkPublish times a plan from the solver's end until the broker has confirmed
// every retained schedule. That includes verifying and storing it.
func BenchmarkPublish(b *testing.B) {
	onEachBroker(b, func(b *testing.B, external bool) {
		r := newRig(b, external, "method: base")
		took, cpu := r.publish(*publishedSchedules)
		b.ReportMetric(took.Seconds(), "publish-s")
		b.ReportMetric(cpu.Seconds(), "server-cpu-s")
		r.reportMemory(b)
	})
}

// TestPublish keeps the benchmark's steps working, at a size that says nothing about speed.
func TestPublish(t *testing.T) { newRig(t, true, "method: base").publish(500) }

func (r *rig) publish(count int) (took, cpu time.Duration) {
	const sampled = 100
	var sample []string
	for i := range sampled {
		sample = append(sample, meterID(i*(count-1)/(sampled-1)))
	}
	endpoints := r.enrol(sample)
	r.storeCars(count)
	r.serve()
	// As on any night but the first, the broker then holds a schedule for every meter.
	_, err := r.plan()
	r.must(err)

	cpu = r.serverCPU()
	plan, err := r.plan()
	r.must(err)
	took, cpu = time.Since(plan.Created), r.serverCPU()-cpu
	if plan.Households != count {
		r.Fatalf("the plan has %d of %d households", plan.Households, count)
	}
	for id, endpoint := range endpoints {
		if s := r.retained(id, endpoint); s.Plan != plan.ID || len(s.Devices) != 1 {
			r.Fatalf("after plan %s, %s finds %+v", plan.ID, id, s)
		}
	}
	return took, cpu
}

// storeCars puts one request for each meter straight into the database.
func (r *rig) storeCars(count int) {
	store := r.openStore()
	defer store.Close()
	state := cycle.NewState(r.site, nil, nil)
	for i := range count {
		state.Submit(meterID(i), r.request(i, 0), time.Now())
		if i%5000 == 0 || i == count-1 {
			r.must(store.Save(storage.Batch{Site: r.site, Changes: state.Changes()}))
			state.Commit()
		}
	}
}

func (r *rig) retained(id string, endpoint meters.Endpoint) (schedule meters.Schedule) {
	heard := make(chan meters.Schedule, 16)
	client, err := meters.Dial(r.Context(), endpoint, siteID, id, meters.Handlers{Schedule: func(s meters.Schedule) { heard <- s }})
	r.must(err)
	defer client.Close()
	select {
	case schedule = <-heard:
	case <-time.After(time.Minute):
	}
	return schedule
}
