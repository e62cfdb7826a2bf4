package pricing

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/mip"
	"offpeak/scheduler"
	"offpeak/test/bruteforce"
)

// This file adds two kinds of device that no other file knows. They borrow the fields of
// grid.Device, so the tests begin after the check of the payload.
func init() {
	device.Register("store", store{})
	device.Register("chore", chore{})
}

// store is a battery of EnergyKWh that begins and ends empty, and moves MaxKW either way. Each kWh
// that it holds for an hour costs DelayCost.
type store struct{}

func (store) Describe(d *grid.Device, hours float64) *device.Program {
	p := &device.Program{}
	var before []mip.Term
	for t := d.From; t < d.To; t++ {
		kw := p.Add(device.Variable{Low: -d.MaxKW, High: d.MaxKW, Start: t, PowerKW: []float64{1}})
		level := p.Add(device.Variable{High: d.EnergyKWh, Inconvenience: d.DelayCost * hours})
		p.Limit(0, 0, append(before, kw.Times(hours), level.Times(-1))...)
		before = []mip.Term{level.Times(1)}
	}
	p.Limit(0, 0, before...)
	return p
}

func (store) Range(d *grid.Device) (lowKW, highKW float64) { return -d.MaxKW, d.MaxKW }

func (store) Serves(d *grid.Device, run *grid.Run, hours float64) error {
	levelKWh := 0.0
	for _, kw := range run.PowerKW {
		levelKWh += kw * hours
		if math.Abs(kw) > d.MaxKW+1e-7 || levelKWh < -1e-7 || levelKWh > d.EnergyKWh+1e-7 {
			return errors.New("exceeds its power or its capacity")
		}
	}
	if levelKWh > 1e-7 {
		return errors.New("does not end empty")
	}
	return nil
}

func (store) Inconvenience(d *grid.Device, run *grid.Run, hours float64) (cost float64) {
	for i, kw := range run.PowerKW {
		cost += kw * hours * float64(d.To-run.Start-i) * hours * d.DelayCost
	}
	return cost
}

func (store) Unavoidable(*grid.Device, float64) float64 { return 0 }

// chore has two phases of a slot each, with a pause of at most one between them. Each slot that its
// end waits costs DelayCost. It may be skipped, for skipCost.
type chore struct{}

const skipCost = 9

func (chore) options(d *grid.Device) []device.Option {
	options := []device.Option{{Start: d.From, PowerKW: []float64{0}, Inconvenience: skipCost}}
	for _, powerKW := range [][]float64{d.ProfileKW, {d.ProfileKW[0], 0, d.ProfileKW[1]}} {
		for start := d.From; start+len(powerKW) <= d.To; start++ {
			options = append(options, device.Option{Start: start, PowerKW: powerKW, Inconvenience: d.DelayCost * float64(start+len(powerKW)-d.From-2)})
		}
	}
	return options
}

func (k chore) Describe(d *grid.Device, _ float64) *device.Program { return device.OneOf(k.options(d)) }

func (chore) Range(d *grid.Device) (lowKW, highKW float64) { return 0, slices.Max(d.ProfileKW) }

func (k chore) Serves(d *grid.Device, run *grid.Run, hours float64) error {
	if math.IsNaN(k.Inconvenience(d, run, hours)) {
		return errors.New("does not run its phases")
	}
	return nil
}

func (k chore) Inconvenience(d *grid.Device, run *grid.Run, _ float64) float64 {
	for _, o := range k.options(d) {
		if device.SameRun(d, run, &grid.Run{Start: o.Start, PowerKW: o.PowerKW}, 0) {
			return o.Inconvenience
		}
	}
	return math.NaN()
}

func (chore) Unavoidable(*grid.Device, float64) float64 { return 0 }

// judgeOf has brute force try every run in whole kW that the new kinds' arithmetic accepts.
func judgeOf(p *grid.Problem) bruteforce.Judge {
	return bruteforce.NewWith(p, func(d grid.Device, run grid.Run) (float64, bool) {
		return device.Inconvenience(&d, &run, 1), device.Check(&d, &run, 1) == nil
	})
}

// drawWith returns a tiny problem in which the first household also has devices of new kinds.
func drawWith(seed uint64, shape bruteforce.Shape, kinds ...grid.Kind) *grid.Problem {
	p, random := bruteforce.Draw(seed, shape), rand.New(rand.NewPCG(seed, 7))
	roll := func(low, high int) float64 { return float64(low + random.IntN(high-low+1)) }
	h := &p.Households[0]
	for _, kind := range kinds {
		d := grid.Device{ID: string(kind), Kind: kind, To: p.Slots, DelayCost: roll(0, 1), ProfileKW: []float64{roll(1, 2), roll(1, 2)}}
		if kind == "store" {
			d.ProfileKW, d.MaxKW, d.EnergyKWh = nil, roll(1, 2), roll(1, 2)
		}
		h.Devices = append(h.Devices, d)
	}
	if h.BaseLoadKW == nil {
		h.BaseLoadKW = grid.Series{roll(0, 1)}
	}
	return p
}

type newKindCase struct {
	kinds []grid.Kind
	// beside is the kind of the households' other devices.
	beside grid.Kind
	terms  []string
	// proves says that no budget couples whole choices with continuous ones, so that exact proves its plan.
	proves bool
}

var newKindCases = []newKindCase{
	{[]grid.Kind{"chore"}, "", nil, true},
	{[]grid.Kind{"chore"}, grid.NonPreemptive, []string{"contracted_kw"}, true},
	{[]grid.Kind{"store"}, grid.Preemptive, nil, true},
	{[]grid.Kind{"store"}, grid.Preemptive, []string{"contracted_kw", "tariff_periods"}, true},
	{[]grid.Kind{"store", "chore"}, "", []string{"contracted_kw"}, false},
	{[]grid.Kind{"store"}, grid.Preemptive, []string{"contracted_kw", "max_starts"}, false},
}

// each visits the problems whose households fit their contracts.
func (c newKindCase) each(t *testing.T, seeds uint64, visit func(*testing.T, *grid.Problem, bruteforce.Judge)) {
	for seed := range seeds {
		t.Run(fmt.Sprint(c.kinds, c.terms, seed), func(t *testing.T) {
			p := drawWith(seed, bruteforce.Shape{Slots: 4, Households: 2, Devices: 1, Kind: c.beside, Terms: c.terms}, c.kinds...)
			judge := judgeOf(p)
			if err := scheduler.Fits(p); (err == nil) != judge.Fits() {
				t.Fatalf("brute force fits: %t, but got %v", judge.Fits(), err)
			}
			if judge.Fits() {
				visit(t, p, judge)
			}
		})
	}
}

func TestNewKindsRespondAndAreVerifiedAsBruteForceSays(t *testing.T) {
	right, wrong, exports, skips := 0, 0, 0, 0
	for _, c := range newKindCases {
		c.terms = slices.DeleteFunc(slices.Clone(c.terms), func(term string) bool { return term == "tariff_periods" })
		random := rand.New(rand.NewPCG(1, 2))
		c.each(t, 8, func(t *testing.T, p *grid.Problem, judge bruteforce.Judge) {
			draw := func() (prices []float64) {
				for range p.Slots {
					prices = append(prices, p.PriceMin[0]+float64(random.IntN(5)))
				}
				return prices
			}
			plan := scheduler.Respond(p, draw())
			if err := errors.Join(judge.Check(plan), scheduler.Verify(p, plan)); err != nil {
				t.Fatal(err)
			}
			if run := plan.Households[0].Devices[1]; slices.Min(run.PowerKW) < 0 {
				exports++
			} else if run.ID == "chore" && slices.Max(run.PowerKW) == 0 {
				skips++
			}
			if response.LimitsMayCost(p) {
				return // at other prices, its marks of limited runs may be wrong
			}
			plan.Prices[random.IntN(p.Slots)] = draw()[0]
			scheduler.Score(p, plan)
			want, got := judge.Check(plan), scheduler.Verify(p, plan)
			if (want == nil) != (got == nil) {
				t.Fatalf("at other prices: got %v, and brute force %v", got, want)
			}
			if got == nil {
				right++
			} else {
				wrong++
			}
		})
	}
	if min(right, wrong, exports, skips) < 3 {
		t.Errorf("only %d right and %d wrong answers, %d exports and %d skips", right, wrong, exports, skips)
	}
}

func TestNewKindsArePricedAsBruteForceSays(t *testing.T) {
	for _, c := range newKindCases {
		c.each(t, 2, func(t *testing.T, p *grid.Problem, judge bruteforce.Judge) {
			optimum := judge.Optimum()
			for _, name := range []string{"base", "exact", "auto"} {
				plan, err := methods[name].solve(t.Context(), p, Options{Method: name, Effort: 0.05})
				if err == nil {
					err = judge.Check(plan)
				}
				switch {
				case err != nil:
					t.Errorf("%s: %v", name, err)
				case plan.Bound < optimum-1e-4:
					t.Errorf("%s: the bound is %g, but whole prices earn %g", name, plan.Bound, optimum)
				case name == "exact" && !response.LimitsMayCost(p) && (plan.NetRevenue < optimum-1e-4 || c.proves && plan.Gap > 1e-4):
					t.Errorf("exact earns %g with a gap of %g, and whole prices earn %g", plan.NetRevenue, plan.Gap, optimum)
				case name == "auto" && c.proves && plan.NetRevenue < optimum-1e-4:
					t.Errorf("auto earns %g, and whole prices earn %g", plan.NetRevenue, optimum)
				}
			}
		})
	}
}

func TestNewKindsUnderIncentives(t *testing.T) {
	gains := 0
	for _, seed := range []uint64{0, 1, 3, 8} {
		p := drawWith(seed, bruteforce.Shape{Slots: 4, Households: 1, Devices: 1, Terms: []string{"incentives"}}, "store", "chore")
		p.Incentives.DiscomfortLimit = new(float64(2 * (seed % 6)))
		base := scheduler.Base(p)
		devicesBill := 0.0
		for _, run := range base.Households[0].Devices {
			devicesBill += device.Bill(&run, base.Prices, 1)
		}
		if least := judgeOf(p).LeastBill(base.Prices, *p.Incentives.DiscomfortLimit); devicesBill > least+1e-6 {
			t.Errorf("seed %d: the first bill is %g, and could be %g", seed, devicesBill, least)
		}
		best, err := methods["exact"].solve(t.Context(), p, Options{Method: "exact", Effort: 1})
		if err != nil || best.Gap > 1e-4 {
			t.Fatalf("seed %d: got %+v, %v", seed, best, err)
		}
		if best.NetRevenue > base.NetRevenue+1e-6 {
			gains++
		}
		plan, err := methods["clustered"].solve(t.Context(), p, Options{Method: "clustered", Effort: 0.01})
		if err != nil || plan.NetRevenue > best.Bound+1e-4 || plan.Bound < best.NetRevenue-1e-4 {
			t.Errorf("seed %d: got %+v, %v; the optimum is %g", seed, plan, err, best.NetRevenue)
		}
	}
	if gains == 0 {
		t.Error("incentives never gain")
	}
}

func TestNewKindsArePlaced(t *testing.T) {
	p := &grid.Problem{Slots: 3, SlotMinutes: 60, PriceMax: grid.Series{5}}
	prices, loadKW := []float64{1, 2, 5}, make([]float64, 3)
	h := &grid.Household{BaseLoadKW: grid.Series{1}, Devices: []grid.Device{{Kind: "store", To: 3, MaxKW: 2, EnergyKWh: 2}}}
	if runs, err := scheduler.PlaceHousehold(p, prices, loadKW, h, nil); err != nil || !slices.Equal(runs[0].PowerKW, []float64{2, -1, -1}) {
		t.Errorf("the store gets %v, %v", runs, err)
	}
	if run := scheduler.Place(p, prices, loadKW, &grid.Device{Kind: "chore", To: 3, ProfileKW: []float64{1, 2}}); !slices.Equal(run.PowerKW, []float64{1, 2}) {
		t.Errorf("the chore gets %v", run)
	}
}

func TestWhatCannotTakeANewKindNamesIt(t *testing.T) {
	for _, c := range []struct {
		method string
		margin float64
		terms  []string
		want   string
	}{
		{"ph", 0, nil, `ph: does not support devices of kind "store"; use one of auto, base, exact`},
		{"auto", 0.1, nil, `kind "store" is not supported together with margin`},
		{"auto", 0, []string{"competitor_price"}, `kind "store" is not supported together with competitor_price`},
	} {
		p := drawWith(1, bruteforce.Shape{Slots: 4, Households: 1, Terms: c.terms}, "store")
		p.Margin = c.margin
		if _, err := methods[c.method].solve(t.Context(), p, Options{Method: c.method, Effort: 1}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

// BenchmarkStore is a day of quarter-hours for one home with a store, a car and a dishwasher.
func BenchmarkStore(b *testing.B) {
	p := &grid.Problem{Slots: 96, SlotMinutes: 15, Households: []grid.Household{{BaseLoadKW: grid.Series{0.6}, Devices: []grid.Device{
		{Kind: "store", To: 96, EnergyKWh: 10, MaxKW: 5, DelayCost: 0.001},
		{Kind: grid.Preemptive, From: 20, To: 72, EnergyKWh: 20, MaxKW: 7.4, DelayCost: 0.002},
		{Kind: grid.NonPreemptive, From: 24, To: 72, ProfileKW: []float64{2, 0.3, 0.3, 2}, DelayCost: 0.01},
	}}}}
	for t := range p.Slots {
		p.PriceMax = append(p.PriceMax, 0.3-0.1*math.Sin(float64(t)/9))
	}
	devices := p.Households[0].Devices
	for count, name := range []string{"alone", "with-car", "with-car-and-dishwasher"} {
		p.Households[0].Devices = devices[:count+1]
		if err := scheduler.Verify(p, scheduler.Base(p)); err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				scheduler.Base(p)
			}
		})
	}
}
