package pages

import (
	"encoding/json"
	"net/url"
	"testing"

	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

// Whatever is typed, the form either names one of its fields or makes a request that the daemon can read.
func FuzzRequestForm(f *testing.F) {
	const window = "&earliest=2026-03-29T02:30&deadline=2026-03-29T24:00"
	for _, seed := range []string{
		"", "id=my+car&kind=preemptive&energy_kwh=1,5&max_kw=7" + window, "kind=nonpreemptive&power_kw=2&duration_minutes=90&days=mon" + window,
		"kind=preemptive&energy_kwh=1e999&max_kw=0x1p3" + window, "power_kw=1&duration_minutes=1&delay_cost=nan" + window,
		"power_kw=1&duration_minutes=1&earliest=0001-01-01T00:00&deadline=9999-12-31T24:00",
	} {
		f.Add(seed)
	}
	site := query.Site{Site: cycle.Site{TimeZone: "Europe/Berlin", SlotMinutes: 15}}
	f.Fuzz(func(t *testing.T, body string) {
		values, _ := url.ParseQuery(body)
		typed := requestForm{form: form{Values: values}}
		request := typed.request(site)
		if typed.Fault != nil {
			if typed.Field(typed.Fault.Field, "text", "", "").Error == "" || typed.Fault.Field == "" {
				t.Fatalf("%v marks no field", typed.Fault)
			}
			return
		}
		payload, err := json.Marshal(request)
		if err == nil && len(payload) <= cycle.MaxPayloadBytes {
			_, err = cycle.ParseRequest(payload)
		}
		if err != nil {
			t.Fatalf("%+v: %v", request, err)
		}
	})
}

func TestChangingARequestKeepsItsDevicesLimits(t *testing.T) {
	values, _ := url.ParseQuery("id=tank&kind=preemptive&energy_kwh=4&max_kw=3&earliest=2026-03-29T18:00&deadline=2026-03-30T06:00")
	typed := requestForm{form{Values: values}, cycle.Request{Kind: "preemptive", PowerKW: 3, DurationMinutes: 120, MaxStarts: 2}}
	if r := typed.request(query.Site{Site: cycle.Site{TimeZone: "UTC", SlotMinutes: 15}}); r.MinKW == nil || *r.MinKW != 3 || r.MaxStarts != 2 {
		t.Errorf("an on-or-off tank becomes %+v", r)
	}
}
