package pricing

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/neighbourhood"
	"offpeak/scheduler"
)

func homesWithStores(tb testing.TB, homes int, seed uint64) *grid.Problem {
	p, err := neighbourhood.WithStores(homes, seed).Night()
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

// leftAlone returns the problem in which the chosen stores run as on the flat tariff, whatever the prices.
func leftAlone(p *grid.Problem, chosen func(*grid.Device) bool) *grid.Problem {
	alone, base := *p, scheduler.Base(p)
	alone.BaseLoadKW, alone.Households = slices.Clone(p.BaseLoadKW), slices.Clone(p.Households)
	for i, h := range p.Households {
		alone.Households[i].Devices = nil
		for j, d := range h.Devices {
			if d.Store == nil || !chosen(&d) {
				alone.Households[i].Devices = append(alone.Households[i].Devices, d)
				continue
			}
			run := base.Households[i].Devices[j]
			for k, kw := range run.PowerKW {
				alone.BaseLoadKW[run.Start+k] += kw
			}
		}
	}
	return &alone
}

// Stores all fill up where a valley ends, so prices that are blind to them make a new peak there.
func TestPricesReckonWithStores(t *testing.T) {
	p := homesWithStores(t, 100, 1)
	blind, err := Solve(t.Context(), leftAlone(p, func(*grid.Device) bool { return true }), Options{Effort: 0.1, QuickBound: true})
	if err != nil {
		t.Fatal(err)
	}
	plan, err := Solve(t.Context(), p, Options{Effort: 0.1})
	if err != nil {
		t.Fatal(err)
	}
	base, rebound := scheduler.Base(p), scheduler.Respond(p, blind.Prices)
	if plan.PeakKW > 0.85*base.PeakKW || plan.PeakKW > 0.9*rebound.PeakKW || plan.NetRevenue < rebound.NetRevenue {
		t.Errorf("the peak is %g kW, of %g in the base case and %g at blind prices", plan.PeakKW, base.PeakKW, rebound.PeakKW)
	}
}

// timeOfUse gives the ceiling a night that is cheap enough for every battery to charge in it.
func timeOfUse(p *grid.Problem) *grid.Problem {
	p.PriceMax = make(grid.Series, p.Slots)
	for t := range p.PriceMax {
		switch hour := t * p.SlotMinutes / 60 % 24; {
		case hour < 6 || hour >= 22:
			p.PriceMax[t] = 0.22
		case hour < 17:
			p.PriceMax[t] = 0.28
		default:
			p.PriceMax[t] = 0.34
		}
	}
	return p
}

// BenchmarkStores plans the same 2,000 homes with no store following the prices, with one kind, and with all.
func BenchmarkStores(b *testing.B) {
	battery := func(d *grid.Device) bool { return d.DischargeKW > 0 }
	heatPump := func(d *grid.Device) bool { return d.EfficiencyAt(d.From) > 1 }
	cases := []struct {
		name    string
		follows func(*grid.Device) bool
	}{
		{"none", func(*grid.Device) bool { return false }},
		{"tanks", func(d *grid.Device) bool { return !battery(d) && !heatPump(d) }},
		{"heat-pumps", heatPump},
		{"batteries", battery},
		{"all", func(*grid.Device) bool { return true }},
		{"time-of-use", func(*grid.Device) bool { return true }},
	}
	for _, c := range cases {
		for seed := uint64(101); seed <= 105; seed++ {
			b.Run(fmt.Sprint(c.name, "/", seed), func(b *testing.B) {
				p := leftAlone(homesWithStores(b, 2000, seed), func(d *grid.Device) bool { return !c.follows(d) })
				if c.name == "time-of-use" {
					p = timeOfUse(p)
				}
				began := time.Now()
				plan, err := Solve(b.Context(), p, Options{})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(time.Since(began)), "ns/op")
				base := scheduler.Base(p)
				b.ReportMetric(100*(1-plan.PeakKW/base.PeakKW), "cut-%")
				b.ReportMetric(plan.NetRevenue-base.NetRevenue, "gain")
				b.ReportMetric(plan.Bound-base.NetRevenue, "most-gain")
			})
		}
	}
}
