package verify_test

import (
	"go/build"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/internal/model/verify"
	"offpeak/scheduler"
	"offpeak/test/bruteforce"
)

func TestDoesNotImportWhatItChecks(t *testing.T) {
	for _, dir := range []string{".", "../device", "../tariff"} {
		pkg, err := build.ImportDir(dir, 0)
		if err != nil || slices.Contains(pkg.Imports, "offpeak/internal/model/response") {
			t.Errorf("%s imports %v; %v", dir, pkg.Imports, err)
		}
	}
}

// wrongPrices returns prices that differ in one slot, so that the answer to them is often
// nearly right.
func wrongPrices(prices []float64, random *rand.Rand) []float64 {
	wrong := slices.Clone(prices)
	wrong[random.IntN(len(wrong))] += float64(2*random.IntN(2)-1) * float64(1+random.IntN(3))
	return wrong
}

func TestJudgesWrongAnswersAsBruteForceDoes(t *testing.T) {
	for _, terms := range [][]string{nil, {"contracted_kw"}, {"competitor_price"}, {"contracted_kw", "competitor_price"}} {
		right, wrong := 0, 0
		for seed := range uint64(80) {
			p := bruteforce.Draw(seed, bruteforce.Shape{Slots: 4, Households: 1, Devices: 3, Terms: terms})
			judge, random := bruteforce.New(p), rand.New(rand.NewPCG(seed, 1))
			for try := 0; try < 5 && judge.Fits(); try++ {
				prices := p.PriceMax.Expand(p.Slots)
				for slot := range prices {
					prices[slot] -= float64(random.IntN(4))
				}
				plan := scheduler.Unguided(p, wrongPrices(prices, random))
				plan.Prices = prices
				scheduler.Score(p, plan)
				want, got := judge.Check(plan), verify.Response(p, plan)
				if (want == nil) != (got == nil) {
					t.Fatalf("%v, seed %d: got %v, and brute force %v", terms, seed, got, want)
				}
				if got == nil {
					right++
				} else {
					wrong++
				}
			}
		}
		if right < 30 || wrong < 30 {
			t.Errorf("%v: only %d right and %d wrong answers", terms, right, wrong)
		}
	}
}

func TestFindsASavingThatTakesTwoDevices(t *testing.T) {
	p := &grid.Problem{Slots: 2, SlotMinutes: 60, PriceMax: grid.Series{5}, Households: []grid.Household{{ID: "h", ContractedKW: grid.Series{2}, Devices: []grid.Device{
		{ID: "car", Kind: grid.Preemptive, To: 2, EnergyKWh: 2, MaxKW: 2, DelayCost: 1},
		{ID: "wash", Kind: grid.NonPreemptive, To: 2, ProfileKW: []float64{2}, DelayCost: 3},
	}}}}
	plan := scheduler.Base(p)
	runs := plan.Households[0].Devices
	runs[0].Start, runs[1].Start = 0, 1
	if err := verify.Response(p, plan); err == nil || !strings.Contains(err.Error(), "would save 4") {
		t.Errorf("got %v", err)
	}
	runs[1].Limited = true
	if err := verify.Response(p, plan); err == nil {
		t.Error("marking a run limited excuses it")
	}
}

func bill(plan *grid.Plan, prices []float64) (sum float64) {
	for _, run := range plan.Households[0].Devices {
		sum += device.Bill(&run, prices, 1)
	}
	return sum
}

func TestFindsAWrongFirstPhase(t *testing.T) {
	wrong := 0
	for seed := range uint64(400) {
		p := bruteforce.Draw(seed, bruteforce.Shape{Slots: 5, Households: 1, Devices: 3, Terms: []string{"incentives"}})
		first := scheduler.Base(p)
		if err := verify.Incentives(p, first, first); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if least := bruteforce.New(p).LeastBill(first.Prices, *p.Incentives.DiscomfortLimit); seed < 50 && bill(first, first.Prices) > least+1e-9 {
			t.Fatalf("seed %d: the bill is %g, and could be %g", seed, bill(first, first.Prices), least)
		}
		// This answer is to other prices, or leaves some of the limit unused.
		stinted, prices := *p, wrongPrices(first.Prices, rand.New(rand.NewPCG(seed, 1)))
		if seed%2 == 0 {
			stinted.Incentives, prices = &grid.Incentives{DiscomfortLimit: new(0.9 * *p.Incentives.DiscomfortLimit)}, first.Prices
		}
		claim := scheduler.Unguided(&stinted, prices)
		claim.Prices = first.Prices
		dearer := bill(claim, first.Prices) > bill(first, first.Prices)+1e-9
		if err := verify.Incentives(p, claim, claim); (err != nil) != dearer {
			t.Fatalf("seed %d: dearer is %t, but got %v", seed, dearer, err)
		}
		if dearer {
			wrong++
		}
	}
	if wrong < 40 {
		t.Errorf("only %d wrong answers", wrong)
	}
}

// busyNight is a household on 96 slots, with a car, a boiler and cycles that all want the same hours.
func busyNight(cycles int, limitKW float64, seed uint64) *grid.Problem {
	random, p := rand.New(rand.NewPCG(seed, 0)), &grid.Problem{Slots: 96, SlotMinutes: 15}
	for t := range p.Slots {
		p.PriceMax = append(p.PriceMax, 0.3-0.1*math.Sin(float64(t)/30)-0.01*random.Float64())
	}
	h := grid.Household{ContractedKW: grid.Series{limitKW}, Devices: []grid.Device{
		{Kind: grid.Preemptive, From: 20, To: 72, EnergyKWh: 20, MaxKW: 7.4, DelayCost: 0.004 * random.Float64()},
		{Kind: grid.Preemptive, To: 96, EnergyKWh: 6, MaxKW: 3, DelayCost: 0.004 * random.Float64()},
	}}
	for range cycles {
		d := grid.Device{Kind: grid.NonPreemptive, From: 20 + random.IntN(10), To: 72, DelayCost: 0.004 * random.Float64()}
		for range 4 + random.IntN(5) {
			d.ProfileKW = append(d.ProfileKW, []float64{0.2, 1.2, 2.1}[random.IntN(3)])
		}
		h.Devices = append(h.Devices, d)
	}
	p.Households = []grid.Household{h}
	return p
}

func TestAgreesWithTheEngineOnWholeNights(t *testing.T) {
	for seed := range uint64(40) {
		p := busyNight(int(seed%4), []float64{4, 6, 9}[seed%3], seed)
		plan := scheduler.Base(p)
		if err := verify.Response(p, plan); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		p.Households[0].ContractedKW[0] += 0.05
		if err := verify.Response(p, plan); err == nil && p.Households[0].ContractedKW[0] < 7 {
			t.Fatalf("seed %d: more room saves nothing", seed)
		}
	}
}

func BenchmarkBusyNight(b *testing.B) {
	var problems []*grid.Problem
	var plans []*grid.Plan
	for seed := range uint64(10) {
		problems = append(problems, busyNight(1+int(seed%5), []float64{4, 9}[seed%2], seed))
		plans = append(plans, scheduler.Base(problems[seed]))
	}
	b.Run("respond", func(b *testing.B) {
		for b.Loop() {
			for _, p := range problems {
				if _, err := response.Earliest(p, p.PriceMax); err != nil {
					b.Fatal(err)
				}
			}
		}
	})
	b.Run("verify", func(b *testing.B) {
		for b.Loop() {
			for i, p := range problems {
				if err := verify.Response(p, plans[i]); err != nil {
					b.Fatal(err)
				}
			}
		}
	})
}
