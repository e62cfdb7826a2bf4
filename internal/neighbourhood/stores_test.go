package neighbourhood

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/scheduler"
)

func night(t *testing.T, change func(*Config)) *grid.Problem {
	t.Helper()
	config := WithStores(60, 3)
	change(&config)
	p, err := config.Night()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestASeedGivesTheReleasedProblem(t *testing.T) {
	p, err := Realistic(300, 1)
	if err != nil {
		t.Fatal(err)
	}
	hash := sha256.New()
	if err := json.NewEncoder(hash).Encode(p); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprintf("%x", hash.Sum(nil)); got != "0463636ce75e4c25427eea8b26c0d85d2c5c4935fb808dd288eaf4d0fa016036" {
		t.Errorf("its SHA-256 is %s", got)
	}
}

func TestEveryKindIsValidInEverySeason(t *testing.T) {
	n := generate(t, func(c *Config) {
		c.Homes, c.Tanks, c.Buildings, c.Batteries, c.Phased, c.Optional = 60, 1, 1, 0.5, 0.5, 0.5
	})
	for month := time.January; month <= time.December; month++ {
		if err := n.Problem(date(t, "Europe/Berlin", 2026, month, 28)).Validate(); err != nil {
			t.Errorf("%s: %v", month, err)
		}
	}
}

func TestStoresTakeThePlaceOfHeaters(t *testing.T) {
	n := generate(t, func(c *Config) { *c = WithStores(5000, 1) })
	var heated, batteries float64
	for _, h := range n.Homes {
		if h.waterHeater || h.heatPump {
			t.Fatalf("%s also heats in blocks", h.ID)
		}
		if len(h.Stores) > 0 && h.Stores[0].Kind != Battery {
			heated++
		}
		if len(h.Stores) > 0 && h.Stores[len(h.Stores)-1].Kind == Battery {
			batteries++
		}
	}
	if math.Abs(heated/5000-0.5) > 0.03 || math.Abs(batteries/5000-0.2) > 0.02 {
		t.Errorf("of 5000 homes, %v store heat and %v have a battery", heated, batteries)
	}
}

func TestSwitchingAKindKeepsTheNeeds(t *testing.T) {
	flatKWh := func(p *grid.Problem) (kwh float64) {
		drawnKW := slices.Clone(p.BaseLoadKW)
		for i, h := range scheduler.Base(p).Households {
			drawnKW = append(drawnKW, p.Households[i].BaseLoadKW...)
			for _, run := range h.Devices {
				drawnKW = append(drawnKW, run.PowerKW...)
			}
		}
		for _, kw := range drawnKW {
			kwh += kw * p.Hours()
		}
		return kwh
	}
	all := flatKWh(night(t, func(*Config) {}))
	for name, change := range map[string]func(*Config){
		"thermostats in tanks":     func(c *Config) { c.UnmanagedTanks = true },
		"thermostats in buildings": func(c *Config) { c.UnmanagedBuildings = true },
		"no batteries":             func(c *Config) { c.Batteries = 0 },
		"phases":                   func(c *Config) { c.Phased = 1 },
	} {
		if got := flatKWh(night(t, change)); math.Abs(got/all-1) > 0.01 { // a managed heat pump prefers the warm hours
			t.Errorf("%s: the flat tariff sells %.1f kWh, not %.1f", name, got, all)
		}
	}
}

func TestTasksKeepTheirCycles(t *testing.T) {
	plain, phased := night(t, func(*Config) {}), night(t, func(c *Config) { c.Phased, c.Optional = 1, 1 })
	pausing, optional := 0, 0
	for i, h := range phased.Households {
		for j, d := range h.Devices {
			if d.Task != nil {
				if slices.ContainsFunc(d.Phases, func(p grid.Phase) bool { return p.MaxPauseSlots > 0 }) {
					pausing++
				}
				if d.SkipCost != nil {
					optional++
				}
				d.Kind, d.ProfileKW, d.Task = grid.NonPreemptive, d.Unpaused(), nil
			}
			if want := plain.Households[i].Devices[j]; !reflect.DeepEqual(d, want) {
				t.Fatalf("%s: got %+v, want %+v", h.ID, d, want)
			}
		}
	}
	if optional == 0 || pausing <= optional {
		t.Errorf("%d tasks may pause, and %d be skipped", pausing, optional)
	}
}

func TestThermostatsUseWhatTheFiguresSay(t *testing.T) {
	for kind, want := range map[StoreKind]float64{Building: heatPumpKWhPerDay[0], Tank: hotWaterKWhPerDay} {
		const homes, days, seeds = 30, 31, 8
		var kwh float64
		for seed := range uint64(seeds) {
			n := generate(t, func(c *Config) { c.Homes, c.Seed, c.Tanks, c.Buildings = homes, seed, 1, 1 })
			start, loadKW := date(t, "UTC", 2026, time.January, 1), make([]float64, days*96)
			for _, h := range n.Homes {
				s, steps := h.Stores[slices.IndexFunc(h.Stores, func(s Store) bool { return s.Kind == kind })], make([]Conditions, len(loadKW))
				for i := range steps {
					at := start.Add(time.Duration(i) * Step)
					steps[i] = s.Conditions(at, n.OutdoorCelsius(at))
				}
				s.addThermostat(loadKW, steps)
			}
			for _, kw := range loadKW {
				kwh += kw * Step.Hours() / (homes * days * seeds)
			}
		}
		if math.Abs(kwh/want-1) > 0.1 {
			t.Errorf("a %s takes %.1f kWh on a day in January, want about %g", kind, kwh, want)
		}
	}
}
