package storage_test

import (
	"fmt"
	"testing"
	"time"

	"offpeak/storage"
)

// BenchmarkRequests places and stores late requests of 10,000 meters. The
// batch sizes are the brokers' windows of unacknowledged messages.
func BenchmarkRequests(b *testing.B) {
	for _, batch := range []int{20, 1000} {
		b.Run(fmt.Sprint("batch=", batch), func(b *testing.B) {
			p := newPilot(b, openStore(b, newPath(b)), "elm").live(1)
			r, sent := car(firstDay), 0
			for b.Loop() {
				for range batch {
					r.EnergyKWh = 10 + float64(sent/10_000%50)
					p.state.Submit(fmt.Sprint("h", sent*7919%10_000), r, at(firstDay, 9))
					sent++
				}
				p.save()
			}
			b.ReportMetric(float64(sent)/b.Elapsed().Seconds(), "requests/s")
		})
	}
}

// BenchmarkReadings judges and stores quarter-hourly readings of 10,000 meters, 1,000 to a
// transaction. Every third meter exports.
func BenchmarkReadings(b *testing.B) {
	p, sent := newPilot(b, openStore(b, newPath(b)), "elm"), 0
	for b.Loop() {
		readings := make([]storage.MeterReading, 1000)
		for i := range readings {
			hour := float64(sent/10_000) / 4
			readings[i] = reading(fmt.Sprint("h", sent%10_000), "2026-01-01", hour, hour+0.25, float64(sent%977)/1000)
			if sent%10_000%3 == 0 {
				readings[i].KWh *= -1
			}
			readings[i].Doubt = must(p.store.Doubt(p.state.Site(), readings[i], readings[:i]))
			sent++
		}
		p.save(readings...)
	}
	b.ReportMetric(float64(sent)/b.Elapsed().Seconds(), "readings/s")
}

// BenchmarkPlan adopts, stores and reloads a plan for 100,000 households.
func BenchmarkPlan(b *testing.B) {
	for b.Loop() {
		store := openStore(b, newPath(b))
		p := newPilot(b, store, "elm")
		for i := range 100_000 {
			p.state.Submit(fmt.Sprint("h", i), car(firstDay), at(firstDay, -3))
		}
		p.save()
		timed := func(unit string, step func()) {
			start := time.Now()
			step()
			b.ReportMetric(time.Since(start).Seconds(), unit)
		}
		timed("s/adopt", func() { p.plan(firstDay) })
		timed("s/save", func() { p.save() })
		timed("s/load", func() { must(store.State(newSite("elm"))) })
		b.ReportMetric(float64(must(store.Size()))/(1<<20), "MiB")
	}
}
