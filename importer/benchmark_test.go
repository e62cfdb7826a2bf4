package importer

import (
	"bufio"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"offpeak/test/testenv"
)

const longFileBytes = 100e6

// A longFile makes up rows, each with the energy that it adds to the result.
type longFile struct {
	name, header, args string
	// rowsAtATime is how many rows belong together, and are never cut apart.
	rowsAtATime int
	row         func(i int, random *rand.Rand) (text string, energyKWh float64)
}

func longFiles() []longFile {
	const meters = 200
	began := time.Date(2025, 1, 1, 0, 0, 0, 0, berlin)
	session := func(random *rand.Rand) (start, end time.Time, energyKWh float64) {
		start = began.Add(time.Duration(random.IntN(365*24*60)) * time.Minute)
		return start, start.Add(time.Duration(60+random.IntN(900)) * time.Minute), float64(100+random.IntN(4000)) / 100
	}
	reading := func(layout string) func(int, *rand.Rand) (string, float64) {
		return func(i int, random *rand.Rand) (string, float64) {
			start, energyKWh := began.Add(time.Duration(i/meters)*15*time.Minute), float64(random.IntN(2000))/1000
			return fmt.Sprintf("m%d,%s,%.3f", i%meters, start.Format(layout), energyKWh), energyKWh
		}
	}
	const inBerlin = " --time-zone Europe/Berlin"
	return []longFile{
		{"log with short rows", "Session ID,User,Plug in,Plug out,Energy (kWh)", "requests" + inBerlin, 1, func(i int, random *rand.Rand) (string, float64) {
			const layout = "2006-01-02 15:04"
			start, end, energyKWh := session(random)
			return fmt.Sprintf("%d,u%d,%s,%s,%.2f", i, random.IntN(5000), start.Format(layout), end.Format(layout), energyKWh), energyKWh
		}},
		{"log saved by a spreadsheet", "Ladepunkt;Standort;Beginn;Ende;Energie (kWh);Kosten;Status;Tarif", "requests" + inBerlin, 1, func(_ int, random *rand.Rand) (string, float64) {
			start, end, energyKWh := session(random)
			figures := strings.ReplaceAll(fmt.Sprintf("%.2f;%.2f", energyKWh, energyKWh*0.3), ".", ",")
			return fmt.Sprintf("\"LP %d\";\"Tiefgarage S\xfcd\";%q;%q;%s;beendet;Mieter\r", random.IntN(5000), start.Format(dotted), end.Format(dotted), figures), energyKWh
		}},
		{"log in JSON", "", "requests", 1, func(i int, random *rand.Rand) (string, float64) {
			start, end, energyKWh := session(random)
			return fmt.Sprintf(`{"id": %d, "chargerId": "EH%d", "carConnected": %q, "carDisconnected": %q, "kiloWattHours": %.2f, "pricePerKwh": 0.3}`,
				i, random.IntN(5000), spellTime(start), spellTime(end), energyKWh), energyKWh
		}},
		{"meters in local time", "Meter ID,Start,Consumption (kWh)", "load --sum" + inBerlin, meters, reading("2006-01-02 15:04")},
		{"meters with offsets", "Meter ID,Start,Consumption (kWh)", "load --sum", meters, reading(time.RFC3339)},
	}
}

func (f longFile) write(b *testing.B, path string, seed uint64) (energyKWh float64) {
	b.Helper()
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	defer file.Close()
	w, random := bufio.NewWriter(file), rand.New(rand.NewPCG(seed, 0))
	fmt.Fprintln(w, f.header)
	for i, size := 0, 0; size < longFileBytes || i%f.rowsAtATime != 0; i++ {
		text, more := f.row(i, random)
		fmt.Fprintln(w, text)
		size, energyKWh = size+len(text)+1, energyKWh+more
	}
	if err := w.Flush(); err != nil {
		b.Fatal(err)
	}
	return energyKWh
}

// BenchmarkConvert100MB runs the whole program on a new file for each iteration,
// checks the energy that it read, and reports the worst time and memory.
func BenchmarkConvert100MB(b *testing.B) {
	program, path := testenv.Binary(b), filepath.Join(b.TempDir(), "long.csv")
	reportedEnergy := regexp.MustCompile(`([\d.]+) kWh\n`)
	for _, f := range longFiles() {
		b.Run(f.name, func(b *testing.B) {
			var seconds, cpuSeconds, residentMiB float64
			for seed := uint64(101); b.Loop(); seed++ {
				wantKWh := f.write(b, path, seed)
				var said strings.Builder
				cmd := exec.CommandContext(b.Context(), program, append(strings.Fields("convert "+f.args), path)...)
				cmd.Stderr = &said
				began := time.Now()
				if err := cmd.Run(); err != nil {
					b.Fatalf("%v: %s", err, &said)
				}
				seconds = max(seconds, time.Since(began).Seconds())
				cpuSeconds = max(cpuSeconds, (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds())
				if usage, ok := cmd.ProcessState.SysUsage().(*syscall.Rusage); ok && runtime.GOOS == "linux" { // where Maxrss is in KiB
					residentMiB = max(residentMiB, float64(usage.Maxrss)/1024)
				}
				gotKWh, err := strconv.ParseFloat(reportedEnergy.FindStringSubmatch(said.String() + "0 kWh\n")[1], 64)
				if err != nil || math.Abs(gotKWh-wantKWh) > 0.02 {
					b.Fatalf("want %.2f kWh:\n%s", wantKWh, &said)
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(seconds, "s")
			b.ReportMetric(cpuSeconds, "cpu-s")
			b.ReportMetric(residentMiB, "MiB")
		})
	}
}
