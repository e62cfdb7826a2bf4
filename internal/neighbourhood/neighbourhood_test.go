package neighbourhood

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"offpeak/internal/files/strictyaml"
	"offpeak/test/testenv"
)

func generate(t *testing.T, change func(*Config)) *Neighbourhood {
	t.Helper()
	config := Default()
	change(&config)
	n, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func date(t *testing.T, zone string, year int, month time.Month, day int) time.Time {
	t.Helper()
	location, err := time.LoadLocation(zone)
	if err != nil {
		t.Fatal(err)
	}
	return time.Date(year, month, day, 12, 0, 0, 0, location)
}

func TestOnlyTheSeedDecides(t *testing.T) {
	day := date(t, "Europe/Berlin", 2026, time.January, 14)
	few := generate(t, func(c *Config) { c.Homes = 20 }).Problem(day)
	many := generate(t, func(c *Config) { c.Homes = 40 }).Problem(day)
	other := generate(t, func(c *Config) { c.Homes, c.Seed = 20, 2 }).Problem(day)
	if !reflect.DeepEqual(few.Households, many.Households[:20]) {
		t.Error("adding homes changed the first ones")
	}
	if reflect.DeepEqual(few.Households, other.Households) {
		t.Error("another seed gave the same homes")
	}
}

func TestEveryNeedOfAYearFitsItsWindow(t *testing.T) {
	n := generate(t, func(c *Config) { c.Homes = 20 })
	// Santiago changes its clocks at midnight, and Lord Howe by half an hour.
	for _, zone := range []string{"Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"} {
		first := date(t, zone, 2026, time.January, 1)
		kinds := map[string]bool{}
		for _, home := range n.Homes {
			seen := map[string]bool{}
			var carLeaves time.Time
			for day := range 365 {
				for _, need := range home.Needs(first.AddDate(0, 0, day)) {
					window := need.Deadline.Sub(need.Earliest)
					if seen[need.ID] || window <= 0 || window%Step != 0 ||
						need.EnergyKWh > need.MaxKW*window.Hours()+1e-9 || time.Duration(len(need.ProfileKW))*Step > window {
						t.Fatalf("%s, %s: repeated or impossible: %+v", zone, home.ID, need)
					}
					seen[need.ID] = true
					kind, _, _ := strings.Cut(need.ID, "-")
					kinds[kind] = true
					if kind == "car" {
						if need.Earliest.Before(carLeaves) {
							t.Fatalf("%s, %s: the car is plugged in twice at %v", zone, home.ID, need.Earliest)
						}
						carLeaves = need.Deadline
					}
				}
			}
		}
		if len(kinds) != 6 {
			t.Errorf("%s: want six kinds of device, got %v", zone, kinds)
		}
	}
}

func TestSharesAreKept(t *testing.T) {
	n := generate(t, func(c *Config) { c.Homes, c.Cars, c.HeatPumps, c.Late, c.Offline = 5000, 0.3, 0, 0.25, 0 })
	var cars, late float64
	for _, home := range n.Homes {
		if home.heatPump || home.Manner == Offline {
			t.Fatalf("a share of zero gave %+v", home)
		}
		if home.chargerKW > 0 {
			cars++
		}
		if home.Manner == Late {
			late++
		}
	}
	if math.Abs(cars/5000-0.3) > 0.02 || math.Abs(late/5000-0.25) > 0.02 {
		t.Errorf("%v cars and %v late meters in 5000 homes", cars, late)
	}
}

func TestSeasons(t *testing.T) {
	n := generate(t, func(*Config) {})
	fortnight := func(month time.Month, curve func(time.Time) float64) (sum float64) {
		start := date(t, "Europe/Berlin", 2026, month, 5)
		for step := range 14 * 96 {
			sum += curve(start.Add(time.Duration(step) * Step))
		}
		return sum
	}
	if winter, summer := fortnight(time.January, n.SolarKW), fortnight(time.July, n.SolarKW); winter <= 0 || summer < 3*winter {
		t.Errorf("solar: %v in winter, %v in summer", winter, summer)
	}
	if night := n.SolarKW(date(t, "Europe/Berlin", 2026, time.July, 5).Add(12 * time.Hour)); night != 0 {
		t.Errorf("%v kW of solar at midnight", night)
	}
	expected := fortnight(time.January, n.ExpectedBaseKW)
	if summer := fortnight(time.July, n.ExpectedBaseKW); expected < 1.2*summer {
		t.Errorf("base load: %v in winter, %v in summer", expected, summer)
	}
	var drawn float64
	for _, home := range n.Homes {
		drawn += fortnight(time.January, home.BaseKW)
	}
	if math.Abs(drawn/expected-1) > 0.01 {
		t.Errorf("homes drew %v, the forecast was %v", drawn, expected)
	}
}

func TestRealisticIsAValidProblem(t *testing.T) {
	p, err := Realistic(300, 7)
	if err != nil {
		t.Fatal(err)
	}
	if err := p.Validate(); err != nil {
		t.Fatal(err)
	}
	if p.Slots != 144 || len(p.Households) != 300 {
		t.Errorf("%d slots and %d households", p.Slots, len(p.Households))
	}
}

func TestValidateNamesTheKey(t *testing.T) {
	for key, change := range map[string]func(*Config){
		"homes":              func(c *Config) { c.Homes = 0 },
		"cars":               func(c *Config) { c.Cars = 60 },
		"patient_delay_cost": func(c *Config) { c.PatientDelayCost = math.NaN() },
		"late, offline":      func(c *Config) { c.Late, c.Offline = 0.7, 0.7 },
	} {
		config := Default()
		change(&config)
		if _, err := New(config); err == nil || !strings.HasPrefix(err.Error(), key) {
			t.Errorf("%s: got %v", key, err)
		}
	}
}

func TestTheExampleFileHoldsTheDefaults(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(testenv.Root(), "configs", "simulator", "neighbourhood.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	var config Config
	if err := strictyaml.Decode(text, &config); err != nil || config != Default() {
		t.Errorf("got %+v, %v", config, err)
	}
}
