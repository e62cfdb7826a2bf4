package ocpp

import (
	"encoding/json"
	"fmt"
	"testing"
)

func TestTheFirstFormIsWhatTheChargerSaysItTakes(t *testing.T) {
	for _, c := range []struct {
		unit, periods string
		want          Form
	}{
		{`"Current"`, `"24"`, Form{Unit: Amperes, Periods: 24}},
		{`"A"`, `5`, Form{Unit: Amperes, Periods: 5}},
		{`"Power"`, `"1"`, Form{Unit: Watts, Periods: 1}},
		{`"w"`, `"100000"`, Form{Unit: Watts, Periods: mostPeriods}},
		{`"Power, Current"`, `"-1"`, Form{Unit: Amperes, Periods: usualPeriods}},
		{`null`, `""`, Form{Unit: Amperes, Periods: usualPeriods}},
	} {
		answer, err := decode[Configuration](fmt.Appendf(nil, `{"configurationKey": [{"key": %q, "value": %s, "readonly": "true"}, {"key": %q, "value": %s}]}`,
			KeyRateUnit, c.unit, KeyMaxPeriods, c.periods))
		if got := answer.Abilities().Forms()[0]; err != nil || got != c.want {
			t.Errorf("%s and %s: got %+v, %v", c.unit, c.periods, got, err)
		}
	}
}

func TestOnlyWhatIsWrongAndWritableIsChanged(t *testing.T) {
	answer, err := decode[Configuration]([]byte(`{"configurationKey": [
		{"key": "MeterValueSampleInterval", "value": "10"},
		{"key": "LocalAuthorizeOffline", "value": "False", "readonly": false},
		{"key": "AllowOfflineTxForUnknownId", "value": "false", "readonly": true}]}`))
	if got := fmt.Sprint(answer.Changes()); err != nil || got != "[{LocalAuthorizeOffline true}]" {
		t.Errorf("got %s, %v", got, err)
	}
}

func FuzzEveryCallIsAnsweredWithJSON(f *testing.F) {
	f.Add(`[2,"a\"b","MeterValues",{"connectorId":[],"meterValue":[{"timestamp":{},"sampledValue":[{"value":"NaN"},{"value":1e999,"phase":"L1"}]}]}]`)
	f.Add(`["2",7,"MeterValues",[]]`)
	f.Add("[2,\"\xff\"]")
	routes := Routes{}
	MeterValues.Handle(routes, func(m Metering) (Empty, error) {
		for _, value := range m.Values {
			if _, err := json.Marshal(value.Measurement()); err != nil {
				panic(err) // it could not be stored
			}
		}
		return Empty{}, nil
	})
	f.Fuzz(func(t *testing.T, text string) {
		if call := parseFrame([]byte(text)); call.kind == kindCall {
			if answer := routes.answer(call); !json.Valid(answer) || parseFrame(answer).id != call.id {
				t.Errorf("got %s", answer)
			}
		}
	})
}
