package cycle_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"offpeak/internal/cycle"
)

const (
	window     = `"earliest": "2026-01-14T18:00:00+01:00", "deadline": "2026-01-14T20:00:00+01:00"`
	preemptive = `{"id": "x", "kind": "preemptive", ` + window
	cyclic     = `{"id": "x", "kind": "nonpreemptive", ` + window
	standing   = `{"id": "x", "kind": "preemptive", "energy_kwh": 12, "max_kw": 7, "repeat": `
)

var badRequests = []struct{ payload, field, reason string }{
	{preemptive + `, "energy_kwh": 26, "max_kw": 7}`, "energy_kwh", "at most 14 kWh fit"},
	{preemptive + `, "energy_kwh": 10, "max_kw": 7400}`, "max_kw", "if that is in watts, send 7.4"},
	{preemptive + `, "energy_kwh": 10000, "max_kw": 7}`, "energy_kwh", "if that is in watt-hours, send 10"},
	{preemptive + `, "energy_kwh": 10}`, "max_kw", "is required"},
	{preemptive + `, "energy_kwh": -1, "max_kw": 7}`, "energy_kwh", "above 0"},
	{preemptive + `, "energy_kwh": 1e-9, "max_kw": 7}`, "energy_kwh", "the least is"},
	{preemptive + `, "energy_kwh": "10 kWh", "max_kw": 7}`, "energy_kwh", "must be a number"},
	{preemptive + `, "energy_kwh": 1e999, "max_kw": 7}`, "energy_kwh", "must be a number"},
	{preemptive + `, "energy_kwh": 1, "max_kw": 7, "delay_cost": -1}`, "delay_cost", "must be from 0"},
	{preemptive + `, "energy_kwh": 1, "max_kw": 7, "delaycost": 1}`, "delaycost", "not a known field"},
	{preemptive + `, "energy_kwh": 1, "max_kw": 7, "power_kw": 1}`, "power_kw", "mixes two forms"},
	{preemptive + `, "energy_kwh": 1, "max_kw": 7, "revision": 1.5}`, "revision", "whole number"},
	{preemptive + `, "profile_kw": [1], "step_minutes": 15}`, "profile_kw", "does not suit the kind"},
	{cyclic + `, "profile_kw": [1,1,1,1,1], "step_minutes": 30}`, "profile_kw", "takes 10 slots of 15 minutes, but the window has only 8"},
	{cyclic + `, "profile_kw": [2000], "step_minutes": 30}`, "profile_kw", "watts"},
	{cyclic + `, "profile_kw": [1, -1], "step_minutes": 30}`, "profile_kw", "0 or more"},
	{cyclic + `, "profile_kw": [1, null], "step_minutes": 30}`, "profile_kw", "list of numbers"},
	{cyclic + `, "profile_kw": [0, 0], "step_minutes": 30}`, "profile_kw", "comes to 0 kWh"},
	{cyclic + `, "profile_kw": [1]}`, "step_minutes", "is required"},
	{cyclic + `, "power_kw": 2, "duration_minutes": 1e300}`, "duration_minutes", "the limit is"},
	{cyclic + `}`, "profile_kw", "is required"},
	{`{"id": "x", "kind": "car"}`, "kind", `"nonpreemptive", "phased" or "storage"`},
	{`{"id": "x", "earliest": "2026-01-14T18:00:00"}`, "earliest", "with an offset"},
	{`{"id": "x", "kind": "preemptive", "energy_kwh": 1, "max_kw": 1}`, "earliest", "is required"},
	{`{"id": "x", "kind": "preemptive", "energy_kwh": 1, "max_kw": 1, "earliest": "2026-01-14T18:00:00Z", "deadline": "2026-01-14T07:00:00Z"}`, "deadline", "must be after earliest"},
	{`{"id": "x", "kind": "preemptive", "energy_kwh": 1, "max_kw": 1, "earliest": "2026-01-13T06:00:00Z", "deadline": "2026-01-13T09:00:00Z"}`, "deadline", "has passed"},
	{`{"id": "x", "kind": "preemptive", "energy_kwh": 4, "max_kw": 1, "earliest": "2026-01-14T06:00:00Z", "deadline": "2026-01-14T12:00:00Z"}`, "energy_kwh", "at most 1 kWh fit"},
	{`{"id": "x", "kind": "preemptive", "energy_kwh": 1, "max_kw": 1, "earliest": "2026-01-14T18:00:00Z", "deadline": "2026-03-14T07:00:00Z"}`, "deadline", "the limit is 336"},
	{`{"id": "x", "kind": "preemptive", "energy_kwh": 1, "max_kw": 1, "earliest": "2062-01-14T18:00:00Z", "deadline": "2062-01-14T22:00:00Z"}`, "earliest", "too far off"},
	{standing + `{"earliest": "18:00", "deadline": "19:00"}}`, "energy_kwh", "at most 7 kWh fit"},
	{standing + `{"earliest": "6pm", "deadline": "07:00"}}`, "repeat.earliest", "time of day"},
	{standing + `{"earliest": "18:00", "deadline": "07:00", "days": ["mo"]}}`, "repeat.days", "weekdays"},
	{standing + `{"earliest": "18:00", "deadline": "07:00", "until": "2025-01-01"}}`, "repeat.until", "has passed"},
	{standing + `{"from": "18:00"}}`, "repeat.from", "not a known field"},
	{`{"id": "x", "profile_kw": [` + strings.Repeat("1,", 40_000) + `1]}`, "", "the limit is 65536"},
	{`{"id": "a/b", "cancel": true}`, "id", "A-Z"},
	{`{"id": 7}`, "id", "must be text"},
	{`[]`, "", "JSON object"},
	{`null`, "", "JSON object"},
	{`{"id": `, "", "not valid JSON"},
	{``, "", "not valid JSON"},
}

func TestRejectionsNameTheField(t *testing.T) {
	for _, c := range badRequests {
		n := newNight(t, berlin(), "14 12:00")
		receipt := n.Receive("h1", []byte(c.payload), n.now)
		if receipt.Status != cycle.Rejected || receipt.Field != c.field || !strings.HasPrefix(receipt.Reason, c.field) || !strings.Contains(receipt.Reason, c.reason) {
			t.Errorf("%.200s\n got %+v\nwant field %q and %q", c.payload, receipt, c.field, c.reason)
		}
		if strings.HasPrefix(c.payload, `{"id": "x"`) && receipt.ID != "x" {
			t.Errorf("%.200s: the receipt has the id %q", c.payload, receipt.ID)
		}
	}
}

func TestFormsKeepTheirEnergy(t *testing.T) {
	for payload, want := range map[string][]float64{
		preemptive + `, "energy_kwh": 4, "max_kw": 7, "delay_cost": 0.1}`:       {7, 7, 2},
		preemptive + `, "power_kw": 2, "duration_minutes": 40, "delay_cost":1}`: {2, 2, 4.0 / 3},
		cyclic + `, "power_kw": 3, "duration_minutes": 20}`:                     {3, 1},
		cyclic + `, "profile_kw": [2, 1], "step_minutes": 30}`:                  {2, 2, 1, 1},
		cyclic + `, "profile_kw": [3, 0, 6, 1.5], "step_minutes": 10}`:          {2, 4, 1},
		"\ufeff" + cyclic + `, "profile_kw": [0, 1, 0], "step_minutes": 15}`:    {0, 1, 0},
	} {
		n := newNight(t, berlin(), "14 12:00")
		if receipt := n.Receive("h1", []byte(payload), n.now); receipt.Status != cycle.Accepted {
			t.Fatalf("%s: %+v", payload, receipt)
		}
		got := n.Household("h1").Schedules(n.now)[0].PowerKW
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return fmt.Sprintf("%.6f", a) == fmt.Sprintf("%.6f", b) }) {
			t.Errorf("%s: runs at %v, want %v", payload, got, want)
		}
	}
}

func TestWindowsRoundInwards(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.refuse("h1", car("ev", "14 18:01", "14 19:14", 5.26), "at most 5.25 kWh")
	n.accept("h1", car("ev", "14 18:01", "14 19:14", 5.25))
	n.expect("h1", "ev 14 18:15-19:00 5.25kWh")
}

func TestDeadlineTypedAsMidnight(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.Receive("h1", []byte(`{"id": "ev", "kind": "preemptive", "energy_kwh": 14, "max_kw": 7,
		"earliest": "2026-01-14T22:00:00+01:00", "deadline": "2026-01-14T24:00:00+01:00"}`), n.now)
	n.expect("h1", "ev 14 22:00-00:00 14kWh")
}

func TestDelayCostDefaultsToTheSitesButZeroIsAValue(t *testing.T) {
	site := berlin()
	site.DelayCost = 0.05
	n := newNight(t, site, "14 12:00")
	n.Receive("unset", []byte(cyclic+`, "power_kw": 1, "duration_minutes": 15}`), n.now)
	n.Receive("zero", []byte(cyclic+`, "power_kw": 1, "duration_minutes": 15, "delay_cost": 0}`), n.now)
	near(t, "default", n.Household("unset").Schedules(n.now)[0].DelayCost, 0.05)
	near(t, "zero", n.Household("zero").Schedules(n.now)[0].DelayCost, 0)
}

// receiveAnything checks that no payload, whatever becomes of it, harms the plan.
func receiveAnything(t *testing.T, payload []byte) {
	n := newNight(t, berlin(), "14 12:00")
	if receipt := n.Receive("h1", payload, n.now); receipt.Status == cycle.Rejected && (receipt.Reason == "" || len(receipt.Reason) > 1000) {
		t.Fatalf("%q is rejected with the reason %q", payload, receipt.Reason)
	}
	n.plan("2026-01-14")
	throughJSON(t, n.Households())
}

var goodRequests = []string{
	preemptive + `, "energy_kwh": 4.5, "max_kw": 7.4, "delay_cost": 0.1, "revision": 2}`,
	cyclic + `, "profile_kw": [3, 0, 6, 1.5], "step_minutes": 10}`,
	cyclic + `, "power_kw": 3, "duration_minutes": 20}`,
	standing + `{"earliest": "18:00", "deadline": "07:00", "days": ["wed"], "until": "2026-02-01"}}`,
}

func TestMutatedRequests(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const alphabet = `0123456789eE-+.:,"[]{} `
	for range 2000 {
		payload := []byte(goodRequests[random.IntN(len(goodRequests))])
		for range 1 + random.IntN(2) {
			i := random.IntN(len(payload))
			payload = slices.Replace(payload, i, i+random.IntN(2), alphabet[random.IntN(len(alphabet))])
		}
		receiveAnything(t, payload)
	}
}

func FuzzReceive(f *testing.F) {
	for _, payload := range goodRequests {
		f.Add([]byte(payload))
	}
	f.Fuzz(receiveAnything)
}
