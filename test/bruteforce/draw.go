package bruteforce

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
)

// Shape is the size and the terms of a problem to draw.
type Shape struct {
	Slots, Households, Devices int
	// Kind is that of every device; empty means both.
	Kind grid.Kind
	// Terms are keys of a problem file, or negative_prices.
	Terms []string
	// Extras are further devices of the first household.
	Extras []Extra
}

// Draw returns a valid problem, whose households may not fit their contracts.
func Draw(seed uint64, shape Shape) *grid.Problem {
	random := rand.New(rand.NewPCG(seed, 0))
	roll := func(low, high int) float64 { return float64(low + random.IntN(high-low+1)) }
	series := func(n, low, high int) (s grid.Series) {
		for range n {
			s = append(s, roll(low, high))
		}
		return s
	}
	has := func(term string) bool { return slices.Contains(shape.Terms, term) }
	n := shape.Slots
	p := &grid.Problem{
		Slots: n, SlotMinutes: 60, PriceMin: grid.Series{1}, PriceMax: grid.Series{5}, PeakCost: roll(0, 9),
		Spot: series(n, 0, 2), OtherLoadKW: series(n, -1, 2), BaseLoadKW: series(n, 0, 1),
	}
	for i := range shape.Households {
		h := grid.Household{ID: fmt.Sprint("h", i)}
		for k := range shape.Devices {
			from := random.IntN(2)
			d := grid.Device{ID: fmt.Sprint("d", k), Kind: shape.Kind, From: from, To: max(from+2, n-random.IntN(2)), DelayCost: roll(0, 2)}
			if d.Kind == "" {
				d.Kind = []grid.Kind{grid.Preemptive, grid.NonPreemptive}[random.IntN(2)]
			}
			if d.Kind == grid.Preemptive {
				d.MaxKW = roll(1, 2)
				d.EnergyKWh = roll(1, int(d.MaxKW)+1)
				if has("min_kw") || has("max_starts") {
					d.MaxKW = roll(2, 3)
					d.MinKW, d.EnergyKWh = roll(2, int(d.MaxKW)), roll(2, 2*int(d.MaxKW))
				}
				if has("max_starts") {
					d.MaxStarts = 1
				}
			} else {
				d.ProfileKW = series(int(roll(1, 2)), 1, 2)
			}
			h.Devices = append(h.Devices, d)
		}
		if has("contracted_kw") {
			h.ContractedKW, h.BaseLoadKW = series(n, 3, 4), series(n, 0, 2)
			if has("min_kw") || has("max_starts") {
				h.ContractedKW = series(n, 3, 6)
			}
		}
		p.Households = append(p.Households, h)
	}
	if cut := 1 + random.IntN(n-2); has("tariff_periods") {
		p.TariffPeriods = []grid.Span{{From: 0, To: cut}, {From: cut, To: n - 1}, {From: n - 1, To: n}}
	}
	if has("average_price") {
		p.AveragePrice = new(roll(2, 4))
	}
	if has("competitor_price") {
		p.CompetitorPrice = [][]float64{{5}, {4}, series(n, 3, 6)}[random.IntN(3)]
	}
	if has("competitor_rise") {
		p.CompetitorPrice, p.CompetitorRise, p.CompetitorRiseSlots = series(n, 2, 3), series(n, 0, 2), int(roll(1, 2))
	}
	if has("scenarios") {
		p.Scenarios = []grid.Scenario{{ID: "cold", OtherLoadKW: series(n, -1, 3)}, {ID: "cloudy", OtherLoadKW: series(n, -3, 3)}}
		p.OtherLoadKW = p.OtherLoadKW[:n*random.IntN(2)]
	}
	if has("incentives") {
		p.PriceMax, p.Incentives = series(n, 1, 5), &grid.Incentives{VariabilityCost: roll(0, 2), DiscomfortLimit: new(roll(0, 6))}
	}
	if random.IntN(4) == 0 || has("negative_prices") {
		lowerPrices(p, 4)
	}
	for _, extra := range shape.Extras {
		h := &p.Households[0]
		h.Devices = append(h.Devices, extra.draw(n, roll))
		if h.BaseLoadKW == nil {
			h.BaseLoadKW = series(n, 0, 2)
		}
	}
	return p
}

// Extra is a device of a general kind to draw.
type Extra string

// The extras.
const (
	Battery Extra = "battery" // that may lose half of what it takes
	Tank    Extra = "tank"    // with a draw, and maybe a loss
	Warmth  Extra = "warmth"  // with a target, and maybe an efficiency of 2
	Task    Extra = "task"    // of two phases, that may be one to skip
)

func (e Extra) draw(slots int, roll func(low, high int) float64) grid.Device {
	d := grid.Device{ID: string(e), Kind: grid.Storage, To: slots, MaxKW: 2}
	switch e {
	case Battery:
		d.Store = &grid.Store{
			CapacityKWh: grid.Series{roll(1, 2)}, StartKWh: new(roll(0, 1)), DischargeKW: roll(1, 2),
			Efficiency: grid.Series{max(roll(0, 2)/2, 0.5)}, EndKWh: []*float64{nil, new(0.0)}[int(roll(0, 1))],
		}
	case Tank:
		d.Store = &grid.Store{CapacityKWh: grid.Series{roll(2, 4)}, StartKWh: new(2 * roll(0, 1)), LossPerHour: roll(0, 1) / 2}
		for range slots {
			d.DrawKW = append(d.DrawKW, roll(0, 1))
		}
	case Warmth:
		d.Store = &grid.Store{
			CapacityKWh: grid.Series{6}, MinKWh: grid.Series{1}, StartKWh: new(3.0), Efficiency: grid.Series{roll(1, 2)},
			TargetKWh: grid.Series{3}, TargetCost: roll(1, 2) / 2,
		}
		d.DrawKW = grid.Series{d.Efficiency[0]}
	case Task:
		d.Kind, d.MaxKW, d.DelayCost = grid.Phased, 0, roll(0, 2)/2
		d.Task = &grid.Task{
			Phases:   []grid.Phase{{ProfileKW: []float64{roll(1, 2)}}, {ProfileKW: []float64{roll(1, 2)}, MaxPauseSlots: int(roll(0, 2))}},
			SkipCost: []*float64{nil, new(roll(3, 9))}[min(int(roll(0, 2)), 1)],
		}
	}
	return d
}

// lowerPrices makes some prices negative.
func lowerPrices(p *grid.Problem, by float64) {
	for _, series := range []grid.Series{p.PriceMin, p.PriceMax, p.Spot, p.CompetitorPrice} {
		for t := range series {
			series[t] -= by
		}
	}
	if p.AveragePrice != nil {
		*p.AveragePrice -= by
	}
}
