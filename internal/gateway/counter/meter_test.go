package counter

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

var midnight = time.Date(2026, 10, 24, 0, 0, 0, 0, time.UTC)

func minute(n float64) time.Time { return midnight.Add(time.Duration(n * float64(time.Minute))) }

// readings returns them as "from-to:kWh", in minutes.
func readings(m *Meter) string {
	m.Settle(minute(1e6))
	var texts []string
	for _, r := range m.Readings {
		texts = append(texts, fmt.Sprintf("%g-%g:%.4g", r.Start.Sub(midnight).Minutes(), r.End.Sub(midnight).Minutes(), r.KWh))
	}
	return strings.Join(texts, " ")
}

func TestCountersBecomeReadings(t *testing.T) {
	const silent = -1
	for name, c := range map[string]struct {
		values []float64 // five minutes apart
		want   string
	}{
		"steady":           {[]float64{500, 501, 502, 503, 503, 503, 504}, "0-15:3 15-30:1"},
		"blip to zero":     {[]float64{500, 501, 502, 0, 504, 505, 506}, "0-15:3 15-30:3"},
		"zero for a while": {[]float64{500, 501, 0, 0, 0, 505, 506}, "0-15:3 15-30:3"},
		"zero at first":    {[]float64{0, 500, 501, 502, 503, 504, 505}, "10-15:1 15-30:3"},
		"spike":            {[]float64{500, 501, 9999, 503, 504, 505, 506}, "0-15:3 15-30:3"},
		"reset":            {[]float64{500, 501, 502, 1, 2, 3, 4}, "0-15:3 15-30:3"},
		"replaced":         {[]float64{500, 501, 502, 9000, 9001, 9002, 9003}, "0-10:2 20-30:2"},
		"rolled back":      {[]float64{500, 501, 502, 490, 491, 492, 493}, "0-10:2 20-30:2"},
		"estimate too big": {[]float64{500, 501, 502.4, 502, 502.2, 503, 504}, "0-15:2.4 15-30:1.6"},
		"gap":              {[]float64{500, 501, silent, silent, silent, silent, silent, silent, silent, silent, 510, 511, 512}, "0-15:3 15-45:6 45-60:3"},
		"watt-hours":       {[]float64{500e3, 501e3, 502e3, 503e3, 504e3}, ""},
	} {
		var m Meter
		for i, kWh := range c.values {
			if kWh != silent {
				m.Count("import", 1, Sample{minute(5 * float64(i)), kWh})
			}
		}
		if got := readings(&m); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAnExportCounterThatStaysAtZeroHoldsNothingUpForGood(t *testing.T) {
	var m Meter
	for hour, export := range []float64{70, 73, 0, 0, 0, 0} {
		at := minute(60 * float64(hour))
		m.Count("import", 1, Sample{at, 500 + float64(hour)})
		m.Count("export", -1, Sample{at.Add(time.Second), export})
	}
	if got, want := readings(&m), "0-60:-2 60-240:3 240-300:1"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnHourlyCounterIsSpreadByThePower(t *testing.T) {
	var m Meter
	counts := map[float64]float64{0: 500, 60: 500, 120: 504.4} // the second is a repeat, and the power reads low
	for at := 0.0; at <= 120; at += 0.25 {
		kW := 0.0
		if 15 <= at && at < 30 || 75 <= at && at < 90 {
			kW = 8
		}
		m.Power("import_power", minute(at), kW)
		m.Power("export_power", minute(at), 0)
		if kWh, sent := counts[at]; sent {
			m.Count("import", 1, Sample{minute(at), kWh})
		}
	}
	if got, want := readings(&m), "0-15:0.05 15-30:2.05 30-45:0.05 45-60:0.05 60-75:0.05 75-90:2.05 90-105:0.05 105-120:0.05"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAClockThatJumpsStartsAfresh(t *testing.T) {
	var m Meter
	for i, at := range []float64{9000, 9015, 0, 60, 75, 90, 90000, 90015} {
		m.Count("import", 1, Sample{minute(at), 500 + float64(i)})
	}
	if got, want := readings(&m), "9000-9015:1 75-90:1 90000-90015:1"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAHostThatStartsAtAnOldTimeNeitherLosesNorRepeatsAReading(t *testing.T) {
	var m Meter
	for i, at := range []float64{9000, 9015, 8880, 8885, 9030} {
		m.Count("import", 1, Sample{minute(at), 500 + float64(i)})
	}
	if got, want := readings(&m), "9000-9015:1 9015-9030:3"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestNoEnergyIsLostOrInventedThroughBlipsGapsAndRestarts(t *testing.T) {
	for seed := range uint64(20) {
		random, m := rand.New(rand.NewPCG(seed, 1)), new(Meter)
		at, total := midnight, 0.0
		m.Count("import", 1, Sample{at, 5000})
		for range 300 {
			wait := time.Duration(1+random.IntN(400)) * time.Second
			if random.IntN(100) == 0 {
				wait *= 3000 // up to 14 days
			}
			at, total = at.Add(wait), total+3*random.Float64()*wait.Hours()
			value := 5000 + total
			switch random.IntN(20) {
			case 0:
				value = 0
			case 1:
				value = 1e9
			case 2:
				saved, _ := json.Marshal(m)
				m = new(Meter)
				if err := json.Unmarshal(saved, m); err != nil {
					t.Fatal(err)
				}
			}
			m.Count("import", 1, Sample{at, value})
		}
		end := at.Add(time.Hour).Truncate(time.Hour)
		m.Count("import", 1, Sample{end, 5000 + total})
		m.Settle(end.Add(time.Minute))
		sum, last := 0.0, midnight
		for _, r := range m.Readings {
			if length := r.End.Sub(r.Start); !r.Start.Equal(last) || r.KWh < 0 || length < time.Minute || length > 24*time.Hour {
				t.Fatalf("seed %d: %+v follows %s", seed, r, last)
			}
			sum, last = sum+r.KWh, r.End
		}
		if math.Abs(sum-total) > 1e-5 || !last.Equal(end) {
			t.Errorf("seed %d: the readings hold %g of %g kWh, and end at %s", seed, sum, total, last)
		}
	}
}
