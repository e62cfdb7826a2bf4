package device

import (
	"testing"
	"time"

	"offpeak/meters"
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
	eachRelay(t, func(n *night, relay *relay) {
		relay.kW = 1.6
		n.until(30)
		if n.drawnKWh < 4.9 || n.drawnKWh > 5.2 || len(n.bursts) > 3 {
			n.Errorf("drew %g kWh in %v", n.drawnKWh, n.bursts)
		}
	})
}

func TestARelayThatLosesPowerIsNotCreditedItsTime(t *testing.T) {
	eachRelay(t, func(n *night, relay *relay) {
		n.until(25.5)
		relay.cut()
		n.until(27)
		relay.unplugged = false
		n.until(30)
		n.drew(5, 0.1, 25, 25.5, 27, 29)
	}, func(c *Config) { c.Unmetered = true })
}

func TestARelayThatComesBackOnAfterAPowerCutIsSwitchedOff(t *testing.T) {
	eachRelay(t, func(n *night, relay *relay) {
		n.until(14)
		relay.cut()
		n.until(15)
		relay.unplugged = false
		relay.power(true)
		n.until(16)
		if n.drawnKWh > 0.05 {
			n.Errorf("drew %g kWh", n.drawnKWh)
		}
	})
}

func TestAZigbeePlugWithoutATimerRunsAndIsNotLeftOn(t *testing.T) {
	for name, end := range map[string]func(*night){
		"stopped": func(n *night) { n.Stop(); n.deliver(n.Step(n.now, true)) },
		"killed":  func(n *night) { n.deliver(n.Wills()) },
	} {
		t.Run(name, func(t *testing.T) {
			n, relay := boiler(t, func(c *Config) { c.Preset = "zigbee2mqtt" })
			relay.noTimer = true
			n.until(26)
			end(n)
			n.dead = true
			n.until(30)
			n.drew(2, 0.05, 25, 26)
		})
	}
}

func TestARelayAsksForWhatFitsUnderAContractedPower(t *testing.T) {
	n, _ := boiler(t, func(c *Config) { c.From = "03:00" })
	n.offpeak = contracted(3)
	n.page(`{"id":"oven","kind":"nonpreemptive","power_kw":3,"duration_minutes":60,"earliest":"2026-03-03T03:00:00+01:00","deadline":"2026-03-03T04:00:00+01:00"}`)
	n.until(30)
	n.drew(3.65, 0.1, 28, 29.83)
}

func TestAShortSlotThatHasBegunStaysWhereItIs(t *testing.T) {
	for _, c := range []struct {
		before, after []float64
		start         float64
	}{{[]float64{1, 0, 2}, []float64{1, 2}, 25}, {[]float64{1, 2}, []float64{1, 0, 2}, 25.125}} {
		run := meters.Run{Start: hour(25), SlotMinutes: 15, MinKW: 2, PowerKW: c.before}
		var j job
		j.follow(run, hour(24))
		run.PowerKW = c.after
		j.follow(run, hour(25.125))
		if want := (Span{hour(c.start), hour(c.start + 0.125), 2}); j.Spans[0] != want || j.scheduledKWh(hour(25), hour(26)) != 0.75 {
			t.Errorf("%v and then %v is drawn as %v", c.before, c.after, j.Spans)
		}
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
		eachRelay(t, func(n *night, _ *relay) {
			n.until(c.dies)
			n.dead = true
			n.until(36)
			n.drew(2*(c.stops-25), 0.05, 25, c.stops)
		})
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
	for _, unmetered := range []bool{false, true} {
		n, relay := boiler(t, func(c *Config) { c.Unmetered = unmetered })
		n.until(15)
		relay.power(true)
		n.until(16)
		relay.power(false)
		n.until(30)
		n.drew(5, 0.1, 15, 16, 25, 26.5)
	}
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
	t.Run("an earlier time for tomorrow, once today is served", func(t *testing.T) {
		n, _ := boiler(t)
		n.until(29.5)
		n.SetReadyBy("05:00", n.now)
		n.until(53)
		n.drew(10, 0.1, 25, 27.5, 49, 51.5)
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
	n.page(`{"id":%q,"cancel":true}`, n.next().ID)
	n.until(30)
	n.drew(0, 0)
}

func TestADayThatIsCancelledBeforeItHasARunStaysCancelled(t *testing.T) {
	n, _ := boiler(t, func(c *Config) { c.From = "22:00" })
	n.deliver(n.Step(n.now, true))
	m, _ := n.NextMessage(n.now, Slots{hour(0), 15 * time.Minute})
	n.page("%s", m.Payload)
	m.Answered(meters.Receipt{Status: meters.Accepted}, n.now)
	n.page(`{"id":%q,"cancel":true}`, n.next().ID)
	n.until(30)
	n.drew(0, 0)
}

func TestTomorrowStartedAtOffpeakRunsOnce(t *testing.T) {
	n, _ := boiler(t)
	n.until(28)
	n.page(`{"id":%q,"charge_now":true}`, n.memory.Jobs[1].ID)
	n.until(53)
	n.drew(10, 0.15, 25, 27.5, 28, 30.5)
}

func TestADeviceThatLeavesTheFileWithdrawsItsRequests(t *testing.T) {
	n, _ := boiler(t)
	n.until(15)
	n.Device = Removed(n.ID, n.memory, n.log, n.now)
	n.exchange()
	if n.schedule != "[]" || Removed(n.ID, n.memory, n.log, n.now) != nil {
		t.Errorf("the schedule is %s, and %d jobs are kept", n.schedule, len(n.memory.Jobs))
	}
}

func TestADayThatIsStartedAtOffpeakRunsOnce(t *testing.T) {
	n, _ := boiler(t, func(c *Config) { c.From = "22:00" })
	n.until(15)
	n.page(`{"id":%q,"charge_now":true}`, n.next().ID)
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
	n, relay := boiler(t, func(c *Config) { c.EnergyKWh = 0 })
	n.page(`{"id":"boiler","kind":"preemptive","power_kw":2,"duration_minutes":70,"repeat":{"earliest":"20:00","deadline":"06:00"}}`)
	n.until(30)
	n.drew(2.33, 0.05, 25, 26.17)
	relay.cut() // its progress has the next night made up
	n.until(50)
	relay.unplugged = false
	n.until(54)
	n.drew(4.67, 0.2, 25, 26.17, 50, 51.17)
}

func TestWindowsKeepToTheClocksWhenTheyChange(t *testing.T) {
	from, deadline := Config{From: "22:00"}.window("06:00", time.Date(2026, 10, 24, 12, 0, 0, 0, berlin))
	if from.Hour() != 22 || deadline.Hour() != 6 || deadline.Sub(from) != 9*time.Hour {
		t.Errorf("got %s to %s", from, deadline)
	}
}
