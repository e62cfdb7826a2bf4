package requestlog_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"offpeak/internal/cycle"
	"offpeak/internal/requestlog"
	"offpeak/test/testenv"
)

func readDevices(t *testing.T, text string) ([]requestlog.Device, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "devices")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return requestlog.ReadDevices(path)
}

func TestEveryFormGivesTheSameDevices(t *testing.T) {
	const (
		tank   = `"id": "7", "kind": "storage", "max_kw": 2.5, "tank": {"litres": 200, "use_litres": {"07:00": 60}}}`
		washer = `"id": "w", "kind": "phased", "phases": [{"power_kw": 2}]}`
		both   = `{"meter": "007", ` + tank + ",\n" + `{"meter": "007", ` + washer
	)
	var want []requestlog.Device
	for i, payload := range []string{tank, washer} {
		r, err := cycle.ParseRequest([]byte("{" + payload))
		if err != nil {
			t.Fatal(err)
		}
		want = append(want, requestlog.Device{Line: i + 2, Meter: "007", Request: r})
	}
	for _, text := range []string{
		"[\n" + both + "]",
		"\ufeff\r\n" + strings.Replace(both, ",\n", "\r\n", 1),
		"Meter;ID;kind;max_kw;tank.litres;tank.use_litres.07:00;phases\n007;7;storage;2,5;200;60;\n" + `007;w;phased;;;;"[{""power_kw"": 2}]"`,
	} {
		if got, err := readDevices(t, text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s\ngave %+v, %v", text, got, err)
		}
	}
}

func TestAFaultyDeviceIsNamedByLine(t *testing.T) {
	for text, want := range map[string]string{
		"// ours\n" + `[{"meter": "a"}]`:         "line 1: expected a JSON object",
		"[]":                                     "lists no device",
		"[\n" + `{"id": "b"}]`:                   "line 2: meter: is required",
		`{"meter": "a"}` + "\n" + `{"meter": `:   "line 2: expected a JSON object",
		`{"meter": "a", "cancel": true}`:         "line 1: cancel",
		"meter,id,battery.size\na,b,3":           "line 2: battery.size: is not a known field",
		"meter,id,max_kw\na,b,much":              "line 2: max_kw",
		"meter,id,tank,tank.litres\na,b,null,20": "line 2: tank.litres: is given twice",
	} {
		if _, err := readDevices(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngave %v, want %q", text, err, want)
		}
	}
}

func TestASiteTakesTheSamples(t *testing.T) {
	site := cycle.DefaultSite()
	site.PriceMax, site.TimeZone = 0.3, "Europe/Berlin"
	for _, name := range []string{"devices.json", "devices.csv"} {
		devices, err := requestlog.ReadDevices(filepath.Join(testenv.Root(), "samples", name))
		if err != nil {
			t.Fatal(err)
		}
		for _, d := range devices {
			if err := site.Check(d.Request); err != nil {
				t.Errorf("%s, line %d: %v", name, d.Line, err)
			}
		}
	}
}
