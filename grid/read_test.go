package grid_test

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"offpeak/grid"
)

// file returns a problem file with more keys at the top, in its household and in its
// device. Of two equal keys, the later counts.
func file(top, household, device string) []byte {
	more := func(keys string) string {
		if keys == "" {
			return ""
		}
		return ", " + keys
	}
	return []byte(`{"slots": 4, "slot_minutes": 60, "price_max": 10, "peak_cost": 5, "households": [{"id": "h", "devices": [
		{"id": "ev", "kind": "preemptive", "from": 0, "to": 4, "energy_kwh": 10, "max_kw": 7` + more(device) + `}]` + more(household) + `}]` + more(top) + `}`)
}

// noEnergy clears the keys that file gives its device.
const noEnergy = `"energy_kwh": 0, "max_kw": 0, `

func TestShortForm(t *testing.T) {
	for kind, want := range map[string]grid.Device{
		"preemptive":    {ID: "ev", Kind: grid.Preemptive, To: 4, EnergyKWh: 4.5, MinKW: 3, MaxKW: 3},
		"nonpreemptive": {ID: "ev", Kind: grid.NonPreemptive, To: 4, ProfileKW: []float64{3, 1.5}},
	} {
		p := parse(t, file("", "", noEnergy+`"power_kw": 3, "duration_minutes": 90, "kind": "`+kind+`"`))
		if got := p.Households[0].Devices[0]; !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestFaultsNameTheirKey(t *testing.T) {
	const rise = `"competitor_price": 4, "competitor_rise": 2, "competitor_rise_slots": 1`
	for _, c := range []struct{ top, household, device, want string }{
		{top: `"slots": 0`, want: "slots: must be 1 to"},
		{top: `"slots": 2.5`, want: "slots: must be a whole number"},
		{top: `"price_max": [1, 2]`, want: "price_max: must be one number or 4, got 2"},
		{top: `"spot": [1, null, 1, 1]`, want: "spot: must be a number, got null"},
		{top: `"price_min": 11`, want: "price_min: 11 is above price_max 10 in slot 0"},
		{top: `"peak_cost": -1`, want: "peak_cost: must be from 0"},
		{top: `"peek_cost": 1`, want: `unknown key "peek_cost"`},
		{household: `"id": ""`, want: "id: is required"},
		{device: `"to": 5`, want: `device "ev": to: must be after from`},
		{device: `"energy_kwh": 29`, want: "at most 28 kWh fit"},
		{device: `"kind": "nonpreemptive"`, want: "energy_kwh: is only for a preemptive device"},
		{device: `"kind": "battery"`, want: "kind: must be"},
		{device: `"min_kw": 8`, want: "min_kw: must be from 0 to max_kw (7), got 8"},
		{device: `"min_kw": -1`, want: "min_kw: must be from 0"},
		{device: `"max_starts": -1`, want: "max_starts: must not be negative"},
		{device: `"max_starts": 1.5`, want: "max_starts: must be a whole number"},
		{device: noEnergy + `"kind": "nonpreemptive", "profile_kw": [1], "min_kw": 1`, want: "min_kw: is only for a preemptive"},
		{device: noEnergy + `"kind": "nonpreemptive", "profile_kw": [1], "max_starts": 1`, want: "max_starts: is only for a preemptive"},
		{device: `"power_kw": 3, "duration_minutes": 60`, want: "cannot be given with energy_kwh"},
		{device: noEnergy + `"power_kw": 3`, want: "duration_minutes: must be above 0"},
		{device: noEnergy + `"duration_minutes": 60`, want: "power_kw: must be a positive number"},
		{device: noEnergy + `"power_kw": 3, "duration_minutes": 241`, want: "at most the window's 240, got 241"},

		{household: `"contracted_kw": -1`, want: `household "h": contracted_kw: must be from 0`},
		{household: `"contracted_kw": [1, 2]`, want: "contracted_kw: must be one number or 4"},
		{household: `"contracted_kw": 3, "base_load_kw": [0, 0, 4, 0]`, want: "3 is below its base_load_kw 4 in slot 2"},
		{top: `"tariff_periods": [[0, 2], [3, 4]]`, want: "tariff_periods: slot 2 is in no period"},
		{top: `"tariff_periods": [[0, 3], [2, 4]]`, want: "tariff_periods: slot 2 is in two periods"},
		{top: `"tariff_periods": [[0, 5]]`, want: "tariff_periods[0]: must have"},
		{top: `"tariff_periods": [[0, 2, 4]]`, want: "tariff_periods: must be slot pairs"},
		{top: `"tariff_periods": [[0, 4]], "price_min": [6, 0, 0, 0], "price_max": [9, 9, 9, 5]`, want: "[0, 4] has no price"},
		{top: `"average_price": 11`, want: "average_price: price_min and price_max allow 0 to 10, got 11"},
		{top: `"average_slots": [0, 2]`, want: "average_slots: needs average_price"},
		{top: `"average_price": 5, "average_slots": [2, 2], "tariff_periods": [[0, 4]]`, want: "average_slots: must have"},
		{top: `"competitor_rise": 1`, want: "competitor_rise: needs competitor_price"},
		{top: rise + `, "competitor_rise_slots": 5`, want: "competitor_rise_slots: must be 1 to slots (4)"},
		{top: rise + `, "price_min": 5`, want: "price_min: takes up competitor_rise 2 times"},
		{top: rise + `, "average_price": 5`, want: "average_price: must be at most 4 under competitor_rise"},
		{top: `"margin": 1`, household: `"contracted_kw": 9`, want: "margin: is not supported together with contracted_kw: devices that share"},
		{top: `"scenarios": [{"id": "a"}]`, want: "scenarios[0]: other_load_kw: is required"},
		{top: `"scenarios": [{"id": "a", "other_load_kw": 1}, {"id": "a", "other_load_kw": 2}]`, want: `scenarios[1]: id: "a" is used twice`},
	} {
		if _, err := grid.ParseProblem(file(c.top, c.household, c.device)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func parse(t *testing.T, text []byte) *grid.Problem {
	t.Helper()
	p, err := grid.ParseProblem(text)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestProblemRoundTrips(t *testing.T) {
	p := parse(t, file(`"tariff_periods": [[1, 4], [0, 1]], "average_price": 0, "average_slots": [0, 2], "competitor_price": 0,
		"scenarios": [{"id": "cold", "other_load_kw": [1, 2, 3, 4]}]`, `"contracted_kw": 0`, ""))
	text, err := json.Marshal(p)
	if err != nil {
		t.Fatal(err)
	}
	if again := parse(t, text); !reflect.DeepEqual(again, p) {
		t.Errorf("got %+v, want %+v", again, p)
	}
	// Zero is a value for each of them.
	if want := []string{"contracted_kw", "tariff_periods", "average_price", "competitor_price"}; !slices.Equal(p.MarketTerms(), want) {
		t.Errorf("terms %v, want %v", p.MarketTerms(), want)
	}
}

func TestFolded(t *testing.T) {
	const scenarios = `"base_load_kw": 1, "scenarios": [{"id": "a", "other_load_kw": [-3, 2, -1, 0]}, {"id": "b", "other_load_kw": -2}]`
	for top, want := range map[string]grid.Series{scenarios: {-2, 2, -1, 0}, scenarios + `, "other_load_kw": 0`: {0, 2, 0, 0}} {
		p := parse(t, file(top, `"contracted_kw": 5, "base_load_kw": [0, 1, 2, 3]`, "")).Folded()
		if !slices.Equal(p.OtherLoadKW, want) || !slices.Equal(p.BaseLoadKW, grid.Series{1, 2, 3, 4}) ||
			!slices.Equal(p.Households[0].ContractedKW, grid.Series{5, 4, 3, 2}) || !reflect.DeepEqual(p.Folded(), p) {
			t.Errorf("%s: got %+v", top, p)
		}
	}
}
