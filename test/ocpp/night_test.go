package ocpp

import (
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"
	"time"

	"offpeak/daemon"
	"offpeak/internal/cycle"
	"offpeak/test/testenv"
)

// billedKWh is what a household's readings come to.
func (p *pilot) billedKWh(meter string) (kwh float64) {
	for _, day := range api[struct{ Items []cycle.Settlement }](p, http.MethodGet, meter, "/settlements", "").Items {
		kwh += day.KWh
	}
	return kwh
}

func (p *pilot) requests(meter string) []cycle.Entry {
	return api[struct{ Items []cycle.Entry }](p, http.MethodGet, meter, "/requests", "").Items
}

func (c car) eveningKWh() (kwh float64) {
	for hour := 18; hour < 23; hour++ {
		kwh += c.HourlyKWh[fmt.Sprint(hour)]
	}
	return kwh
}

func TestAWholeNightWithTheDaemonKilled(t *testing.T) {
	t.Parallel()
	p := startPilot(t, "")
	type plugIn struct {
		charger           string
		connector, phases int
		wantsKWh          float64
	}
	evening := []plugIn{
		{"usual", 1, 3, 20}, {"hungry", 1, 3, 55}, {"nearly-full", 1, 3, 6}, {"one-phase", 1, 1, 18},
		{"watts", 1, 3, 15}, {"one-period", 1, 3, 20}, {"remote", 1, 3, 12},
		{"two/garage", 1, 3, 14}, {"two/garage", 2, 1, 9}, {"two/CP*0042", 1, 3, 11},
	}
	for path, o := range map[string]options{
		"usual": {}, "hungry": {}, "nearly-full": {}, "one-phase": {}, "watts": {Unit: "Power", MaxPeriods: 3},
		"one-period": {MaxPeriods: 1, OnlyDefault: true}, "remote": {NeedsRemoteStart: true},
		"two/garage": {RoundsDown: true}, "two/CP*0042": {}, "late": {Repeats: true}, "brief": {Repeats: true},
	} {
		p.add(path, o)
	}
	for _, c := range evening {
		p.plug(c.charger, c.connector, c.wantsKWh, c.phases)
	}
	testenv.Eventually(t, "the charger that waits to be started has a profile", func() bool { return p.connected("remote") && p.Chargers["remote"].Profiles > 0 })
	p.runUntil("18:10", time.Minute)
	p.runUntil("00:30", 10*time.Minute)

	p.kill()
	p.plug("late", 1, 30, 3)
	p.plug("brief", 1, 5, 3)
	p.runUntil("01:30", 10*time.Minute)
	p.do(command{Do: "unplug", Charger: "brief", Connector: 1})
	p.runUntil("02:00", 10*time.Minute)
	p.serve()
	for name := range p.Chargers {
		p.do(command{Do: "connect", Charger: name})
	}
	p.runUntil("07:00", 10*time.Minute)

	var eveningKWh float64
	drawnKWh := map[string]float64{"brief": 5}
	for _, c := range append(evening, plugIn{"late", 1, 3, 30}) {
		car := p.Chargers[c.charger].Cars[c.connector]
		if car.DrawnKWh < c.wantsKWh-0.01 || car.Starts > 4 {
			t.Errorf("%+v has %+v", c, car)
		}
		eveningKWh += car.eveningKWh()
		meter, _, _ := strings.Cut(c.charger, "/")
		drawnKWh[meter] += car.DrawnKWh
		if open := p.requests(meter); len(open) > 0 {
			t.Errorf("%s is full, but has %+v", meter, open)
		}
		p.do(command{Do: "unplug", Charger: c.charger, Connector: c.connector})
	}
	if eveningKWh > 20 { // left alone, the cars would have drawn 180 kWh by then
		t.Errorf("%.1f kWh were drawn while the feeder was full", eveningKWh)
	}
	for meter, kwh := range drawnKWh {
		if billed := p.billedKWh(meter); math.Abs(billed-kwh) > 0.01 {
			t.Errorf("%s drew %.3f kWh, and is billed for %.3f", meter, kwh, billed)
		}
	}
	for _, meter := range []string{"late", "brief"} {
		if home := api[daemon.Charging](p, http.MethodGet, meter, "/charging", ""); len(home.Sessions) != 1 || home.Sessions[0].Open() {
			t.Errorf("%s plugged in once, and has %+v", meter, home.Sessions)
		}
	}
	if rejected := api[struct{ Items []cycle.Rejection }](p, http.MethodGet, "usual", "/rejections", "").Items; len(rejected) > 0 {
		t.Errorf("got %+v", rejected)
	}
}

func TestChargersFinishWhenTheDaemonNeverComesBack(t *testing.T) {
	t.Parallel()
	p := startPilot(t, "")
	chargers := map[string]options{
		"many": {}, "two": {MaxPeriods: 2}, "one": {MaxPeriods: 1},
		"default": {OnlyDefault: true}, "relative": {OnlyRelative: true}, "watts": {Unit: "Power", HidesUnit: true},
	}
	for path, o := range chargers {
		p.add(path, o)
		p.plug(path, 1, 28, 3) // more than the 20 kWh that are assumed
	}
	p.runUntil("18:10", time.Minute)
	p.kill()
	p.runUntil("07:00", time.Hour)
	for path := range chargers {
		if car := p.Chargers[path].Cars[1]; car.DrawnKWh < 27.99 || car.Starts < 2 {
			t.Errorf("%s: %+v", path, car)
		}
	}
}

func TestCarsFillAtChargersThatDoLessThanTheyAccept(t *testing.T) {
	t.Parallel()
	p := startPilot(t, "steer: false") // or a changed schedule would be sent anyway
	cars := map[string]struct {
		options
		phases int
	}{
		"first-period":   {options{FirstPeriodOnly: true}, 3},
		"unknown-phases": {options{Unit: "Power", HidesCurrent: true}, 1},
		"lost-start":     {options{NeedsRemoteStart: true, DropsFirstStart: true}, 3},
	}
	for path, c := range cars {
		p.add(path, c.options)
		p.plug(path, 1, 30, c.phases)
	}
	p.runUntil("18:10", time.Minute)
	testenv.Eventually(t, "the charger is asked to start", func() bool { return p.connected("lost-start") && p.Chargers["lost-start"].RemoteStarts > 0 })
	p.runUntil("07:00", 10*time.Minute)
	for path := range cars {
		if car := p.Chargers[path].Cars[1]; car.DrawnKWh < 29.99 {
			t.Errorf("%s: %+v", path, car)
		}
	}
}

func TestAHouseholdSetsItsNeed(t *testing.T) {
	t.Parallel()
	p := startPilot(t, `chargers: {energy_kwh: 10, ready_by: "06:00"}`)
	wantRequest := func(kwh float64, after, by string) {
		t.Helper()
		if open := p.requests("h1"); len(open) != 1 || open[0].EnergyKWh != kwh || open[0].Deadline.Before(at(after)) || open[0].Deadline.After(at(by)) {
			t.Fatalf("got %+v, want %g kWh by %s", open, kwh, by)
		}
	}
	p.add("h1", options{})
	p.plug("h1", 1, 40, 3)
	wantRequest(10, "04:00", "05:00")
	p.runUntil("18:10", time.Minute)
	api[struct{}](p, http.MethodPut, "h1", "/car", `{"energy_kwh": 22, "ready_by": "04:00"}`)
	wantRequest(22, "03:00", "04:00")
	api[struct{}](p, http.MethodPost, "h1", "/plug-in", `{"energy_kwh": 30, "ready_by": "2026-01-06T05:30:00Z"}`)
	wantRequest(30, "04:00", "05:30")
	p.runUntil("18:20", time.Minute)
	if amps := p.Chargers["h1"].Cars[1].Amps; amps != 0 {
		t.Errorf("the car takes %g A in the evening", amps)
	}
	api[struct{}](p, http.MethodPost, "h1", "/plug-in", `{"charge_now": true}`)
	p.runUntil("22:00", 10*time.Minute)
	if car := p.Chargers["h1"].Cars[1]; car.DrawnKWh < 39.99 || car.Starts != 2 {
		t.Errorf("after Charge now: %+v", car)
	}
}

func TestAChargerThatIgnoresItsProfileIsNoticed(t *testing.T) {
	t.Parallel()
	p := startPilot(t, "")
	p.add("deaf", options{Ignores: true})
	p.add("sound", options{})
	p.plug("deaf", 1, 20, 3)
	p.plug("sound", 1, 20, 3)
	p.runUntil("18:10", time.Minute)
	for meter, want := range map[string]bool{"deaf": true, "sound": false} {
		page, err := p.call(http.MethodGet, "/sites/elm/meters/"+meter, nil)
		must(t, err)
		if strings.Contains(string(page), "draws more than it says") != want {
			t.Errorf("%s: the page's warning is not %t", meter, want)
		}
	}
	metrics, err := p.call(http.MethodGet, "/metrics", nil)
	must(t, err)
	for _, line := range []string{`offpeak_faults_total{fault="charger",site="elm"} 1`, `offpeak_chargers_connected{site="elm"} 2`} {
		if !strings.Contains(string(metrics), line+"\n") {
			t.Errorf("the metrics lack %s", line)
		}
	}
}
