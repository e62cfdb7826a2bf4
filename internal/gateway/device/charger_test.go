package device

import (
	"fmt"
	"testing"
)

func unix(h float64) string { return fmt.Sprint(hour(h).Unix()) }

func TestAPlugInIsChargedInTheCheapestHoursAndHandedBack(t *testing.T) {
	n, e := car(t)
	n.until(24)
	e.is("off", "16")
	n.until(31)
	n.drew(22.08, 0.1, 25, 27)
	n.wasTold(`"deadline":"2026-03-03T07:00:00+01:00","energy_kwh":22.08,"min_kw":4.14,"max_kw":11.04,"max_starts":3}`, true)
	n.wasTold(`"drawn_kwh":22.08`, true)
	n.wasTold("rejected", false)
	e.is("pv", "16")
}

func TestEvccsPlanOverrulesTheSettings(t *testing.T) {
	n, e := car(t)
	n.until(19)
	e.set("planEnergy", "12.5", "planTime", unix(23))
	n.until(20.1)
	e.is("now", "8.5") // the last quarter of an hour needs 1.46 kWh
	n.until(31)
	n.drew(12.5, 0.1, 19, 20.25)
	e.is("pv", "16")
}

func TestACarWithAKnownBatteryAsksForWhatItLacks(t *testing.T) {
	n, e := car(t)
	n.until(18.1)
	e.set("chargeRemainingEnergy", "33120", "effectivePlanTime", unix(29))
	n.until(31)
	n.drew(33.12, 0.1, 25, 28)
}

func TestAPlanAtTheLastMinuteChargesAtOnceAndFinishes(t *testing.T) {
	n, e := car(t)
	e.set("planEnergy", "22.08", "planTime", unix(18.2))
	n.until(31)
	n.drew(22.08, 0.1, 18, 20)
	n.wasTold("rejected", false)
}

func TestACarOnOnePhaseIsPlannedAnew(t *testing.T) {
	n, e := car(t)
	e.phases = 1
	n.until(31.5)
	n.drew(22.08, 0.1, 25, 31)
	n.wasTold(`"min_kw":1.38,"max_kw":3.68`, true)
	n.wasTold("rejected", false)
}

func TestUnpluggingFreesTheRestAndTheNextCarStartsAfresh(t *testing.T) {
	n, e := car(t)
	n.until(25.5)
	e.set("connected", "false")
	n.until(26)
	n.wasTold(`"ended":true`, true)
	e.is("pv", "16")
	if n.schedule != "[]" {
		t.Errorf("the schedule is %s", n.schedule)
	}
	e.plugIn()
	n.until(31)
	n.drew(27.6, 0.15, 25, 25.5, 26, 28)
}

func TestAFullCarFreesTheRestButKeepsItsPower(t *testing.T) {
	n, e := car(t)
	e.roomKWh = 5
	n.until(26)
	n.wasTold(`"ended":true`, true)
	e.is("now", "16")
	e.set("connected", "false")
	n.until(27)
	e.is("pv", "16")
}

func TestAModeSetByHandEndsTheRequest(t *testing.T) {
	n, e := car(t)
	n.until(20)
	e.set("mode", "minpv")
	n.until(31)
	e.is("minpv", "16")
	n.wasTold(`"cancel":true`, true)
	n.drew(0, 0)
}

func TestARestartOfEvccIsNoChangeByHand(t *testing.T) {
	n, e := car(t)
	n.until(26)
	e.set("mode", "", "connected", "", "maxCurrent", "")
	n.until(26.1)
	e.set("mode", "pv", "maxCurrent", "16")
	e.plugIn()
	n.until(31)
	n.drew(22.08, 0.15, 25, 26, 26.1, 27.25)
}

func TestChargeNowChargesNow(t *testing.T) {
	n, e := car(t)
	n.until(19.1)
	n.check(n.ChargeNow(n.now))
	n.until(31)
	n.drew(22.08, 0.1, 19.1, 21.1)
	n.wasTold("rejected", false)
	e.set("connected", "false")
	if n.ChargeNow(n.now) == nil {
		t.Error("no car is there, and no error")
	}
}

func TestChargeNowKeepsToAContractedPower(t *testing.T) {
	n, e := car(t)
	n.offpeak = contracted(6.9)
	n.until(19)
	n.check(n.ChargeNow(n.now))
	n.until(20)
	e.is("now", "10")
	n.until(31)
	n.drew(22.08, 0.1, 19, 22.2)
}

func TestACarThatDoesNotFitUnderAContractedPowerFinishesLateWithinIt(t *testing.T) {
	n, e := car(t)
	n.offpeak = contracted(6.9)
	e.set("planEnergy", "22.08", "planTime", unix(20.5))
	n.until(31)
	n.drew(22.08, 0.1, 18, 21.2)
	if n.peakKW > 6.901 {
		t.Errorf("drew up to %g kW", n.peakKW)
	}
}

func TestARushKeepsToAContractedPower(t *testing.T) {
	n, _ := car(t)
	n.offpeak = contracted(6.9)
	n.until(19)
	n.offline = true
	n.SetReadyBy("23:00", n.now)
	n.until(31)
	n.drew(22.08, 0.1, 19.4, 22.6)
	if n.peakKW > 6.901 {
		t.Errorf("drew up to %g kW", n.peakKW)
	}
}

func TestAWillFromAConnectionThatFailedIsNoChangeByHand(t *testing.T) {
	n, e := car(t)
	n.until(20)
	n.ExpectWills(n.now)
	n.deliver(n.Wills())
	n.until(31)
	n.drew(22.08, 0.15, 25, 27)
	e.is("pv", "16")
}

func TestACarIsNeverLeftEmpty(t *testing.T) {
	t.Run("a plan for another day is deleted", func(t *testing.T) {
		n, e := car(t)
		e.set("planTime", unix(80))
		n.until(19)
		e.set("planTime", "")
		n.until(20)
		if deadline := n.next().Told.Deadline; !deadline.Equal(hour(31)) {
			t.Errorf("its deadline is %s", deadline)
		}
	})
	t.Run("a repeating plan moves on while it is late", func(t *testing.T) {
		n, e := car(t)
		e.set("effectivePlanTime", unix(19))
		n.until(19)
		e.set("effectivePlanTime", unix(43))
		n.until(31)
		n.drew(22.08, 0.1, 18, 20)
	})
	t.Run("charge now on the household's page is followed by a change", func(t *testing.T) {
		n, e := car(t)
		e.phases = 1
		n.until(19)
		n.page(`{"id":%q,"charge_now":true}`, n.next().ID)
		n.until(31)
		n.drew(22.08, 0.1, 19, 25)
	})
	t.Run("it leaves and returns while the gateway is stopped", func(t *testing.T) {
		n, e := car(t)
		n.until(31)
		n.dead = true
		e.set("connected", "false")
		n.until(42)
		e.plugIn()
		n.restart()
		e.replay()
		n.until(55)
		n.drew(44.16, 0.2, 25, 27, 49, 51)
	})
	t.Run("Offpeak is away at the plug-in", func(t *testing.T) {
		n, _ := car(t)
		n.offline = true
		n.until(31)
		n.drew(22.08, 0.1, 18.03, 20.03)
	})
	t.Run("Offpeak goes away, and the car is slower than planned", func(t *testing.T) {
		n, e := car(t)
		n.until(19)
		n.offline, e.phases = true, 2
		n.until(31)
		if n.drawnKWh < 22 || !n.bursts[0].Start.Equal(hour(25)) {
			t.Errorf("drew %g kWh in %v", n.drawnKWh, n.bursts)
		}
	})
	t.Run("the gateway dies, and returns", func(t *testing.T) {
		n, e := car(t)
		n.until(19)
		n.dead = true
		n.deliver(n.Wills())
		n.until(19.5)
		n.restart()
		e.replay()
		n.until(31)
		n.drew(22.08, 0.15, 19, 19.5, 25, 26.5)
		e.is("pv", "16")
	})
}

func TestAStopHandsTheChargerBackAndAStartGoesOn(t *testing.T) {
	n, e := car(t)
	n.until(19)
	n.Stop()
	n.until(19.1)
	e.is("pv", "16")
	if !n.HandedBack() || n.Wills() != nil {
		t.Error("the charger is still held")
	}
	n.restart()
	e.replay()
	n.until(31)
	n.drew(22.08, 0.1, 25, 27)
}
