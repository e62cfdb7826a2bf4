package device

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/gateway/mapping"
	"offpeak/meters"
)

const tick = 20 * time.Second

var berlin, _ = time.LoadLocation("Europe/Berlin")

// hour counts from the midnight that begins the test's day.
func hour(h float64) time.Time {
	return time.Date(2026, 3, 2, 0, 0, 0, 0, berlin).Add(time.Duration(math.Round(h*3600)) * time.Second)
}

// appliance is the far end of a mapping.
type appliance interface {
	obey(topic, payload string)
	// drawKW returns its power for the next tick, and may speak.
	drawKW() float64
}

// night is a device between an appliance and the real planning cycle, whose prices
// are lowest from 01:00 and rise from there.
type night struct {
	*testing.T
	*Device
	appliance appliance
	now       time.Time
	offpeak   *cycle.State
	// offline cuts the link to Offpeak, deaf that from the appliance, and dead stops the gateway.
	offline, deaf, dead bool
	schedule            string
	told                []string

	drawnKWh, peakKW float64
	bursts           []Span
}

func newNight(t *testing.T, config Config, start time.Time) *night {
	config, err := config.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	n := &night{T: t, now: start, offpeak: newOffpeak()}
	n.Device = New(config, new(Memory), slog.New(slog.NewTextHandler(t.Output(), nil)), start)
	return n
}

func newOffpeak(changes ...func(*cycle.Site)) *cycle.State {
	return offpeakAt(func(slot int) float64 { return 0.1 + 0.001*float64((slot+92)%96) }, changes...)
}

func offpeakAt(price func(slot int) float64, changes ...func(*cycle.Site)) *cycle.State {
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax, site.PeakCost, site.DelayCost = "elm", "Europe/Berlin", 0.3, 0.5, 0
	for _, change := range changes {
		change(&site)
	}
	var plans []cycle.Plan
	for _, date := range []cycle.Date{"2026-03-02", "2026-03-03"} {
		plan := cycle.Plan{ID: cycle.PlanID(date, 1), Revision: 1, Horizon: site.Horizon(date), PriceMax: 0.3}
		for slot := range plan.Slots() {
			plan.Prices = append(plan.Prices, price(slot))
		}
		plan.BaseLoadKW, plan.OtherLoadKW = make([]float64, plan.Slots()), make([]float64, plan.Slots())
		plans = append(plans, plan)
	}
	return cycle.NewState(site, plans, nil)
}

func (n *night) check(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

// restart keeps only what would be on disk.
func (n *night) restart() {
	saved, err := json.Marshal(n.memory)
	n.check(err)
	memory := new(Memory)
	n.check(json.Unmarshal(saved, memory))
	n.Device, n.dead, n.schedule = New(n.Config, memory, n.log, n.now), false, ""
}

func (n *night) say(topic, payload string) {
	values, err := n.Parse(topic, []byte(payload))
	n.check(err)
	for _, v := range values {
		if !n.dead && !n.deaf {
			n.Hear(v, n.now)
		}
	}
}

func (n *night) deliver(messages []mapping.Message) {
	for _, m := range messages {
		n.appliance.obey(m.Topic, m.Payload)
	}
}

func (n *night) until(h float64) {
	for ; n.now.Before(hour(h)); n.now = n.now.Add(tick) {
		if !n.dead {
			n.deliver(n.Step(n.now, !n.offline))
		}
		if !n.dead && !n.offline {
			n.exchange()
		}
		if kW := n.appliance.drawKW(); kW > 0 {
			if len(n.bursts) == 0 || !n.bursts[len(n.bursts)-1].End.Equal(n.now) {
				n.bursts = append(n.bursts, Span{Start: n.now})
			}
			n.bursts[len(n.bursts)-1].End = n.now.Add(tick)
			n.drawnKWh, n.peakKW = n.drawnKWh+kW*tick.Hours(), max(n.peakKW, kW)
		}
	}
}

// page sends a message as the household's page does.
func (n *night) page(format string, args ...any) {
	n.Helper()
	if receipt := n.offpeak.Receive("h1", fmt.Appendf(nil, format, args...), n.now); receipt.Reason != "" {
		n.Fatal(receipt.Reason)
	}
}

func contracted(kW float64) *cycle.State {
	return newOffpeak(func(site *cycle.Site) { site.ContractedKW = cycle.Daily{"00:00": kW} })
}

func (n *night) exchange() {
	for range 10 {
		n.publishSchedule()
		m, due := n.NextMessage(n.now, Slots{hour(0), 15 * time.Minute})
		if !due {
			return
		}
		receipt := n.offpeak.Receive("h1", m.Payload, n.now)
		n.told = append(n.told, fmt.Sprintf("%s %s %s", m.Payload, receipt.Status, receipt.Reason))
		n.publishSchedule()
		m.Answered(meters.Receipt{Status: string(receipt.Status), Reason: receipt.Reason}, n.now)
	}
	n.Fatalf("the device does not stop talking: %s", n.told[len(n.told)-1])
}

func (n *night) publishSchedule() {
	runs, err := json.Marshal(n.offpeak.Household("h1").Schedules(n.now))
	n.check(err)
	if string(runs) != n.schedule {
		var schedule meters.Schedule
		n.check(json.Unmarshal(runs, &schedule.Devices))
		n.Follow(schedule, n.now)
		n.schedule = string(runs)
	}
}

// drew checks the energy, and that power was drawn within the hours, given in pairs, and at no other time.
func (n *night) drew(kWh, within float64, hours ...float64) {
	n.Helper()
	ok := math.Abs(n.drawnKWh-kWh) <= within && 2*len(n.bursts) == len(hours)
	var got []string
	for i, b := range n.bursts {
		got = append(got, b.Start.Format(time.TimeOnly)+"-"+b.End.Format(time.TimeOnly))
		ok = ok && b.Start.Sub(hour(hours[2*i])).Abs() <= 3*time.Minute && b.End.Sub(hour(hours[2*i+1])).Abs() <= 8*time.Minute
	}
	if !ok {
		n.Errorf("drew %.2f kWh in %v, want %g in the hours %v; Offpeak was told:\n%s", n.drawnKWh, got, kWh, hours, strings.Join(n.told, "\n"))
	}
}

func (n *night) wasTold(text string, want bool) {
	n.Helper()
	if all := strings.Join(n.told, "\n"); strings.Contains(all, text) != want {
		n.Errorf("told %q: want %t; all that Offpeak was told:\n%s", text, want, all)
	}
}

// evcc is a loadpoint with a car, under no sun.
type evcc struct {
	*night
	values map[string]string
	// roomKWh is what the battery takes, and phases what the car uses.
	roomKWh, sessionKWh, phases float64
}

func (e *evcc) set(pairs ...string) {
	for i := 0; i < len(pairs); i += 2 {
		e.values[pairs[i]] = pairs[i+1]
		e.say("evcc/loadpoints/1/"+pairs[i], pairs[i+1])
	}
}

// replay is what retained messages tell a gateway that connects.
func (e *evcc) replay() {
	for key, value := range e.values {
		e.set(key, value)
	}
}

func (e *evcc) obey(topic, payload string) {
	if e.values["mode"] == "" { // it clears its topics when it stops
		return
	}
	key := strings.Split(topic, "/")[3]
	if amps, _ := strconv.ParseFloat(payload, 64); key == "maxCurrent" && (amps < 6 || amps > 16) {
		e.Errorf("the charger was set to %s A", payload)
	}
	e.set(key, payload)
}

func (e *evcc) plugIn() {
	e.sessionKWh = 0
	e.set("connected", "true", "chargedEnergy", "0")
}

func (e *evcc) drawKW() float64 {
	e.set("chargedEnergy", fmt.Sprintf("%.3f", 1000*e.sessionKWh))
	if e.values["connected"] != "true" || e.values["mode"] != "now" || e.sessionKWh >= e.roomKWh {
		return 0
	}
	e.set("phasesActive", fmt.Sprint(e.phases))
	amps, _ := strconv.ParseFloat(e.values["maxCurrent"], 64)
	kW := math.Floor(amps) * e.phases * 0.23 // most chargers know whole amperes only
	e.sessionKWh += kW * tick.Hours()
	return kW
}

func (e *evcc) is(mode, amps string) {
	e.Helper()
	if e.values["mode"] != mode || e.values["maxCurrent"] != amps {
		e.Errorf("evcc is in mode %s at %s A, want %s at %s", e.values["mode"], e.values["maxCurrent"], mode, amps)
	}
}

// car is plugged in at 18:00 to a charger of 11.04 kW, and by default wants two hours of that by 07:00.
func car(t *testing.T) (*night, *evcc) {
	n := newNight(t, Config{ID: "car", Mapping: mapping.Mapping{Preset: "evcc"}, EnergyKWh: 22.08}, hour(17.9))
	e := &evcc{night: n, values: map[string]string{}, roomKWh: 60, sessionKWh: 9, phases: 3}
	n.appliance = e
	e.set("connected", "false", "mode", "pv", "minCurrent", "6", "maxCurrent", "16", "phasesActive", "3", "planEnergy", "0", "planTime", "")
	n.until(18)
	e.plugIn()
	return n, e
}
