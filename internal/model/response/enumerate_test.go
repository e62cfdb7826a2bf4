package response

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

func pricedJob(d grid.Device, prices []float64) *job {
	j := newJob(&d, 1)
	copy(j.costs, device.NewChooser(&grid.Problem{SlotMinutes: 60}, prices).UnitCosts(&d))
	return &j
}

// enumerate tries every schedule in whole kW, among which is a cheapest of all.
func enumerate(jobs []*job, roomKW []float64) float64 {
	if slices.Min(roomKW) < 0 {
		return math.Inf(1)
	} else if len(jobs) == 0 {
		return 0
	}
	j, least := jobs[0], math.Inf(1)
	try := func() {
		j.addTo(roomKW, -1)
		least = min(least, j.cost()+enumerate(jobs[1:], roomKW))
		j.addTo(roomKW, 1)
	}
	var fill func(i int, leftKW float64)
	fill = func(i int, leftKW float64) {
		if i == len(j.windowKW) {
			if leftKW == 0 {
				try()
			}
			return
		}
		for kw := 0.0; kw <= min(j.MaxKW, leftKW); kw++ {
			j.windowKW[i] = kw
			fill(i+1, leftKW-kw)
		}
	}
	if j.Divisible {
		fill(0, j.DemandKW)
		return least
	}
	for i := range j.costs {
		j.start = j.From + i
		try()
	}
	return least
}

func TestSolveAgainstEnumeration(t *testing.T) {
	const slots = 6
	var solver enumerator
	fitting := 0
	for seed := range uint64(1500) {
		random := rand.New(rand.NewPCG(seed, 0))
		roll := func(low, high int) float64 { return float64(low + random.IntN(high-low+1)) }
		var prices, roomKW []float64
		for range slots {
			prices, roomKW = append(prices, roll(-2, 6)/3), append(roomKW, roll(1, 4))
		}
		var jobs []*job
		for range 2 + random.IntN(3) {
			d := grid.Device{Kind: grid.NonPreemptive, From: random.IntN(2), To: slots - random.IntN(3), DelayCost: roll(0, 3) / 7}
			switch random.IntN(5) {
			case 0, 1:
				d.Kind, d.MaxKW, d.EnergyKWh = grid.Preemptive, roll(1, 3), roll(1, 3)
			case 2, 3:
				d.ProfileKW = []float64{roll(1, 3), roll(0, 2), roll(0, 1)}[:1+random.IntN(3)]
			default: // identical cycles
				d.From, d.To, d.DelayCost, d.ProfileKW = 0, slots, 0, []float64{2, 1}
			}
			jobs = append(jobs, pricedJob(d, prices))
		}
		want := enumerate(jobs, roomKW)
		err := solver.solve(jobs, roomKW, math.Inf(1), 1e7)
		if math.IsInf(want, 1) {
			if !errors.Is(err, ErrNoRoom) {
				t.Fatalf("seed %d: nothing fits, but got %v", seed, err)
			}
			continue
		}
		fitting++
		got := 0.0
		for _, j := range jobs {
			got += j.cost()
			j.addTo(roomKW, -1)
		}
		if err != nil || math.Abs(got-want) > 1e-9 || slices.Min(roomKW) < -1e-9 {
			t.Fatalf("seed %d: cost %g, want %g; room left %v; error %v", seed, got, want, roomKW, err)
		}
	}
	if fitting < 500 {
		t.Errorf("only %d households fit", fitting)
	}
}

// busyNight is a household of 96 slots with a car, a boiler and cycles that all want the same night.
func busyNight(cycles int, limitKW float64, seed uint64) (jobs []*job, roomKW []float64) {
	random, prices := rand.New(rand.NewPCG(seed, 0)), make([]float64, 96)
	for t := range prices {
		prices[t] = 0.3 - 0.1*math.Sin(float64(t)/30) - 0.01*random.Float64()
	}
	delay := func() float64 { return 0.001 * random.Float64() }
	jobs = append(jobs,
		pricedJob(grid.Device{Kind: grid.Preemptive, From: 20, To: 72, EnergyKWh: 80, MaxKW: 7.4, DelayCost: delay()}, prices),
		pricedJob(grid.Device{Kind: grid.Preemptive, From: 0, To: 96, EnergyKWh: 24, MaxKW: 3, DelayCost: delay()}, prices))
	for range cycles {
		profile := make([]float64, 4+random.IntN(5))
		for i := range profile {
			profile[i] = []float64{0.2, 1.2, 2.1}[random.IntN(3)]
		}
		jobs = append(jobs, pricedJob(grid.Device{Kind: grid.NonPreemptive, From: 20 + random.IntN(10), To: 72, ProfileKW: profile, DelayCost: delay()}, prices))
	}
	return jobs, slices.Repeat([]float64{limitKW}, len(prices))
}

func TestWorkIsLimited(t *testing.T) {
	jobs, roomKW := busyNight(8, 4, 1)
	if err := new(enumerator).solve(jobs, roomKW, math.Inf(1), 100_000); !errors.Is(err, ErrTooMany) {
		t.Errorf("got %v, want ErrTooMany", err)
	}
}

func BenchmarkBusyNight(b *testing.B) {
	for _, limitKW := range []float64{4, 9} {
		for cycles := 1; cycles <= 5; cycles++ {
			b.Run(fmt.Sprintf("%gkW/%dcycles", limitKW, cycles), func(b *testing.B) {
				const households, limit = 5, 200_000_000
				var solver enumerator
				unsolved := 0
				for b.Loop() {
					for seed := range uint64(households) {
						if jobs, roomKW := busyNight(cycles, limitKW, seed); solver.solve(jobs, roomKW, math.Inf(1), limit) != nil {
							unsolved++
						}
					}
				}
				b.ReportMetric(float64(solver.work)/float64(households*b.N), "steps/household")
				b.ReportMetric(float64(unsolved)/float64(b.N), "unsolved")
			})
		}
	}
}
