package device

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

// steered plays a night of flat prices, on which neighbours keep arriving and Offpeak
// keeps moving the device out of their way. It returns how often it did.
func (n *night) steered(seed uint64, end float64) (moves int) {
	random := rand.New(rand.NewPCG(seed, 1))
	n.offpeak = offpeakAt(func(int) float64 { return 0.1 })
	for h := n.now.Sub(hour(0)).Hours(); h < end; h += 0.1 {
		n.until(h)
		if random.IntN(5) == 0 {
			start := n.now.Add(time.Duration(1+random.IntN(6)) * 15 * time.Minute).Truncate(15 * time.Minute)
			n.offpeak.Receive(fmt.Sprint("n", random.Int()), fmt.Appendf(nil, `{"id":"oven","kind":"nonpreemptive","power_kw":%d,"duration_minutes":30,"earliest":%q,"deadline":%q}`,
				5+random.IntN(20), start.Format(time.RFC3339), start.Add(30*time.Minute).Format(time.RFC3339)), n.now)
		}
		n.publishSchedule()
		before := n.schedule
		n.offpeak.Steer(n.now)
		n.publishSchedule()
		if n.schedule != before {
			moves++
		}
	}
	return moves
}

func TestDevicesGetTheirEnergyWhileTheirSchedulesAreSteered(t *testing.T) {
	moves := 0
	for seed := range uint64(3) {
		relay, _ := boiler(t, func(c *Config) { c.From, c.EnergyKWh = "22:00", 5.2 })
		charger, _ := car(t)
		for _, c := range []struct {
			*night
			kWh, deadline float64
		}{{relay, 5.2, 30}, {charger, 22.08, 31}} {
			moves += c.steered(seed, c.deadline)
			if math.Abs(c.drawnKWh-c.kWh) > 0.25 {
				t.Errorf("seed %d: the %s drew %g of %g kWh in %v", seed, c.ID, c.drawnKWh, c.kWh, c.bursts)
			}
			c.wasTold("rejected", false)
		}
	}
	if moves == 0 {
		t.Error("no schedule was steered")
	}
}
