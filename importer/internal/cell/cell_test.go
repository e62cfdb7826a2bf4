package cell

import (
	"math"
	"testing"
	"time"
)

func TestNumbers(t *testing.T) {
	// Each value is for a decimal point, and then for a decimal comma.
	for text, want := range map[string][2]float64{
		"12.5": {12.5, 12.5}, "12,5": {12.5, 12.5}, "0,454": {0.454, 0.454}, ".5": {0.5, 0.5},
		"1.234": {1.234, 1234}, "-1,234": {-1234, -1.234}, "1234,567": {1234.567, 1234.567},
		"1.022,27": {1022.27, 1022.27}, "1,022.275": {1022.275, 1022.275}, "1\u00a0022,275": {1022.275, 1022.275}, "1'022.5": {1022.5, 1022.5},
		"1.234.567": {1234567, 1234567}, "1.234E+02": {123.4, 123.4}, "−0,4": {-0.4, -0.4}, "(3.5)": {-3.5, -3.5}, "3.5-": {-3.5, -3.5},
		"€ 0.25": {0.25, 0.25}, "7,4 kW": {7.4, 7.4}, "１２.５": {12.5, 12.5},
	} {
		n, ok := ParseNumber(text)
		if got := [2]float64{n.Value('.'), n.Value(',')}; !ok || got != want {
			t.Errorf("%q gave %v, %v; want %v", text, got, ok, want)
		}
	}
	for _, text := range []string{"", "NaN", "Inf", "1e999", "0x10", "1.2.3", "2 1", "ca. 5", "5 or so", "(5", "12:30", "01.02.2026"} {
		if n, ok := ParseNumber(text); ok {
			t.Errorf("%q gave %v", text, n)
		}
	}
}

func TestSpans(t *testing.T) {
	spell := func(s Stamp) (text string) {
		if day, ok := s.Date.Midnight(DayFirst); ok {
			text = day.Format("2006-01-02 ")
		}
		if s.HasClock {
			text += s.Clock.String()
		}
		if s.HasOffset {
			text += " at " + (time.Duration(s.Offset) * time.Second).String()
		}
		return text
	}
	for text, want := range map[string][2]string{
		"2026-01-02T03:04:05.6-05:00":    {"2026-01-02 3h4m6s at -5h0m0s"},
		"2026-01-02 12:00-05:00":         {"2026-01-02 12h0m0s at -5h0m0s"},
		"2026-01-02 12:00-13:00":         {"2026-01-02 12h0m0s", "13h0m0s"},
		"2026-01-02 12:00:00 +0100 CET":  {"2026-01-02 12h0m0s at 1h0m0s"},
		"2/1/26 12:15 am":                {"2026-01-02 15m0s"},
		"2 de enero de 2026 24:00":       {"2026-01-02 24h0m0s"},
		"2026年1月2日 9:00":                 {"2026-01-02 9h0m0s"},
		"00\u00a0–\u00a001":              {"0s", "1h0m0s"},
		"23:45-00:00":                    {"23h45m0s", "0s"},
		"1767312000000":                  {"2026-01-02 0s at 0s"},
		"46024.25":                       {"2026-01-02 6h0m0s"},
		"2026-01-02T00Z/2026-01-02T01Z":  {"2026-01-02 0s at 0s", "2026-01-02 1h0m0s at 0s"},
		"25.10.2026 02:45 (CEST) - 2:00": {"2026-10-25 2h45m0s at 2h0m0s", "2h0m0s"},
	} {
		from, to, ok := ParseSpan(text)
		if got := [2]string{spell(from), spell(to)}; !ok || got != want {
			t.Errorf("%q gave %q, %v; want %q", text, got, ok, want)
		}
	}
	for _, text := range []string{"", "12", "12.30", "-5", "24:01", "12:60", "1.8.0", "2026-01-02 12:00 IST", "AdO3-4"} {
		if from, _, ok := ParseSpan(text); ok {
			t.Errorf("%q gave %v", text, from)
		}
	}
}

func TestUnits(t *testing.T) {
	for text, want := range map[string]Unit{
		"Preis [€/MWh]": {"EUR/MWh", Price, 1e-3}, "price_per_kwh": {"money/kWh", Price, 1}, "SEK_PER_KWH": {"SEK/kWh", Price, 1},
		"øre/kWh": {"cents/kWh", Price, 0.01}, "Price (P/K Wh)": {"cents/kWh", Price, 0.01}, "c€/kWh": {"cents/kWh", Price, 0.01},
		"kWhDelivered": {"kWh", Energy, 1}, "Energy (Wh)": {"Wh", Energy, 1e-3}, "KWH/hh (per half hour)": {"kWh", Energy, 1},
		"max_kw": {"kW", Power, 1}, "Leistung (MW)": {"MW", Power, 1e3}, "Valeur (W)": {"W", Power, 1e-3}, "Cost (p)": {}, "weekday": {},
	} {
		if got := FindUnit(text); got != want {
			t.Errorf("%q gave %v, want %v", text, got, want)
		}
	}
}

func FuzzCell(f *testing.F) {
	for _, seed := range []string{"1.022,27 €", "(1e3)", "Mon, 2 Jan 2026 3:04 PM (CET) - 24:00", "46024.25", "ct/kWh UTC+1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if n, ok := ParseNumber(text); ok && (math.IsNaN(n.Value(',')) || math.IsInf(n.Value(','), 0)) {
			t.Errorf("%q gave %v", text, n)
		}
		if from, to, ok := ParseSpan(text); ok && (!from.HasDate() && !from.HasClock || max(from.Clock, to.Clock) > 24*time.Hour) {
			t.Errorf("%q gave %v and %v", text, from, to)
		}
		if unit := FindUnit(text); unit.Quantity != Unknown && unit.Scale <= 0 {
			t.Errorf("%q gave %v", text, unit)
		}
	})
}
