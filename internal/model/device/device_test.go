package device_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

func hourly(slots int) *grid.Problem {
	return &grid.Problem{Slots: slots, SlotMinutes: 60, PriceMax: grid.Series{10}}
}

func TestTies(t *testing.T) {
	c := device.NewChooser(hourly(5), []float64{5, 3, 5, 9, 5})
	car := c.Ties(&grid.Device{Kind: grid.Preemptive, To: 5, EnergyKWh: 10, MaxKW: 7})
	if !car.Divisible || !slices.Equal(car.Full, []int{1}) || !slices.Equal(car.Tied, []int{0, 2, 4}) || car.LeftKWh != 3 {
		t.Errorf("the car has %+v", car)
	}
	wash := c.Ties(&grid.Device{Kind: grid.NonPreemptive, To: 5, ProfileKW: []float64{1, 1}})
	if wash.Divisible || len(wash.Full) > 0 || !slices.Equal(wash.Tied, []int{0, 1}) {
		t.Errorf("the wash has %+v", wash)
	}
}

func TestCheckLimits(t *testing.T) {
	d := &grid.Device{Kind: grid.Preemptive, MinKW: 2, MaxKW: 7, MaxStarts: 1}
	for _, c := range []struct {
		powerKW []float64
		want    string
	}{
		{[]float64{0, 2, 7, 1}, "<nil>"},
		{[]float64{1, 7, 2, 0}, "<nil>"},
		{[]float64{1, 7, 1}, "draws less than min_kw 2 in 2 slots"},
		{[]float64{7, 0, 7}, "starts 2 times, above max_starts 1"},
		{[]float64{7, 1, 7}, "starts 2 times, above max_starts 1"},
	} {
		if got := fmt.Sprint(device.CheckLimits(d, c.powerKW)); got != c.want {
			t.Errorf("%v: got %s, want %s", c.powerKW, got, c.want)
		}
	}
}

func TestUnknownKindIsAnError(t *testing.T) {
	d := &grid.Device{Kind: "battery", To: 2, ProfileKW: []float64{1}}
	if _, fits := device.NewChooser(hourly(2), []float64{1, 1}).Within(d, nil); fits {
		t.Error("it has a run")
	}
	if err := device.Check(d, &grid.Run{PowerKW: d.ProfileKW}, 1); err == nil || !strings.Contains(err.Error(), `unknown kind "battery"`) {
		t.Errorf("got %v", err)
	}
}

// leastCost tries every run in whole kW, among which is a cheapest of all.
func leastCost(d *grid.Device, prices, roomKW, powerKW []float64, leftKWh float64) float64 {
	if leftKWh == 0 {
		run := grid.Run{PowerKW: powerKW}
		if device.CheckLimits(d, powerKW) != nil || !device.HasRoom(d, &run, roomKW) {
			return math.Inf(1)
		}
		return device.Cost(d, &run, prices, 1)
	}
	least := math.Inf(1)
	for kw := 0.0; len(powerKW) < d.To && kw <= min(d.MaxKW, leftKWh); kw++ {
		least = min(least, leastCost(d, prices, roomKW, append(powerKW, kw), leftKWh-kw))
	}
	return least
}

func TestCheapestRunAgainstEnumeration(t *testing.T) {
	const slots = 7
	limited := 0
	for seed := range uint64(1500) {
		random := rand.New(rand.NewPCG(seed, 0))
		roll := func(low, high int) float64 { return float64(low + random.IntN(high-low+1)) }
		d := &grid.Device{Kind: grid.Preemptive, To: slots, MaxKW: roll(1, 3), MaxStarts: random.IntN(3), DelayCost: roll(0, 1) / 3}
		d.MinKW, d.EnergyKWh = roll(1, int(d.MaxKW)), roll(1, 4*int(d.MaxKW))
		var prices, roomKW []float64
		for range slots {
			prices = append(prices, roll(-1, 5))
			if seed%2 == 0 {
				roomKW = append(roomKW, roll(1, 4))
			}
		}
		want := leastCost(d, prices, roomKW, nil, d.EnergyKWh)
		free := leastCost(new(device.WithoutLimits(d)), prices, roomKW, nil, d.EnergyKWh)
		c := device.NewChooser(hourly(slots), prices)
		run, fits := c.Within(d, roomKW)
		if fits == math.IsInf(want, 1) {
			t.Fatalf("seed %d: fits is %t, and the least cost %g", seed, fits, want)
		}
		if !fits {
			continue
		}
		err := device.Check(d, &run, 1)
		if err != nil || !device.HasRoom(d, &run, roomKW) || math.Abs(c.Cost(d, &run)-want) > 1e-9 || run.Limited != (want > free+1e-9) {
			t.Fatalf("seed %d: %+v costs %g, want %g, or %g without limits; %v", seed, run, c.Cost(d, &run), want, free, err)
		}
		if run.Limited {
			limited++
		}
	}
	if limited < 200 {
		t.Errorf("only %d runs were limited", limited)
	}
}

// BenchmarkMaxStarts is a night of quarter-hours whose prices have many notches.
func BenchmarkMaxStarts(b *testing.B) {
	for _, minKW := range []float64{1.38, 7.4} {
		for _, starts := range []int{1, 2, 4} {
			b.Run(fmt.Sprintf("%gkW/%dstarts", minKW, starts), func(b *testing.B) {
				random, prices, unproven := rand.New(rand.NewPCG(1, 0)), make([]float64, 64), 0
				for b.Loop() {
					for t := range prices {
						prices[t] = 9 + random.Float64()
					}
					c := device.NewChooser(hourly(64), prices)
					c.Earliest(&grid.Device{Kind: grid.Preemptive, To: 64, EnergyKWh: 120, MinKW: minKW, MaxKW: 7.4, MaxStarts: starts})
					if c.Unproven {
						unproven++
					}
				}
				b.ReportMetric(float64(unproven)/float64(b.N), "unproven")
			})
		}
	}
}
