package replay_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"offpeak/internal/study/replay"
	"offpeak/test/testenv"
)

// offpeak runs the program in dir, and returns its standard output or its last words.
func offpeak(t *testing.T, dir, args string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), testenv.Binary(t), strings.Fields(args)...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%w: %s", err, stderr.String())
	}
	return string(out), nil
}

func write(t *testing.T, dir, name, content string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

const fromFiles = "replay --requests log.csv --prices spot.csv --time-zone Europe/Berlin --slot-minutes 60 --effort 0.005 "

func peoplesFiles(t *testing.T) string {
	dir, prices := t.TempDir(), "start;EUR/MWh\n"
	for hour := range 48 {
		prices += fmt.Sprintf("%d.01.2026 %02d:00;%d,5\n", 14+hour/24, hour%24, 40+hour%24)
	}
	write(t, dir, "spot.csv", prices)
	write(t, dir, "log.csv", "User;Start;End;kWh\r\n"+
		"a;14.01.2026 18:00;15.01.2026 07:00;14,8\r\nb;14.01.2026 18:00;14.01.2026 24:00;7,4\r\nc;14.01.2026 19:00;NA;3\r\n")
	return dir
}

func TestCommandOnFiles(t *testing.T) {
	t.Parallel()
	dir := peoplesFiles(t)
	var result replay.Result
	if err := json.Unmarshal([]byte(must(offpeak(t, dir, fromFiles+"--json"))), &result); err != nil || result.Requests != 3 || len(result.Unserved) != 1 {
		t.Fatalf("%+v, %v", result, err)
	}
	near(t, "kWh", result.Strategies[3].EnergyKWh, 22.2)
	rows := must(csv.NewReader(strings.NewReader(must(offpeak(t, dir, fromFiles+"--csv --peak-cost 0 --price-max 1 --delay-cost 1")))).ReadAll())
	// 14.8 kWh at 58.5 EUR/MWh, and 7.4 at 59.5.
	if got := strings.Join(rows[1][:6], " "); len(rows) != 5 || got != "flat 14.8 14.8 0.0 20.89 22.20" {
		t.Errorf("%q", rows)
	}
	for args, want := range map[string]string{
		fromFiles + "--by week":               "--by: must be one of",
		fromFiles + "--method best":           "--method: must be one of",
		fromFiles + "--peak-cost -1":          "peak_cost: must be 0 or more",
		fromFiles + "--night 22":              "two times of day",
		fromFiles + "--load-scale 2":          "--load-scale needs a file in --load",
		fromFiles + "--html nowhere/out.html": "--html:",
		fromFiles + "2027-01-01":              "the file runs from 2026-01-14 to 2026-01-15",
		"replay --prices spot.csv":            "--prices needs a file in --requests",
		"replay log.csv":                      "name it with --requests",
		"replay --requests log.csv":           "--time-zone",
	} {
		if _, err := offpeak(t, dir, args); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}

func TestReportDrawsItsChartsWithoutANetwork(t *testing.T) {
	t.Parallel()
	browser, dir := testenv.Program(t, "chromium"), peoplesFiles(t)
	must(offpeak(t, dir, fromFiles+"--html report.html"))
	if outside := regexp.MustCompile(`<[a-z]+ [^<>]*(src|href)=`).Find(must(os.ReadFile(filepath.Join(dir, "report.html")))); outside != nil {
		t.Errorf("the report refers to another file: %s", outside)
	}
	page := must(exec.CommandContext(t.Context(), browser, "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
		"--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir="+t.TempDir(), "--dump-dom", "file://"+filepath.Join(dir, "report.html")).Output())
	if drawn := bytes.Count(page, []byte("<canvas")); drawn != 7 {
		t.Errorf("%d of 7 charts are drawn", drawn)
	}
}

func TestCommandOnTheStoreWithAndWithoutTheDaemon(t *testing.T) {
	t.Parallel()
	store, path := pilot(t, "solved", "solved")
	if err := store.Close(); err != nil {
		t.Fatal(err)
	}
	dir := filepath.Dir(path)
	write(t, dir, "offpeak.yaml", `{data_dir: ., mqtt: {listen: "127.0.0.1:0", anonymous: true}, http: {listen: "127.0.0.1:0"},
  sites: [{id: elm, time_zone: Europe/Berlin, slot_minutes: 60, price_max: 0.9, method: base}]}`)
	const days = "replay --from 2026-01-14 --to 2026-01-15 "
	alone := must(offpeak(t, dir, days))
	if !regexp.MustCompile(`(?s)2026-01-14.1 +reproduced.*2026-01-15.1 +reproduced.*6 requests`).MatchString(alone) {
		t.Errorf("%s", alone)
	}
	write(t, dir, "problem.json", must(offpeak(t, dir, "replay 2026-01-15 --problem")))
	must(offpeak(t, dir, "solve problem.json --method base"))

	serve := exec.Command(testenv.Binary(t), "serve")
	serve.Dir = dir
	testenv.Start(t, serve)
	testenv.Eventually(t, "the daemon to answer", func() bool { _, err := offpeak(t, dir, "status"); return err == nil })
	if whatIf := must(offpeak(t, dir, days+"--peak-cost 0 --csv")); strings.Count(whatIf, ",what-if,") != 2 {
		t.Errorf("%s", whatIf)
	}
	if beside := must(offpeak(t, dir, days)); beside != alone {
		t.Errorf("without the daemon:\n%s\nwith it, after a what-if:\n%s", alone, beside)
	}
}

func trondheim(tb testing.TB, args ...string) (*exec.Cmd, replay.Result) {
	cmd := exec.Command(testenv.Binary(tb), append([]string{"replay", "--json", "--prices-column", "Tr.heim",
		"--requests", testenv.Shared(tb, "data/charging/norway-trondheim-apartments-2018-2020.csv"),
		"--prices", testenv.Shared(tb, "data/prices/nordpool-elspot-2019-hourly.csv")}, args...)...)
	var result replay.Result
	if err := json.Unmarshal(must(cmd.Output()), &result); err != nil {
		tb.Fatal(err)
	}
	return cmd, result
}

func TestADayInTrondheim(t *testing.T) {
	t.Parallel()
	_, r := trondheim(t, "2019-11-05", "--effort", "0.005")
	kWh, spot := r.Strategies[3].EnergyKWh, r.Spot.Integral(r.Spot.Start, r.Spot.Start.AddDate(0, 0, 1))
	for _, u := range r.Unserved {
		kWh += u.EnergyKWh
	}
	near(t, "plug-ins", float64(r.Requests), 38)
	near(t, "kWh served or listed", kWh, 491.81)
	near(t, "sum of prices", spot, 1.02272)
}

// BenchmarkTrondheim replays each case as one process, and logs the tables of docs/methods/trondheim.md.
func BenchmarkTrondheim(b *testing.B) {
	testenv.Binary(b)
	autumn := []string{"--from", "2019-10-01", "--to", "2019-12-30"}
	for _, c := range []struct {
		name string
		args []string
	}{
		{"year", []string{"--unannounced"}},
		{"announced-year", nil},
		{"autumn", append([]string{"--unannounced"}, autumn...)},
		{"announced-autumn", autumn},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				cmd, r := trondheim(b, c.args...)
				if runtime.GOOS == "linux" { // where Maxrss is in KiB
					b.ReportMetric(float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)/1024, "MiB")
				}
				b.ReportMetric(100*peakCut(&r), "peak-cut-%")
				b.ReportMetric(gain(&r, 0, len(r.Strategies[0].Days)), "gain-EUR")
				b.ReportMetric(r.Strategies[3].MeanStarts, "starts/car")
				table := r.Table("strategy")
				b.Log(r.Scope(), "\n", table.Header)
				for _, row := range table.Rows {
					b.Log(row)
				}
			}
		})
	}
}
