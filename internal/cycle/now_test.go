package cycle_test

import (
	"testing"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

var hurry = cycle.Request{ID: "ev", ChargeNow: true}

func TestChargeNowAfterResendingWhatIsLeft(t *testing.T) {
	n := charging(t, "15 07:00").until("14 19:06")
	n.accept("h1", car("ev", "14 19:06", "15 07:00", 13.3))
	n.until("14 20:00").accept("h1", hurry)
	n.expect("h1", "ev 14 20:00-21:00 7kWh")
}

func TestChargeNowBeforeTheWindowCountsWhenChanged(t *testing.T) {
	n := newNight(t, berlin(), "14 18:00")
	early := car("ev", "14 22:00", "15 07:00", 14)
	early.ChargeNow = true
	n.accept("h1", early)
	early.EnergyKWh = 21
	n.until("14 19:00").accept("h1", early)
	n.expect("h1", "ev 14 19:00-21:00 14kWh")
}

func TestChargeNowIsOpenToACarThatIsBehind(t *testing.T) {
	n := charging(t, "14 21:00").until("14 19:00")
	n.accept("h1", drawn("ev", "14 19:00", 0))
	n.accept("h1", hurry)
	n.expect("h1", "ev 14 19:00-21:00 14kWh")
	if e, _ := n.Household("h1").Find("ev"); e.Missed == "" {
		t.Error("its shortfall is no longer listed")
	}
}

func TestChargeNowIgnoresAReportFromBeforeIt(t *testing.T) {
	n := charging(t, "15 07:00").until("14 19:00")
	n.accept("h1", hurry)
	n.accept("h1", drawn("ev", "14 18:30", 3.5))
	n.expect("h1", "ev 14 19:00-21:00 14kWh")
}

func TestARestartedCycleIsLearnedWhole(t *testing.T) {
	n := newNight(t, berlin(), "14 18:00")
	n.accept("h1", dishes("d", "14 18:00", "14 23:00"))
	n.until("14 18:20").Submit("h1", drawn("d", "14 18:20", 0), n.now)
	days := n.Changes().Days
	n.Commit()
	stored := func(date cycle.Date) ([]cycle.HouseholdDay, error) {
		if date == "2026-01-14" {
			return days, nil
		}
		return nil, nil
	}
	history, err := n.Site().Recall(at("14 22:00"), stored, func() []cycle.PastRequest { return nil })
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the energy learned", history.EnergyKWh("2026-01-14"), 1.75)
}

func TestARecordNamesWhatItExpectedOfAMeter(t *testing.T) {
	day := grid.ExpectedDay{Households: []grid.Household{{ID: "h1", Devices: []grid.Device{{EnergyKWh: 7}}}, {ID: "h2", Devices: []grid.Device{{EnergyKWh: 9}}}}}
	record := cycle.Record{Inputs: &cycle.Inputs{Expected: []grid.ExpectedDay{day, day}}}
	if devices := record.ExpectedDevices("h2"); len(devices) != 2 || devices[0].EnergyKWh != 9 {
		t.Errorf("got %+v, want its car on both days", devices)
	}
	record.Erase("h2")
	if devices := record.ExpectedDevices("h2"); devices != nil {
		t.Errorf("%+v is left after erasing", devices)
	}
}
