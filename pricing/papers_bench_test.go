package pricing

import (
	"context"
	"fmt"
	"testing"

	"offpeak/grid"
	"offpeak/internal/closing"
	"offpeak/internal/neighbourhood"
	"offpeak/scheduler"
)

// BenchmarkHeuristicsOnHomes reports the gain of PH and PSH before their closing MIP, beside auto's.
func BenchmarkHeuristicsOnHomes(b *testing.B) {
	for seed := uint64(11); seed <= 15; seed++ {
		for _, o := range []Options{{Method: "auto"}, {Method: "psh"}, {Method: "ph", Effort: 0.25}} {
			b.Run(fmt.Sprintf("seed=%d/%s", seed, o.Method), func(b *testing.B) {
				p, err := neighbourhood.Realistic(200, seed)
				if err != nil {
					b.Fatal(err)
				}
				base := scheduler.Base(p)
				for b.Loop() {
					plan := withoutClosing(b, p, o)
					b.ReportMetric(plan.NetRevenue-base.NetRevenue, "gain")
					b.ReportMetric(100*(1-plan.PeakKW/base.PeakKW), "%peak-cut")
				}
			})
		}
	}
}

func withoutClosing(b *testing.B, p *grid.Problem, o Options) *grid.Plan {
	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	plan, err := Solve(closing.With(ctx, closing.Step{Before: func(*grid.Plan) { stop() }}), p, o)
	if err != nil {
		b.Fatal(err)
	}
	return plan
}
