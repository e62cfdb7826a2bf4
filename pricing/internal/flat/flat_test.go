package flat

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/study/recipe"
	"offpeak/scheduler"
)

func must[T comparable](t *testing.T) func(T, error) T {
	return func(value T, err error) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func TestFastPathRespondsAsTheGeneralOne(t *testing.T) {
	problem := must[*grid.Problem](t)
	for name, p := range map[string]*grid.Problem{
		"mix":    problem(recipe.Problem("mix", 8, 600, 1)),
		"merged": problem(recipe.Problem("mix", 2000, 600, 1)),
		"homes":  problem(neighbourhood.Realistic(25, 1)).Folded(),
	} {
		m, general, random := must[*Model](t)(New(p)), response.New(p), rand.New(rand.NewPCG(1, 1))
		for round := range 10 {
			prices := slices.Clone(m.High)
			for slot := range prices {
				prices[slot] -= float64(round) / 10 * random.Float64() * (m.High[slot] - m.Low[slot])
			}
			if err := general.Earliest(prices); err != nil {
				t.Fatal(err)
			}
			state := m.Respond(prices)
			got, want := scheduler.Measure(p, m.Plan(state)), scheduler.Measure(p, general.Plan(false))
			if !slices.EqualFunc(got.LoadKW, want.LoadKW, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }) {
				t.Fatalf("%s, round %d: the load is %v, want %v", name, round, got.LoadKW, want.LoadKW)
			}
			if math.Abs(state.Value-want.NetRevenue) > 1e-8*math.Abs(want.NetRevenue) {
				t.Errorf("%s, round %d: the value is %g, want %g", name, round, state.Value, want.NetRevenue)
			}
		}
	}
}

func TestOnlyALimitThatCanBindMakesTheModelInexact(t *testing.T) {
	for contractedKW, want := range map[float64]bool{7: true, 5: false} {
		car := grid.Device{ID: "car", Kind: grid.Preemptive, To: 4, EnergyKWh: 10, MaxKW: 7}
		p := &grid.Problem{Slots: 4, SlotMinutes: 60, PriceMax: grid.Series{10}, Households: []grid.Household{
			{ID: "h", ContractedKW: grid.Series{contractedKW}, Devices: []grid.Device{car}},
		}}
		if m := must[*Model](t)(New(p)); m.Exact != want || m.Preemptive[0].MaxKW != contractedKW {
			t.Errorf("under %g kW: exact %t, at up to %g kW", contractedKW, m.Exact, m.Preemptive[0].MaxKW)
		}
	}
}

func TestUnknownKindIsRefused(t *testing.T) {
	d := grid.Device{ID: "a", Kind: "windmill", To: 2, ProfileKW: []float64{1}}
	p := &grid.Problem{Slots: 2, SlotMinutes: 60, Households: []grid.Household{{Devices: []grid.Device{d}}}}
	if _, err := New(p); err == nil || !strings.Contains(err.Error(), `kind "windmill"`) {
		t.Errorf("got %v", err)
	}
}

func TestSampleKeepsTheEnergy(t *testing.T) {
	m := must[*Model](t)(New(must[*grid.Problem](t)(recipe.Problem("mix", 8000, 600, 1))))
	s := m.Sketch().Sample(200, 0.5)
	if s.Units() > 200 || math.Abs(s.MeanKW/m.MeanKW-1) > 0.01 {
		t.Errorf("%d units draw %g kW on average, all draw %g", s.Units(), s.MeanKW, m.MeanKW)
	}
}
