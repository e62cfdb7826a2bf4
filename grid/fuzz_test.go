package grid_test

import (
	"encoding/json"
	"math/rand/v2"
	"testing"

	"offpeak/grid"
)

const fuzzSeed = `{"slots": 3, "slot_minutes": 30, "price_max": [9, 8, 9], "spot": 1, "tariff_periods": [[0, 2], [2, 3]],
 "households": [{"id": "a", "contracted_kw": 9, "devices": [
  {"id": "car", "kind": "preemptive", "from": 0, "to": 3, "energy_kwh": 4, "max_kw": 7},
  {"id": "oven", "kind": "nonpreemptive", "from": 1, "to": 3, "profile_kw": [2, 1], "delay_cost": 0.5}]}]}`

// parsesAndRoundTrips fails if a problem that was accepted is refused once written again.
func parsesAndRoundTrips(t *testing.T, data []byte) bool {
	p, err := grid.ParseProblem(data)
	if err != nil {
		return false
	}
	written, err := json.Marshal(p)
	if err == nil {
		_, err = grid.ParseProblem(written)
	}
	if err != nil {
		t.Errorf("%s: %v", data, err)
	}
	return true
}

func TestMutatedProblemFiles(t *testing.T) {
	const alphabet = `0123456789-.e[]{},:" n`
	random, accepted := rand.New(rand.NewPCG(1, 1)), 0
	for range 20_000 {
		data := []byte(fuzzSeed)
		for range 1 + random.IntN(3) {
			data[random.IntN(len(data))] = alphabet[random.IntN(len(alphabet))]
		}
		if parsesAndRoundTrips(t, data) {
			accepted++
		}
	}
	if accepted == 0 {
		t.Error("no mutation was a valid problem")
	}
}

func FuzzParseProblem(f *testing.F) {
	f.Add([]byte(fuzzSeed))
	f.Fuzz(func(t *testing.T, data []byte) { parsesAndRoundTrips(t, data) })
}
