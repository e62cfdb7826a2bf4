package daemon

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"offpeak/internal/admin"
	"offpeak/meters"
	"offpeak/test/testenv"
)

const smallest = `data_dir: ./data
mqtt: {listen: "127.0.0.1:1883", anonymous: true}
http: {listen: "127.0.0.1:8080"}
sites:
  - {id: elm, time_zone: Europe/Berlin, slot_minutes: 15, cron: "0 22 * * *",
     price_max: 0.30, peak_cost: 0.50}
`

func TestConfigErrorsNameTheKey(t *testing.T) {
	for _, c := range []struct{ old, fresh, want string }{
		{"peak_cost", "peek_cost", "line 6: sites[0].peek_cost: unknown key; did you mean peak_cost?"},
		{"data_dir", "Data_Dir", "line 1: Data_Dir: unknown key; did you mean data_dir?"},
		{"anonymous", "colour", "line 2: mqtt.colour: unknown key; the keys here are anonymous, listen"},
		{"0.50", "0.50, limits: {windows: 1}", "sites[0].limits.windows: unknown key"},
		{"0.50", "0.50, spot: {path: a.csv, colum: b}", "sites[0].spot.colum: unknown key; did you mean column?"},
		{"0.50", "0.50, spot: {}", "sites[0].spot: give either `path` or `url`"},
		{"0.50", "0.50, spot: {value: 0, path: a.csv}", "sites[0].spot: value goes with no other key"},
		{"0.50", "0.50, spot: {source: epex}", "sites[0].spot: `source` must be one of awattar,"},
		{"0.50", "0.50, spot: {source: energinet, zone: FR}", "`zone` must be one of DE-LU, DK1, DK2, NO2, SE3, SE4, not"},
		{"0.50", "0.50, spot: {source: entsoe, zone: FR}", "entsoe needs `token` or `token_file`"},
		{"0.50", "0.50, spot: {source: entsoe, zone: FR, token_file: none}", "`token_file`: "},
		{"0.50", "0.50, spot: {source: octopus, zone: C}", "in GBP, but the site's currency is EUR"},
		{"0.50", "0.50, spot: {source: awattar, zone: AT, server: proxy}", "`server` must be"},
		{"0.50", "0.50, spot: {source: awattar, zone: AT, unit: kW}", "`source` goes with no"},
		{"0.50", "0.50, spot: {path: a.csv, zone: AT}", "need a `source`"},
		{"0.50", "0.50, spot: {path: a.csv, vat_percent: 0.19}", "`vat_percent` must be"},
		{"0.50", "0.50, spot: {path: a.csv, grid_fee: {'06:10': 1}}", "sites[0].spot: grid_fee: times must be"},
		{"0.50", "0.50, spot: {path: a.csv, wait_until: '24:00'}", "`wait_until` must be"},
		{"0.50", "0.50, base_load: {path: a.csv, grid_fee: 1}", "are for spot prices only"},
		{"0.50", "0.50, peak_cost: 1", "sites[0].peak_cost: is already set on line 6"},
		{"0.50", "0.50, time_limit: 30", "sites[0].time_limit: must be a length of time such as 90s"},
		{"0.50", "0.50, method: magic", "sites[0].method: must be one of auto"},
		{"0.50", "0.50, effort: 1e9", "sites[0].effort: must be"},
		{"0.50", "-1", "sites[0].peak_cost: must be 0 or more"},
		{"0.50", ".nan", "sites[0].peak_cost: must be a finite number"},
		{"0.30", "0,30", "write decimals with a point"},
		{"0.30", `"0,30"`, `sites[0].price_max: must be a number, not "0,30"; write decimals with a point`},
		{"price_max: 0.30,", "", "sites[0].price_max: is required"},
		{"15", "15.5", "sites[0].slot_minutes: must be a whole number"},
		{"15", "0", "sites[0].slot_minutes: must divide an hour"},
		{"Europe/Berlin", "Berlin", "sites[0].time_zone: must be an IANA zone"},
		{"0 22 * * *", "CRON_TZ=UTC", "sites[0].cron:"},
		{"0 22 * * *", "0 0 30 2 *", "sites[0].cron: never fires"},
		{"0 22 * * *", "@every 25h", "sites[0].cron: never runs"},
		{"0 22 * * *", "@every 24h", "sites[0].cron: never runs"},
		{"127.0.0.1:1883", "0.0.0.0:1883", "mqtt.anonymous: is allowed only when the broker is on loopback"},
		{"127.0.0.1:8080", "8080", "http.listen:"},
		{`8080"`, `8080", token_file: none`, "http.token_file:"},
		{`8080"`, `8080", tls: {cert_file: none}`, "http.tls:"},
		{"data_dir: ./data", "", "data_dir: is required"},
		{"./data", "./data\nretention_days: -1", "retention_days:"},
		{"./data", "./data\nlog: {level: loud}", "log.level:"},
		{"./data", "./data\nsolver: {parallel: 0}", "solver.parallel:"},
		{"./data", "./data\nrate_limit: {burst: 0}", "rate_limit.burst:"},
		{"./data", "./data\n---", "line 2: a second document begins"},
		{"  - ", "\t- ", "line 5 is indented with a tab"},
		{"  - ", "  ", "line 5: sites: must be a list"},
		{"sites:", "sites:\n  -", "sites[0]: is empty"},
		{"sites:", "sites:\n  - {id: elm, time_zone: UTC, price_max: 1}", `sites[1].id: "elm" is the id of sites[0] too`},
		{smallest, "# nothing", "the file is empty"},
		{smallest, "&a {<<: *a}", "aliases nest too deeply"},
	} {
		_, err := parseConfig([]byte(strings.Replace(smallest, c.old, c.fresh, 1)), t.TempDir())
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s: got %v, want %s", c.fresh, err, c.want)
		}
	}
}

func TestZeroIsAValueAndPathsStartAtTheFile(t *testing.T) {
	text := strings.Replace(smallest, "0.50", "0, price_min: -0.10, look_ahead_hours: 0, spot: {value: 0}, base_load: {path: load.csv}", 1)
	config, err := parseConfig([]byte(text), "/etc/offpeak")
	must(t, err)
	site := config.Sites[0]
	if site.PeakCost != 0 || site.PriceMin != -0.10 || site.LookAheadHours != 0 || *site.Spot.Value != 0 || site.Method != "auto" ||
		config.DataDir != "/etc/offpeak/data" || site.BaseLoad.Path != "/etc/offpeak/load.csv" {
		t.Errorf("got %+v", config)
	}
}

func TestAConfigSavedOrPastedAnyhowMeansTheSame(t *testing.T) {
	dir := t.TempDir()
	want, err := LoadConfig(writeFile(t, filepath.Join(dir, "plain.yaml"), smallest))
	must(t, err)
	utf16 := "\xff\xfe" + strings.Join(strings.Split(strings.ReplaceAll(smallest, "\n", "\r\n"), ""), "\x00") + "\x00"
	pasted := "```yaml\n" + strings.NewReplacer(": ", ":\u00a0", "  ", "\u00a0 ").Replace(smallest) + "```\n"
	for _, text := range []string{utf16, "\ufeff" + smallest, "# Stra\xdfe\n" + smallest, pasted} {
		if got, err := LoadConfig(writeFile(t, filepath.Join(dir, "saved.yaml"), text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%.20q: got %+v, %v", text, got, err)
		}
	}
}

func TestTheExamplesLoad(t *testing.T) {
	for _, name := range []string{"minimal.yaml", "pilot.yaml"} {
		if _, err := LoadConfig(filepath.Join(testenv.Root(), "configs", name)); err != nil {
			t.Error(err)
		}
	}
}

func TestMangledConfigsAreRefusedOrUsable(t *testing.T) {
	pilot, err := os.ReadFile(filepath.Join(testenv.Root(), "configs", "pilot.yaml"))
	must(t, err)
	pieces := strings.Split("\n|\t| |:|-|,|[|]|{|}|&elm |*elm|<<: |~|!!binary |? |\"|0|-1|1e999|9999999999999999999999|---\n|*|\x00", "|")
	random, accepted := rand.New(rand.NewPCG(4, 2)), 0
	for i := range 3000 {
		text := [][]byte{[]byte(smallest), slices.Clone(pilot)}[i%2]
		for range 1 + random.IntN(3) {
			from := random.IntN(len(text))
			text = slices.Replace(text, from, min(len(text), from+random.IntN(4)), []byte(pieces[random.IntN(len(pieces))])...)
		}
		config, err := parseConfig(text, "/nowhere")
		if err != nil {
			continue
		}
		accepted++
		for _, site := range config.Sites {
			if h := site.Horizon("2026-03-29"); h.DaySlots() < 23 || site.PriceMin > site.PriceMax {
				t.Fatalf("accepted %s", text)
			}
		}
	}
	if accepted == 0 {
		t.Error("nothing was accepted, so little was tested")
	}
}

func (r *rig) wantServing(want string) {
	r.t.Helper()
	var ids []string
	for _, status := range command(r, admin.Status, admin.None{}) {
		ids = append(ids, status.ID)
	}
	if got := strings.Join(ids, " "); got != want {
		r.t.Errorf("serving %q, want %q", got, want)
	}
}

func TestReloadTouchesOnlyWhatChanged(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	path := filepath.Join(t.TempDir(), "offpeak.yaml")
	write := func(more string, sites ...string) {
		text := fmt.Sprintf("data_dir: data\nmqtt: {listen: '127.0.0.1:0', anonymous: true}\nhttp: {listen: '127.0.0.1:0'}\n%s\nsites:\n", more)
		for _, site := range sites {
			text += "  - {time_zone: Europe/Berlin, price_max: 0.3, method: base, id: " + site + "}\n"
		}
		writeFile(t, path, text)
	}
	write("", "elm", "oak", "ash")
	var err error
	r.setup, err = LoadConfig(path)
	must(t, err)
	h := r.start().home("h1")
	h.ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	oak, _ := r.site("oak")

	write("", "elm", "oak, peak_cost: -1")
	if err := r.Reload(path); err == nil {
		t.Error("a faulty file was taken")
	}
	r.wantServing("elm oak ash")

	write("solver: {parallel: 77}", "elm, peak_cost: 2", "oak", "fir")
	must(t, r.Reload(path))
	r.wantServing("elm oak fir")
	if same, _ := r.site("oak"); same != oak {
		t.Error("a site that did not change was restarted")
	}
	if plan := r.planNow(); plan.PeakCost != 2 || h.onlyRun(plan.ID).ID != "dishes" {
		t.Errorf("planned with peak cost %g", plan.PeakCost)
	}
	if log := r.logged.String(); strings.Count(log, "needs a restart") != 1 || !strings.Contains(log, "key=solver") {
		t.Error("the change that needs a restart is not the one logged")
	}
}
