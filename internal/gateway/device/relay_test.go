package device

import (
	"fmt"
	"testing"
	"time"
)

func TestARelayRunsInTheCheapestHoursOfEachDay(t *testing.T) {
	n, _ := boiler(t, func(c *Config) { c.EnergyKWh = 5.25 })
	n.until(53)
	n.drew(10.5, 0.1, 25, 27.625, 49, 51.625)
	n.wasTold(`"energy_kwh":5.25,"min_kw":2,"max_kw":2}`, true)
	n.wasTold(`"drawn_kwh":5.2`, true)
	n.wasTold("rejected", false)
	if len(n.memory.Jobs) != jobsAhead {
		t.Errorf("%d jobs are kept", len(n.memory.Jobs))
	}
}

func TestARelayWithoutACounterIsCreditedItsTime(t *testing.T) {
	n, relay := boiler(t)
	relay.noTelemetry = true
	n.until(30)
	n.drew(5, 0.05, 25, 27.5)
	n.wasTold(`"drawn_kwh":4.9`, true)
}

func TestALoadWeakerThanItsLabelStillGetsItsEnergy(t *testing.T) {
	n, relay := boiler(t)
	relay.kW = 1.6
	n.until(30)
	if n.drawnKWh < 4.9 || n.drawnKWh > 5.2 || len(n.bursts) > 3 {
		t.Errorf("drew %g kWh in %v", n.drawnKWh, n.bursts)
	}
}

func TestARelayThatWasAwayMakesUpForIt(t *testing.T) {
	n, relay := boiler(t)
	n.until(24)
	relay.unplugged = true
	n.until(26)
	relay.unplugged = false
	n.until(30)
	n.drew(5, 0.15, 26, 28.5)
}

func TestARelayIsNotCreditedWhileTheHomesBrokerIsAway(t *testing.T) {
	n, relay := boiler(t)
	relay.noTelemetry = true
	n.until(25.1)
	n.Unreachable()
	relay.unplugged, n.deaf = true, true
	n.until(27.5)
	relay.unplugged, n.deaf = false, false
	n.Resend()
	n.until(30)
	n.drew(6.8, 0.1, 25, 26, 27.5, 29.9) // what its timer allowed was not seen
}

func TestARelayFollowsItsLastScheduleThroughAnOutageAndARestart(t *testing.T) {
	n, _ := boiler(t)
	n.until(13)
	n.offline = true
	n.until(26)
	n.restart()
	n.until(30)
	n.drew(5, 0.05, 25, 27.5)
}

func TestARelaysOwnTimerStopsItWithoutTheGateway(t *testing.T) {
	for _, c := range []struct{ dies, stops float64 }{{25.1, 26}, {27, 27.5}} {
		n, _ := boiler(t)
		n.until(c.dies)
		n.dead = true
		n.until(36)
		n.drew(2*(c.stops-25), 0.05, 25, c.stops)
	}
}

func TestWithoutOffpeakARelayRunsWhenItsWindowOpens(t *testing.T) {
	n, _ := boiler(t, func(c *Config) { c.From = "22:00" })
	n.offline = true
	n.until(23)
	n.offline = false // the rest is asked for, and waits for the cheap hours
	n.until(30)
	n.drew(5, 0.1, 22.03, 23, 25, 26.55)
	n.wasTold("rejected", false)
}

func TestTheHouseholdMaySwitchARelayOnByHand(t *testing.T) {
	n, relay := boiler(t)
	n.until(15)
	relay.power(true)
	n.until(16)
	relay.power(false)
	n.until(30)
	n.drew(5, 0.1, 15, 16, 25, 26.5)
}

func TestARelaysControls(t *testing.T) {
	t.Run("energy and ready by", func(t *testing.T) {
		n, _ := boiler(t)
		n.until(15)
		n.SetEnergy(2, n.now)
		n.SetReadyBy("22:00", n.now)
		n.restart()
		n.until(46)
		n.drew(4, 0.1, 15, 16, 25, 26)
		n.wasTold("rejected", false)
	})
	t.Run("charge now, twice", func(t *testing.T) {
		n, _ := boiler(t, func(c *Config) { c.From = "22:00" })
		n.until(15.1)
		n.check(n.ChargeNow(n.now))
		n.until(20)
		n.check(n.ChargeNow(n.now))
		n.until(30)
		n.drew(10, 0.1, 15.1, 17.6, 20, 22.5)
		n.wasTold(`"charge_now":true`, true)
		n.wasTold("rejected", false)
	})
	t.Run("no energy", func(t *testing.T) {
		n, _ := boiler(t)
		n.until(15)
		n.SetEnergy(0, n.now)
		n.until(60)
		n.drew(0, 0)
		if n.schedule != "[]" || n.ChargeNow(n.now) == nil {
			t.Errorf("the schedule is %s", n.schedule)
		}
	})
	t.Run("an edit of the file overrules them", func(t *testing.T) {
		n, _ := boiler(t)
		n.SetEnergy(2, n.now)
		n.EnergyKWh = 3
		n.restart()
		n.until(30)
		n.drew(3, 0.05, 25, 26.5)
	})
}

func TestADayThatIsCancelledAtOffpeakStaysCancelled(t *testing.T) {
	n, _ := boiler(t)
	n.until(15)
	n.offpeak.Receive("h1", fmt.Appendf(nil, `{"id":%q,"cancel":true}`, n.next().ID), n.now)
	n.until(30)
	n.drew(0, 0)
}

func TestADayThatIsStartedAtOffpeakRunsOnce(t *testing.T) {
	n, _ := boiler(t, func(c *Config) { c.From = "22:00" })
	n.until(15)
	n.offpeak.Receive("h1", fmt.Appendf(nil, `{"id":%q,"charge_now":true}`, n.next().ID), n.now)
	n.until(30)
	n.drew(5, 0.2, 15, 17.5)
}

func TestARequestThatOffpeakHasLostIsMadeAgain(t *testing.T) {
	n, _ := boiler(t)
	n.until(15)
	n.offpeak = newOffpeak()
	n.until(16)
	if len(n.offpeak.Household("h1").Schedules(n.now)) != jobsAhead {
		t.Errorf("the schedule is %s", n.schedule)
	}
}

func TestARelayFollowsARequestMadeElsewhereUnderItsID(t *testing.T) {
	n, _ := boiler(t, func(c *Config) { c.EnergyKWh = 0 })
	n.offpeak.Receive("h1", []byte(`{"id":"boiler","kind":"preemptive","power_kw":2,"duration_minutes":70,"repeat":{"earliest":"20:00","deadline":"06:00"}}`), n.now)
	n.until(30)
	n.drew(2.33, 0.05, 25, 26.17)
}

func TestWindowsKeepToTheClocksWhenTheyChange(t *testing.T) {
	from, deadline := Config{From: "22:00"}.window("06:00", time.Date(2026, 10, 24, 12, 0, 0, 0, berlin))
	if from.Hour() != 22 || deadline.Hour() != 6 || deadline.Sub(from) != 9*time.Hour {
		t.Errorf("got %s to %s", from, deadline)
	}
}
