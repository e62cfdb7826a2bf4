package importer

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

func fuzzSeeds() []string {
	seeds := []string{
		"meter,id,earliest,deadline,energy_kwh,profile_kw,step_minutes\na,x,2026-01-01 08:00,24:00,,2 0.5,30\nb,y,2026-01-01 22:00,06:00,7,,\n",
		"Charger;Start;Duration;Meter start (Wh);Meter stop (Wh)\nc;13/01/2026 20:00;10:30;1.000;8.500,5\n",
		"100,NEM12\n200,4,E1,1,E1,,M,kWh,30\n300,20260101" + strings.Repeat(",1", 48),
		"OMIE;29/03/2026;(EUR/MWh)\n;1;2;3;4;5;6;7;8;9;10;11;12;13;14;15;16;17;18;19;20;21;22;23\nPrecio" + strings.Repeat(";1,5", 23),
		",Mai,Mai\n[kWh],SA,WT\n00:00-00:15,1,2\n00:15-00:30,3,4\n",
		"kW\nHours,2026-01-02,2026-01-01\n00 - 01,3,1\n01 - 02,4,2",
		"time,counter kWh\n2026-01-01T00:00Z,10\n2026-01-01T01:00Z,12\n2026-01-01T02:00Z,13\n",
	}
	for _, p := range publishers {
		seeds = append(seeds, p.write(ticks(time.Date(2026, 10, 25, 0, 0, 0, 0, berlin), time.Hour)[:5]))
	}
	return seeds
}

var wireID = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// checkAnyText holds for every input: it is refused, or gives a sound result.
func checkAnyText(t *testing.T, text string) {
	t.Helper()
	for _, what := range []subject{prices, load} {
		s, err := readText(what, text, Options{TimeZone: "Europe/Berlin", Year: 2026})
		if err != nil {
			continue
		}
		for i, in := range s.Intervals {
			if !in.End.After(in.Start) || i > 0 && in.Start.Before(s.Intervals[i-1].End) || math.IsNaN(in.Value) || math.IsInf(in.Value, 0) {
				t.Fatalf("%s: interval %d is %v in %q", what, i, in, text)
			}
		}
	}
	l, err := readRequestText(text, inBerlin)
	if err != nil {
		return
	}
	seen := map[string]bool{}
	for _, r := range l.Requests {
		sound := r.Problem != "" || r.Deadline.After(r.Earliest) && r.EnergyKWh > 0 && !math.IsInf(r.EnergyKWh, 0)
		if !sound || !wireID.MatchString(r.Meter) || !wireID.MatchString(r.ID) || seen[r.Meter+"/"+r.ID] {
			t.Fatalf("request %+v in %q", r, text)
		}
		seen[r.Meter+"/"+r.ID] = true
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range fuzzSeeds() {
		f.Add(seed)
	}
	f.Fuzz(checkAnyText)
}

// TestDamagedFiles drops, repeats and swaps the pieces of good files.
func TestDamagedFiles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	piece := regexp.MustCompile(`[A-Za-z_]+|\d+|(?s:.)`)
	odd := []string{"", "\n", ",", ";", `"`, "-", "0", "24", "99999999999", "1e308", "NaN", " - ", "\xff", "kWh", "end"}
	for _, seed := range fuzzSeeds() {
		for range 15 {
			pieces := piece.FindAllString(seed, -1)
			for range 1 + random.IntN(4) {
				at := random.IntN(len(pieces))
				switch random.IntN(3) {
				case 0:
					pieces[at] = odd[random.IntN(len(odd))]
				case 1:
					pieces[at] = pieces[random.IntN(len(pieces))]
				default:
					pieces = slices.Delete(pieces, at, min(at+random.IntN(30), len(pieces)-1))
				}
			}
			checkAnyText(t, strings.Join(pieces, ""))
		}
	}
}

func TestOwnSeriesReadBackUnchanged(t *testing.T) {
	s, err := readText(load, lines("start,kWh", "{s:},{v}")(autumnTicks()), Options{Scale: 1.0 / 3, TimeZone: "Europe/Berlin"})
	check(t, err)
	for what, write := range map[subject]func(*strings.Builder, *Series) error{
		prices: func(w *strings.Builder, s *Series) error { return WritePrices(w, s) },
		load:   func(w *strings.Builder, s *Series) error { return WriteLoad(w, s) },
	} {
		var once, twice strings.Builder
		check(t, write(&once, s))
		again, err := readText(what, once.String(), Options{})
		check(t, err)
		check(t, write(&twice, again))
		if once.String() != twice.String() || again.Report.Warnings != nil {
			t.Errorf("%s read back as\n%s\n%s", what, &twice, again.Report)
		}
	}
}
