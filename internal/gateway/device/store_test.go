package device

import (
	"fmt"
	"math"
	"testing"
	"time"

	"offpeak/internal/gateway/mapping"
)

// tank is 200 litres behind a relay. It loses half as much again as Offpeak assumes.
type tank struct {
	*relay
	celsius, coldest float64
	// sensor is what its sensor says instead, if anything.
	sensor string
}

const tankKWhPerK = 200 * 1.163e-3

func (t *tank) drawKW() float64 {
	kW := t.relay.drawKW()
	if t.celsius >= 72 { // its own thermostat
		kW = 0
	}
	t.celsius += (kW/tankKWhPerK - 0.012*(t.celsius-20)) * tick.Hours()
	t.coldest = min(t.coldest, t.celsius)
	if text := fmt.Sprintf("%.1f", t.celsius); t.now.Second() == 0 && t.sensor == "" {
		t.say("tank/celsius", text)
	} else if t.now.Second() == 0 {
		t.say("tank/celsius", t.sensor)
	}
	return kW
}

func heatedTank(t *testing.T) (*night, *tank) {
	n, relay := boiler(t, func(c *Config) {
		c.EnergyKWh, c.Read = 0, []mapping.Source{{As: mapping.Level, Topic: "tank/celsius"}}
	})
	water := &tank{relay: relay, celsius: 50, coldest: 50}
	n.appliance = water
	n.page(`{"id": "boiler", "kind": "storage", "max_kw": 2,
		"tank": {"litres": 200, "celsius": 50, "min_celsius": 45, "max_celsius": 70, "use_litres": {}}}`)
	return n, water
}

func TestARelayKeepsATankWarmAndMakesUpForABath(t *testing.T) {
	n, water := heatedTank(t)
	n.until(40)
	if water.coldest < 43.5 || len(n.bursts) > 12 {
		t.Errorf("it fell to %.1f °C, with %d starts", water.coldest, len(n.bursts))
	}
	for _, burst := range n.bursts {
		if burst.End.Sub(burst.Start) < shortestHeat-tick {
			t.Errorf("it was on from %s for %s", burst.Start, burst.End.Sub(burst.Start))
		}
	}
	water.celsius = 30
	n.until(42.5)
	if math.Abs(water.celsius-45.5) > 1.5 {
		t.Errorf("after a bath it is back at %.1f °C", water.celsius)
	}
	n.wasTold("rejected", false)
}

func TestATankKeepsItsScheduleWhileItsSensorIsBroken(t *testing.T) {
	n, water := heatedTank(t)
	water.sensor = "-127"
	n.until(36)
	n.wasTold("progress.celsius: must be from", true)
	if water.coldest < 41 || n.drawnKWh > 2 {
		t.Errorf("it fell to %.1f °C, and drew %.1f kWh", water.coldest, n.drawnKWh)
	}
}

func TestATankIsLeftToItsThermostatWhenAnOutageOutlastsItsSchedule(t *testing.T) {
	n, water := heatedTank(t)
	n.until(13)
	n.offline = true
	n.restart()
	end := n.memory.Others[len(n.memory.Others)-1].Run.End
	n.until(end.Sub(hour(0)).Hours())
	if water.celsius > 60 {
		t.Errorf("it has left its schedule, for %.1f °C", water.celsius)
	}
	n.until(end.Add(6 * time.Hour).Sub(hour(0)).Hours())
	if water.celsius < 71 {
		t.Errorf("it has %.1f °C", water.celsius)
	}
}
