package simulator

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/meters"
)

func hour(n int) time.Time { return time.Date(2026, time.January, 14, n, 0, 0, 0, time.UTC) }

func hourly(start int, powerKW ...float64) meters.Run {
	return meters.Run{Start: hour(start), End: hour(start + len(powerKW)), SlotMinutes: 60, PowerKW: powerKW}
}

var (
	car = cycle.Request{
		ID: "car", Kind: grid.Preemptive, Earliest: hour(0), Deadline: hour(4),
		EnergyKWh: 10, MaxKW: 7, DelayCost: new(0.01),
	}
	wash = cycle.Request{
		ID: "wash", Kind: grid.NonPreemptive, Earliest: hour(0), Deadline: hour(4),
		ProfileKW: []float64{3, 1, 1}, StepMinutes: 30, DelayCost: new(0.01),
	}
)

func TestAudit(t *testing.T) {
	// With the delay, a kWh costs 0.30, 0.21, 0.32 and 0.21. The last hour is past the deadline.
	var prices []meters.Price
	for i, value := range []float64{0.30, 0.20, 0.30, 0.18, 0.01} {
		prices = append(prices, meters.Price{Start: hour(i), End: hour(i + 1), Value: value})
	}
	coordinated := hourly(0, 2, 0.5)
	coordinated.Coordinated = true
	charger := car
	charger.MinKW, charger.EnergyKWh = new(1.38), 2
	once := car
	once.MaxStarts = 1

	for _, c := range []struct {
		name    string
		request cycle.Request
		run     meters.Run
		open    int
		fault   string
	}{
		{"cheapest slots", car, hourly(1, 7, 0, 3), 0, ""},
		{"the other side of a tie", car, hourly(1, 3, 0, 7), 0, ""},
		{"a dearer slot", car, hourly(0, 3, 7), 0, "costs 2.370000 with its delay, but a run for 2.100000"},
		{"a dearer slot that is past", car, hourly(0, 3, 7), 1, ""},
		{"too little", car, hourly(1, 7), 0, "7.0000 of 10.0000 kWh"},
		{"one slot below the least power", charger, hourly(1, 1.5, 0, 0.5), 0, ""},
		{"two such slots", charger, hourly(1, 1, 0, 1), 0, "less than the device's least power"},
		{"a start too many", once, hourly(1, 7, 0, 3), 0, "2 starts, and the device takes 1"},
		{"too fast", car, hourly(1, 10), 0, "takes 0 to 7"},
		{"too late", car, hourly(3, 3, 7), 0, "outside its window"},
		{"no slots", car, meters.Run{}, 0, "do not lead"},
		{"cheapest start", wash, hourly(1, 2, 0.5), 0, ""},
		{"a dearer start", wash, hourly(0, 2, 0.5), 0, "costs 0.700000 with its delay, but a run for 0.575000"},
		{"a dearer start under incentives", wash, coordinated, 0, ""},
		{"a cycle under way", wash, hourly(0, 2, 0.5), 1, ""},
		{"another cycle", wash, hourly(1, 0.5, 2), 0, "where the cycle takes 2"},
	} {
		err := audit(c.request, c.run, prices, hour(c.open))
		if (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.fault)
		}
	}
}

func TestSteeringMayKeepACostThatAPlanLeftAlone(t *testing.T) {
	// With the delay, a kWh costs 0.30, 0.30, 0.31 and 0.21. The second plan's day begins after an hour.
	var prices []meters.Price
	for i, value := range []float64{0.30, 0.29, 0.29, 0.18} {
		prices = append(prices, meters.Price{Start: hour(i), End: hour(i + 1), Value: value})
	}
	small := car
	small.EnergyKWh = 5
	for name, c := range map[string]struct {
		was, is meters.Run
		sound   bool
	}{
		"moved into the day at the same cost": {hourly(0, 5), hourly(1, 5), true},
		"moved to a dearer slot":              {hourly(0, 5), hourly(2, 5), false},
		"left dear by the plan of its day":    {hourly(1, 5), hourly(1, 5), false},
	} {
		j := newJob(small, habits{})
		j.heard, j.plan = c.was, "first"
		if err := j.hear(c.is, "second", prices, hour(0), hour(1)); (err == nil) != c.sound {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestTheTallySaysWhichCarsLostByWaiting(t *testing.T) {
	var all tally
	thirsty := car
	thirsty.EnergyKWh = 28
	all.finished("waited", newJob(car, habits{LeavesEarly: true}))
	all.finished("hopeless", newJob(thirsty, habits{DrawsLess: true}))
	var out strings.Builder
	all.print(&out)
	mustMatch(t, out.String(), `1 left before they were full, and 1 drew too slowly to finish; 1 of them would have been full without waiting`)
}

func TestADeviceThatStraysSaysSo(t *testing.T) {
	j := newJob(car, habits{DrawsLess: true, LeavesEarly: true})
	j.heard = hourly(1, 7, 0, 3)
	j.follow(j.heard, hour(0))
	for _, step := range []struct {
		until int
		want  string
	}{{1, "none"}, {2, "4.9 kWh, ended false"}, {3, "4.9 kWh, ended true"}} {
		j.draw(hour(step.until-1), hour(step.until))
		got := "none"
		if report, _ := j.news(hour(step.until)); report != nil {
			got = fmt.Sprintf("%.4g kWh, ended %t", *report.DrawnKWh, report.Ended)
		}
		if got != step.want {
			t.Errorf("at %d:00 it reports %s, want %s", step.until, got, step.want)
		}
	}
}
