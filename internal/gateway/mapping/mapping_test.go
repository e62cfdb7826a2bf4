package mapping

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

const telegram = "/ISK5\\2M550T-1012\r\n\r\n1-3:0.2.8(50)\r\n0-0:1.0.0(261024120000S)\r\n" +
	"1-0:1.8.1(001200.250*kWh)\r\n1-0:1.8.2(000800.500*kWh)\r\n1-0:2.8.1(000010.000*kWh)\r\n1-0:2.8.2(000020.125*kWh)\r\n" +
	"1-0:1.7.0(00.420*kW)\r\n0-1:24.2.1(261024115500S)(00512.300*m3)\r\n!937A\r\n"

func resolved(t testing.TB, role Role, m Mapping) Mapping {
	t.Helper()
	m, err := m.Resolve(role)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func describe(values []Value, err error) string {
	var texts []string
	for _, v := range values {
		texts = append(texts, v.String())
	}
	if err != nil {
		texts = append(texts, err.Error())
	}
	return strings.Join(texts, "; ")
}

func TestPresetsReadTheirDevices(t *testing.T) {
	for _, c := range []struct {
		role                         Role
		preset, topic, payload, want string
	}{
		{Meter, "shelly", "x/events/rpc", `{"method":"NotifyStatus","params":{"ts":1.5,"emdata:0":{"total_act":1500.5,"total_act_ret":20}}}`, "import = 1.5005 kWh; export = 0.02 kWh"},
		{Meter, "shelly", "x/events/rpc", `{"params":{"em:0":{"total_act_power":400}}}`, ""},
		{Meter, "shelly", "x/events/rpc", `{"params":{"em1data:2":{"total_act_energy":3000}}}`, "import c = 3 kWh"},
		{Meter, "shelly", "x/status/emdata:0", `{"id":0,"total_act":2000,"total_act_ret":null}`, "import = 2 kWh"},
		{Meter, "shelly", "other/events/rpc", `{"params":{"emdata:0":{"total_act":1}}}`, ""},
		{Meter, "tasmota", "tele/x/SENSOR", `{"Time":"1970-01-01T00:00:10","ENERGY":{"Total":12.345}}`, "import = 12.345 kWh"},
		{Meter, "tasmota", "tele/x/SENSOR", `{"ENERGY":{"Total":[1.5,2]}}`, "import = 3.5 kWh"},
		{Meter, "tasmota", "tele/x/SENSOR", `{"ENERGY":{"Total":"7.5"}}`, "import = 7.5 kWh"},
		{Meter, "tasmota", "tele/x/SENSOR", `{"ENERGY":{"Total":"NaN"}}`, `import: "NaN" is not a number`},
		{Meter, "tasmota", "tele/x/SENSOR", `{"ENERGY":{"Total":1e300}}`, `import: "1e300" is not a number`},
		{Meter, "dsmr-reader", "x", telegram, "import = 2000.75 kWh; export = 30.125 kWh"},
		{Meter, "dsmr-reader", "x", strings.ReplaceAll(telegram, "\r", ""), "import = 2000.75 kWh; export = 30.125 kWh"},
		{Meter, "dsmr-reader", "x", strings.Replace(telegram, "1200", "7200", 1), `import: the telegram is damaged: its checksum is "937A"`},
		{Meter, "dsmr-reader", "x", telegram[:120], "import: the message is not a whole P1 telegram"},
		{Meter, "dsmr-reader", "x", "/A\r\n1-0:1.8.1(1*kWh)\r\n1-0:1.8.0*255(4500*Wh)\r\n1-0:1.8.2(2*kWh)\r\n!", "import = 4.5 kWh"},
		{Meter, "ams-reader", "x", `{"t":1,"data":{"P":1200,"PO":0,"tPI":99.5,"tPO":1,"rtc":1}}`, "import = 99.5 kWh; export = 1 kWh; import_power = 1.2 kW; export_power = 0 kW"},
		{Meter, "ams-reader", "x/list1", `{"P":300}`, "import_power = 0.3 kW"},
		{Meter, "ams-reader", "x/meter/import/active/accumulated", "99.50", "import = 99.5 kWh"},
		{Meter, "ams-reader", "x", `{"prices":{"0":1.2}}`, ""},
		{Meter, "ams-reader", "x/status", "offline", ""},
		{Device, "shelly", "x/events/rpc", `{"params":{"switch:0":{"output":true},"switch:1":{"output":false}}}`, "state = true"},
		{Device, "shelly", "x/offpeak0/rpc", `{"id":2,"result":{"output":false,"aenergy":{"total":250}}}`, "state = false; energy = 0.25 kWh"},
		{Device, "tasmota", "stat/x/POWER", "ON", "state = ON"},
		{Device, "tasmota", "stat/x/RESULT", `{"POWER":"OFF"}`, "state = OFF"},
		{Device, "zigbee2mqtt", "x", `{"state":"ON","power":2000,"energy":8.25}`, "state = ON; energy = 8.25 kWh"},
		{Device, "evcc", "x/loadpoints/1/chargedEnergy", "4200", "energy = 4.2 kWh"},
		{Device, "evcc", "x/loadpoints/1/planEnergy", "12", "plan_energy = 12 kWh"},
		{Device, "evcc", "x/loadpoints/1/planTime", "1792908000", "plan_time = 2026-10-25T06:00:00Z"},
		{Device, "evcc", "x/loadpoints/1/planTime", "", "plan_time is not set"},
		{Device, "evcc", "x/loadpoints/1/planTime", "1792908000000", `plan_time: "1792908000000" is neither`},
	} {
		got := describe(resolved(t, c.role, Mapping{Preset: c.preset, Topic: "x"}).Parse(c.topic, []byte(c.payload)))
		sameFault := strings.Contains(c.want, ": ") && strings.HasPrefix(got, c.want)
		if got != c.want && !sameFault {
			t.Errorf("%s reads %q as %q, want %q", c.preset, c.payload, got, c.want)
		}
	}
}

func TestTheChecksumIsCRC16ARC(t *testing.T) {
	if got := crc16("123456789"); got != 0xBB3D { // the algorithm's published check value
		t.Errorf("got %04X", got)
	}
}

func TestPresetsCommandTheirDevices(t *testing.T) {
	for _, c := range []struct {
		preset, channel string
		action          Action
		want            string
	}{
		{"shelly", "1", On, `x/rpc {"id":1,"src":"x/offpeak1","method":"Switch.Set","params":{"id":1,"on":true,"toggle_after":900}}`},
		{"tasmota", "", On, "cmnd/x/PulseTime 1000"},
		{"tasmota", "2", Off, "cmnd/x/POWER2 OFF"},
		{"zigbee2mqtt", "", Release, `x/set {"state":"OFF"}`},
		{"evcc", "2", On, "x/loadpoints/2/maxCurrent/set 6.5"},
		{"evcc", "", Release, "x/loadpoints/1/mode/set pv"},
	} {
		m := resolved(t, Device, Mapping{Preset: c.preset, Topic: "x", Channel: c.channel})
		if first := m.Messages(c.action, Arguments{Seconds: 900, Amps: 6.5, State: "pv"})[0]; first.Topic+" "+first.Payload != c.want {
			t.Errorf("%s: got %+v, want %s", c.preset, first, c.want)
		}
	}
}

func TestAUsersEntriesReplaceThePresetsOfTheSameKind(t *testing.T) {
	m := resolved(t, Device, Mapping{
		Preset: "tasmota", Topic: "x",
		Read: []Source{{As: Energy, Topic: "tele/{topic}/SENSOR", Path: "ENERGY.Total.1", Unit: "Wh"}},
		Send: []Command{{To: On, Topic: "go", Payload: "{seconds}"}},
	})
	if got := describe(m.Parse("tele/x/SENSOR", []byte(`{"ENERGY":{"Total":[1000,3000]}}`))); got != "energy = 3 kWh" || !m.Reads(State) {
		t.Errorf("got %q", got)
	}
	if got := m.Messages(On, Arguments{Seconds: 60}); !slices.Equal(got, []Message{{Topic: "go", Payload: "60"}}) || !m.Sends(Off) {
		t.Errorf("got %v", got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(telegram)
	f.Add(`{"data":{"tPI":[1,2]},"P":"3"}`)
	p1, ams := resolved(f, Meter, Mapping{Preset: "dsmr-reader", Topic: "x"}), resolved(f, Meter, Mapping{Preset: "ams-reader", Topic: "x"})
	f.Fuzz(func(t *testing.T, payload string) {
		for _, m := range []Mapping{p1, ams} {
			values, _ := m.Parse("x", []byte(payload))
			for _, v := range values {
				if text := fmt.Sprint(v.Number); strings.Contains(text, "Inf") || text == "NaN" {
					t.Errorf("got %v", v)
				}
			}
		}
	})
}
