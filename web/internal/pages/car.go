package pages

import (
	"cmp"
	"net/url"

	"offpeak/grid"
	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/saved"
)

var carKind = deviceKind{
	Kind: saved.KindCar, Label: "a car",
	blank: saved.Device{Name: "Car", Kind: saved.KindCar},
	fill: func(d saved.Device) url.Values {
		car := d.Car
		values := url.Values{"ready_by": {car.ReadyBy}}
		setPositive(values, map[string]float64{"battery_kwh": car.BatteryKWh, "energy_kwh": car.EnergyKWh, "max_kw": car.MaxKW, "phases": float64(car.Phases)})
		return values
	},
	read: func(f *form, d *saved.Device) {
		d.Car = saved.Car{
			ReadyBy: f.text("ready_by"), BatteryKWh: f.positive("battery_kwh"), EnergyKWh: f.positive("energy_kwh"),
			MaxKW: f.positive("max_kw"), Phases: int(f.positive("phases")), Last: d.Car.Last,
		}
	},
	show: (*householdView).addCar,
	use:  useCar,
}

// carCard is a car at the top of its household's page, whether a charger plans it, the household asks
// for it, or another program does.
type carCard struct {
	// Device has no ID if the car is not saved.
	Device saved.Device
	// Tone is the class of State's badge.
	State, Tone, Warning string
	// Outlet is nil unless the car is an OCPP charger's.
	Outlet *outlet
	// Stay is nil unless the car is plugged in there, or has a request.
	Stay *stay
	Form form
}

// addCar shows a saved car. The first is shown by the household's chargers instead, if it has any.
func (view *householdView) addCar(device saved.Device) {
	if first, _ := view.home.Devices.FirstCar(); first.ID == device.ID && len(view.home.Chargers) > 0 {
		return
	}
	site, car := view.Site, device.Car.Or(view.home.Default)
	card := view.requestedCar(device, view.takeRunOf(device))
	if s := card.Stay; s != nil {
		card.Form = chargeForm(site, useForm(device), car, s.Charge, s.DrawnKWh, s.Run.Deadline)
		if s.Run.ChargeNow { // its deadline is none that the household gave
			card.Form.Values.Set("ready_by", car.LeavesAfter(s.ReadyBy, site.Site).Format(localTime))
		}
	} else {
		again := cmp.Or(car.Last, saved.Charge{EnergyKWh: car.EnergyKWh})
		card.Form = chargeForm(site, useForm(device), car, again, 0, car.LeavesAfter(site.Daemon.Now(), site.Site))
	}
	card.Form = view.orPosted(card.Form)
	view.Cars = append(view.Cars, card)
}

// addUnsavedCar shows a request that is named like a car, for a household that has no other.
func (view *householdView) addUnsavedCar() {
	if len(view.Cars) > 0 {
		return
	}
	if r := view.takeRunOf(carKind.blank); r != nil {
		view.Cars = append(view.Cars, view.requestedCar(carKind.blank, r))
	}
}

func (view *householdView) requestedCar(device saved.Device, r *run) carCard {
	if r == nil {
		return carCard{Device: device}
	}
	card := carCard{Device: device, State: "waiting", Tone: "quiet"}
	card.Stay = view.describeStay(device.Car, r, r.Energy(), r.DrawnKWh(view.Site.Daemon.Now()), r.Deadline)
	if r.Running {
		card.State, card.Tone = "charging", "good"
	}
	if r.Missed != "" {
		card.Warning = sentence(r.Missed)
	}
	return card
}

// useCar asks for a charge, or changes the one that the car has.
func useCar(v visit, f *form, device saved.Device) error {
	home, err := v.home()
	if err != nil {
		return err
	}
	old, err := nextRequest(v, device)
	if err != nil {
		return err
	}
	now := v.site.Daemon.Now()
	drawnKWh := old.DrawnKWh(now)
	charge := f.charge(device.Car, drawnKWh)
	r := cycle.Request{
		ID: old.ID, Kind: grid.Preemptive, Earliest: cmp.Or(old.Earliest, now), DelayCost: old.DelayCost,
		EnergyKWh: charge.EnergyKWh, MaxKW: cmp.Or(device.Car.MaxKW, old.MaxKW, home.Default.MaxKW), ChargeNow: f.text("charge_now") != "",
	}
	r.MinKW, r.MaxStarts = keptLimits(old.Request, r.MaxKW)
	if r.ChargeNow {
		r.Earliest = clock.Earlier(r.Earliest, now)
	} else {
		r.Deadline = f.readyBy(v.site, old.Deadline)
	}
	submittedKWh, err := v.submitWhatFits(f, r, drawnKWh)
	if f.Offer != nil && charge.InPercent() {
		f.Offer.Percent = charge.PercentAt(f.Offer.EnergyKWh)
	}
	if err != nil || f.Fault != nil {
		return err
	}
	return v.rememberCharge(device, charge.CutTo(submittedKWh))
}

// rememberCharge keeps a charge with its car, to show it in percent and to offer it again.
func (v visit) rememberCharge(device saved.Device, charge saved.Charge) error {
	device.Car.Last = charge
	return v.site.Daemon.SaveDevice(v.site.ID, v.r.PathValue("meter"), device)
}
