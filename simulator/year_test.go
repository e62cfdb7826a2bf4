package simulator

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/test/testenv"
)

var nights = flag.Int("nights", 365, "length of BenchmarkYear")

// BenchmarkYear runs daemon, broker and 10 meters in this process, night after night with a
// child process for each solve. It reports what they hold once the daemon's window of recent
// plans has filled, and at the end.
func BenchmarkYear(b *testing.B) {
	const settled, stride = cycle.PlansKept + 8, 12 * time.Hour
	demo := smallDemo(b, "2026-01-01")
	homes := &demo.Neighbourhood
	homes.Homes, homes.Late, homes.Unannounced = 10, 0, 0 // the strides are too long for meters that ask late
	demo.Solver = solver.Child{Command: []string{testenv.Binary(b), solver.ChildCommand}}
	sc, err := demo.scene()
	must(b, err)
	s, err := openStage(b.Context(), sc, demo.Surroundings)
	must(b, err)
	defer s.close()

	for night := 1; night <= *nights; night++ {
		evening := sc.first.AddDays(night-2).At(22*time.Hour, sc.site.Location())
		must(b, s.moveTo(b.Context(), evening))
		must(b, s.moveTo(b.Context(), evening.Add(stride)))
		if night == settled || night == *nights || night == *nights/2 {
			must(b, s.awaitReadings(b.Context()))
			reportHoldings(b, night)
		}
	}
	must(b, s.tally.err())
	plans, err := s.daemon.Store().Plans(sc.site.ID, sc.first, "", 0)
	must(b, err)
	for _, plan := range plans {
		if plan.Fallback != "" {
			b.Errorf("%s: %s", plan.ID, plan.Fallback)
		}
	}
	if len(plans) != *nights || s.tally.cutShort > 0 {
		b.Errorf("%d plans in %d nights, and %d requests not served", len(plans), *nights, s.tally.cutShort)
	}
	size, err := s.daemon.Store().Size()
	must(b, err)
	b.ReportMetric(float64(size)/(1<<20), "database-MiB")
	b.ReportMetric(0, "ns/op")
}

func reportHoldings(b *testing.B, night int) {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.HeapAlloc)/(1<<20), fmt.Sprintf("heap-MiB@%03d", night))
	b.ReportMetric(float64(runtime.NumGoroutine()), fmt.Sprintf("goroutines@%03d", night))
	if files, err := os.ReadDir("/proc/self/fd"); err == nil {
		b.ReportMetric(float64(len(files)), fmt.Sprintf("files@%03d", night))
	}
}
