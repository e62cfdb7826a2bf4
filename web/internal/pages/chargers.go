package pages

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"offpeak/internal/charging"
	"offpeak/internal/ocpp"
	"offpeak/web/internal/query"
)

// outlet is one connector of an OCPP charger, in words for its household.
type outlet struct {
	Name, Model string
	// Session is nil unless a car is plugged in.
	Session *charging.Session
	// Basis says where the session's need comes from, and Short what of it will not fit.
	Basis, Short string
}

// plugInForm names the form of one connector.
func plugInForm(charger string, connector int) string {
	return fmt.Sprintf("plug-%x-%d-", charger, connector)
}

// addChargers shows the household's first car at each connector, those in use first.
func (view *householdView) addChargers() {
	site, home := view.Site, view.home
	device, _ := home.Devices.FirstCar()
	var idle []carCard
	for _, charger := range home.Chargers {
		connectors := home.Connectors(charger)
		for _, connector := range connectors {
			s := home.Plugged(charger.Name, connector)
			o := &outlet{Name: cmp.Or(charger.Name, "Charger"), Model: charger.Vendor + " " + charger.Model, Session: s}
			if len(connectors) > 1 {
				o.Name += ", connector " + strconv.Itoa(connector)
			}
			card := carCard{Device: device, Outlet: o}
			card.describeCharger(site, charger, connector, slices.Contains(home.Connected, charger.Name))
			if s == nil {
				idle = append(idle, card)
				continue
			}
			r := view.takeRun(func(id string) bool { return id == s.Booking.Request })
			card.Stay = view.describeStay(device.Car, r, s.Need.EnergyKWh, s.DrawnKWh(), s.Need.ReadyBy)
			card.Form = view.orPosted(chargeForm(site, plugInForm(s.Charger, s.Connector), device.Car, card.Stay.Charge, s.DrawnKWh(), s.Need.ReadyBy))
			o.Basis, o.Short = basis(s.Need), shortfall(site, s, r)
			view.Cars = append(view.Cars, card)
		}
	}
	view.Cars = append(view.Cars, idle...)
}

// shortfall says how much a plug-in gets by its time, if that is less than it needs. A charger charges
// what fits without being asked.
func shortfall(site query.Site, s *charging.Session, r *run) string {
	now := site.Daemon.Now()
	if r == nil || r.Schedule == nil || !r.ChargeNow || !s.Need.ReadyBy.After(now) {
		return ""
	}
	kwh := s.DrawnKWh() + r.Schedule.Power().Integral(now, s.Need.ReadyBy)
	if !r.Schedule.End.After(s.Need.ReadyBy) || kwh > s.Need.EnergyKWh-0.5 {
		return ""
	}
	return fmt.Sprintf("Only about %s kWh fit by %s, so it charges at full power.", amount(kwh), when(site, s.Need.ReadyBy))
}

func (c *carCard) describeCharger(site query.Site, charger charging.Charger, connector int, connected bool) {
	s, own, whole := c.Outlet.Session, charger.Connector(connector), charger.Connector(0)
	c.Tone = "quiet"
	switch {
	case !connected:
		c.State, c.Tone = "offline", "warn"
		c.Warning = "It was last heard " + when(site, charger.Heard) + "."
		if s != nil {
			c.Warning += " It finishes charging by itself, and gets any change once it is back."
		}
	case own.Status == ocpp.Faulted || whole.Status == ocpp.Faulted:
		c.State, c.Tone = "fault", "bad"
		c.Warning = "The charger reports a fault: " + cmp.Or(own.Error, whole.Error, "it does not say which") + "."
	case s == nil && own.Status == ocpp.Preparing:
		c.State = "starting"
	case s == nil:
		c.State = "not plugged in"
	case s.Draw.Full:
		c.State, c.Tone = "full", "good"
	case s.Charging() || own.Status == ocpp.Charging && s.Draw.PeakKW == 0:
		c.State, c.Tone = "charging", "good"
	default:
		c.State = "waiting"
	}
	switch {
	case c.Warning != "" || s == nil:
	case s.Control.Refused:
		c.Warning = "The charger refuses schedules, so the car charges at once. Look for smart charging in its settings."
	case s.Control.Ignored:
		c.Warning = "The charger accepts its schedule but draws more than it says. Look for smart charging in its settings."
	case s.Booking.Refusal != "":
		c.Warning = "The car could not be planned, so it charges at once. " + sentence(s.Booking.Refusal)
	}
}

// basis says where a plug-in's need comes from.
func basis(need charging.Need) string {
	from := map[charging.Source]string{
		charging.FromSite: "the site's default", charging.FromHabit: "your past plug-ins",
		charging.FromSavedCar: "your saved car", charging.FromHousehold: "your change for this time",
	}
	if need.EnergyFrom == need.ReadyFrom {
		return "Going by " + from[need.EnergyFrom] + "."
	}
	return fmt.Sprintf("Going by %s for the energy, and %s for the time.", from[need.EnergyFrom], from[need.ReadyFrom])
}

func changePlugIn(v visit) error {
	home, err := v.home()
	if err != nil {
		return err
	}
	f := form{Values: v.r.PostForm}
	wish := charging.Wish{Charger: f.Values.Get("charger"), Connector: int(f.required("connector")), ChargeNow: f.text("charge_now") != ""}
	f.Prefix = plugInForm(wish.Charger, wish.Connector)
	s := home.Plugged(wish.Charger, wish.Connector)
	if s == nil || wish.ChargeNow { // the error of a car that has left has no form to show on
		if err := v.site.Daemon.ChangePlugIn(v.site.ID, home.Meter, wish); err != nil {
			return err
		}
		return v.backToHousehold("started")
	}
	device, isSaved := home.Devices.FirstCar()
	wish.ReadyBy = f.readyBy(v.site, time.Time{})
	charge := f.charge(device.Car, s.DrawnKWh())
	wish.EnergyKWh = charge.EnergyKWh
	if f.Fault == nil {
		err = v.site.Daemon.ChangePlugIn(v.site.ID, home.Meter, wish)
	}
	if f.Fault == nil && err == nil && isSaved {
		err = v.rememberCharge(device, charge)
	}
	return v.answerForm(&f, err)
}
