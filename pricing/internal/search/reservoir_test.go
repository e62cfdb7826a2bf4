package search

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/softpeak"
	"offpeak/pricing/internal/flat"
)

// storesModel has a battery, a tank and a house for each of some homes, and prices that move them all.
func storesModel(t *testing.T, random *rand.Rand) (*flat.Model, []float64) {
	const slots = 48
	p := &grid.Problem{Slots: slots, SlotMinutes: 30, PriceMax: grid.Series{0.4}, Spot: grid.Series{0.1}, PeakCost: 0.5}
	drawn := func(low, high float64) (s grid.Series) {
		for range slots {
			s = append(s, low+(high-low)*random.Float64())
		}
		return s
	}
	for i := range 4 {
		stores := []*grid.Store{
			{CapacityKWh: grid.Series{5}, StartKWh: new(2.0), DischargeKW: 2, Efficiency: grid.Series{0.9}},
			{CapacityKWh: grid.Series{6}, MinKWh: grid.Series{1}, StartKWh: new(3.0), LossPerHour: 0.01, DrawKW: drawn(0, 1)},
			{
				CapacityKWh: grid.Series{12}, StartKWh: new(5.0), LossPerHour: 0.03, DrawKW: drawn(2, 3), Efficiency: drawn(2.8, 3),
				TargetKWh: grid.Series{6}, TargetCost: 0.01 * random.Float64(),
			},
		}
		h := grid.Household{ID: string(rune('a' + i)), BaseLoadKW: drawn(0, 3)}
		for j, store := range stores {
			h.Devices = append(h.Devices, grid.Device{ID: string(rune('a' + j)), Kind: grid.Storage, From: i, To: slots - j, MaxKW: 2, Store: store})
		}
		p.Households = append(p.Households, h)
	}
	m, err := flat.New(p.Folded())
	if err != nil || p.Validate() != nil {
		t.Fatal(err, p.Validate())
	}
	return m, drawn(0.25, 0.35)
}

func blurredAt(m *flat.Model, prices []float64, blur float64) *blurred {
	b := newBlurred(m, softpeak.New(make([]float64, m.Slots), m.PeakCost, m.MeanKW))
	b.reset(prices, blur)
	return b
}

func sameLoad(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) < 1e-5 })
}

func TestReservoirsWithoutBlurRespondAsStoresDo(t *testing.T) {
	for seed := range uint64(5) {
		m, prices := storesModel(t, rand.New(rand.NewPCG(seed, 0)))
		wantKW := make([]float64, m.Slots)
		m.Load(wantKW, m.Respond(prices))
		if gotKW := blurredAt(m, prices, 1e-7).peak.LoadKW; !sameLoad(gotKW, wantKW) {
			t.Errorf("seed %d: got %.3f, want %.3f", seed, gotKW, wantKW)
		}
	}
}

func TestReservoirsFollowChangesAndUndo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	m, prices := storesModel(t, random)
	b := blurredAt(m, prices, 0.003)
	for move := range 300 {
		b.reshape(prices, random)
		b.try(prices)
		if move%3 == 0 {
			b.undo()
			copy(prices, b.prices)
		}
		if wantKW := blurredAt(m, prices, b.blur).peak.LoadKW; !sameLoad(b.peak.LoadKW, wantKW) {
			t.Fatalf("move %d: got %.3f, want %.3f", move, b.peak.LoadKW, wantKW)
		}
	}
}

func TestGradientCountsReservoirs(t *testing.T) {
	m, prices := storesModel(t, rand.New(rand.NewPCG(2, 0)))
	c, gradient := newClimber(m), make([]float64, m.Slots)
	c.blurred = blurredAt(m, prices, 0.02)
	c.differentiate(gradient)
	const step = 1e-8
	for slot, got := range gradient {
		moved := slices.Clone(prices)
		moved[slot] += step
		if want := (blurredAt(m, moved, 0.02).value() - c.value()) / step; math.Abs(got-want) > 1e-3*(1+math.Abs(want)) {
			t.Errorf("slot %d: got %g, want %g", slot, got, want)
		}
	}
}
