package verify_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/verify"
	"offpeak/scheduler"
)

// jaggedNight is one car that may start only so often, at prices with many notches.
func jaggedNight(seed uint64, slots int) *grid.Problem {
	random, p := rand.New(rand.NewPCG(seed, 5)), &grid.Problem{Slots: slots, SlotMinutes: 15}
	h := grid.Household{Devices: []grid.Device{{
		Kind: grid.Preemptive, To: slots, MaxKW: 7.4, MinKW: []float64{0, 1.38, 4.1, 7.4}[seed%4], MaxStarts: 1 + random.IntN(3),
		EnergyKWh: (0.1 + 0.3*random.Float64()) * 7.4 * float64(slots) / 4, DelayCost: 0.004 * random.Float64(),
	}}}
	for t := range slots {
		p.PriceMax = append(p.PriceMax, 0.3-0.05*math.Sin(float64(t)/9)-0.02*float64(random.IntN(4)))
		if seed%3 == 0 {
			h.ContractedKW = append(h.ContractedKW, 9-float64(random.IntN(4)))
		}
	}
	p.Households = []grid.Household{h}
	return p
}

func TestFindsALimitedRunThatIsNotTheCheapest(t *testing.T) {
	wrong := 0
	for seed := range uint64(150) {
		p := jaggedNight(seed, []int{8, 24, 56}[seed/50])
		if scheduler.Fits(p) != nil {
			continue
		}
		best := scheduler.Base(p)
		if err := verify.Response(p, best); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		random, prices := rand.New(rand.NewPCG(seed, 6)), p.PriceMax.Expand(p.Slots)
		for slot := range prices {
			prices[slot] += 0.02 * random.Float64()
		}
		claim := scheduler.Unguided(p, prices)
		d, run := &p.Households[0].Devices[0], &claim.Households[0].Devices[0]
		claim.Prices, run.Limited = best.Prices, true
		if device.Cost(d, run, best.Prices, 0.25) < device.Cost(d, &best.Households[0].Devices[0], best.Prices, 0.25)+1e-4 {
			continue
		}
		wrong++
		if err := verify.Response(p, claim); err == nil || !strings.Contains(err.Error(), "would save") {
			t.Errorf("seed %d: got %v", seed, err)
		}
	}
	if wrong < 50 {
		t.Errorf("only %d wrong answers", wrong)
	}
}

func TestACutOffExcusesOnlyWhatTheSearchFinds(t *testing.T) {
	for _, seed := range []uint64{11, 19} { // weeks in which each cut-off costs something
		p := jaggedNight(seed, 672)
		d := &p.Households[0].Devices[0]
		d.MaxStarts = 16
		plan := scheduler.Base(p)
		run, c := &plan.Households[0].Devices[0], device.NewChooser(p, plan.Prices)
		for _, work := range []int{device.HurriedStartsWork, 0} {
			better := *run
			c.StartsWork = work
			*run = c.Earliest(d)
			if !c.Dearer(d, run, &better) {
				t.Fatalf("seed %d: a cut-off after %d steps costs nothing", seed, work)
			}
			if err := verify.Response(p, plan); (err == nil) != (work > 0) {
				t.Errorf("seed %d, cut off after %d steps: got %v", seed, work, err)
			}
		}
	}
}

func BenchmarkLimitedRuns(b *testing.B) {
	var problems []*grid.Problem
	var plans []*grid.Plan
	for seed := range uint64(60) {
		problems = append(problems, jaggedNight(seed, 56))
		plans = append(plans, scheduler.Base(problems[seed]))
	}
	for b.Loop() {
		for i, p := range problems {
			_ = verify.Response(p, plans[i]) // some do not fit
		}
	}
}
