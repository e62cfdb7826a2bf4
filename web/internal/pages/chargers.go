package pages

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"time"

	"offpeak/internal/charging"
	"offpeak/internal/ocpp"
	"offpeak/web/internal/access"
	"offpeak/web/internal/query"
)

// carView is the part of a household's page about its car.
type carView struct {
	Outlets []outlet
	Form    form
	Default charging.Car
	// URL is where its charger connects.
	URL string
}

// outlet is one connector, in words for its household.
type outlet struct {
	Name, Model string
	// Tone is the class of State's badge.
	State, Tone string
	Warning     string

	// Session is nil unless a car is plugged in, and Run unless it has a request.
	Session *charging.Session
	Run     *device
	Basis   string
	Form    form
}

const carForm = "car-"

// plugInForm names the form of one connector.
func plugInForm(charger string, connector int) string {
	return fmt.Sprintf("plug-%x-%d-", charger, connector)
}

// addCar moves the requests of the household's chargers from its devices to its car.
// posted is the form that was just refused, if any was.
func (view *householdView) addCar(v visit, posted form) error {
	site := view.Site
	home, err := site.Daemon.Charging(site.ID, view.Meter.ID)
	if err != nil {
		return err
	}
	orPosted := func(f form) form {
		if f.Prefix == posted.Prefix {
			return posted
		}
		return f
	}
	address := url.URL{Scheme: "ws", Host: v.r.Host, Path: "/ocpp/" + site.ID + "/" + view.Meter.ID}
	if access.Encrypted(v.r) {
		address.Scheme = "wss"
	}
	view.Car = carView{Form: orPosted(filledCarForm(home.Car)), Default: home.Default, URL: address.String()}
	for _, charger := range home.Chargers {
		connectors := home.Connectors(charger)
		for _, connector := range connectors {
			o := outlet{Name: cmp.Or(charger.Name, "Charger"), Model: charger.Vendor + " " + charger.Model, Session: home.Plugged(charger.Name, connector)}
			if len(connectors) > 1 {
				o.Name += ", connector " + strconv.Itoa(connector)
			}
			if s := o.Session; s != nil {
				if i := slices.IndexFunc(view.Devices, func(d device) bool { return d.ID == s.Booking.Request }); i >= 0 {
					o.Run = new(view.Devices[i])
					view.Devices = slices.Delete(view.Devices, i, i+1)
				}
				o.Basis, o.Form = basis(s.Need), orPosted(filledPlugInForm(site, s))
			}
			o.describe(site, charger, connector, slices.Contains(home.Connected, charger.Name))
			view.Car.Outlets = append(view.Car.Outlets, o)
		}
	}
	return nil
}

func (o *outlet) describe(site query.Site, charger charging.Charger, connector int, connected bool) {
	s, own, whole := o.Session, charger.Connector(connector), charger.Connector(0)
	o.Tone = "quiet"
	switch {
	case !connected:
		o.State, o.Tone = "offline", "warn"
		o.Warning = "It was last heard " + when(site, charger.Heard) + "."
		if s != nil {
			o.Warning += " It finishes charging by itself, and gets any change once it is back."
		}
	case own.Status == ocpp.Faulted || whole.Status == ocpp.Faulted:
		o.State, o.Tone = "fault", "bad"
		o.Warning = "The charger reports a fault: " + cmp.Or(own.Error, whole.Error, "it does not say which") + "."
	case s == nil && own.Status == ocpp.Preparing:
		o.State = "starting"
	case s == nil:
		o.State = "not in use"
	case s.Draw.Full:
		o.State, o.Tone = "full", "good"
	case s.Charging() || own.Status == ocpp.Charging && s.Draw.PeakKW == 0:
		o.State, o.Tone = "charging", "good"
	default:
		o.State = "waiting"
	}
	switch {
	case o.Warning != "" || s == nil:
	case s.Control.Refused:
		o.Warning = "The charger refuses schedules, so the car charges at once. Look for smart charging in its settings."
	case s.Control.Ignored:
		o.Warning = "The charger accepts its schedule but draws more than it says. Look for smart charging in its settings."
	case s.Booking.Refusal != "":
		o.Warning = "The car could not be planned, so it charges at once. " + sentence(s.Booking.Refusal)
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

func filledCarForm(car charging.Car) form {
	values := url.Values{"ready_by": {car.ReadyBy}}
	for name, value := range map[string]float64{"energy_kwh": car.EnergyKWh, "max_kw": car.MaxKW, "phases": float64(car.Phases)} {
		if value > 0 {
			values.Set(name, plain(value))
		}
	}
	return form{Prefix: carForm, Values: values}
}

func filledPlugInForm(site query.Site, s *charging.Session) form {
	return form{Prefix: plugInForm(s.Charger, s.Connector), Values: url.Values{
		"energy_kwh": {plain(s.Need.EnergyKWh)}, "ready_by": {s.Need.ReadyBy.In(site.Location()).Format(localTime)},
	}}
}

// positive reads a number, or zero if the field is empty.
func (f *form) positive(name string) float64 {
	value := f.optional(name)
	if value == nil {
		return 0
	}
	if *value <= 0 {
		f.fail(name, "must be above 0, or empty")
	}
	return *value
}

func saveCar(v visit) error {
	f := form{Prefix: carForm, Values: v.r.PostForm}
	car := charging.Car{EnergyKWh: f.positive("energy_kwh"), ReadyBy: f.text("ready_by"), MaxKW: f.positive("max_kw"), Phases: int(f.positive("phases"))}
	return v.changeCar(f, "car-saved", func(meter string) error { return v.site.Daemon.SaveCar(v.site.ID, meter, car) })
}

func changePlugIn(v visit) error {
	f := form{Values: v.r.PostForm}
	wish := charging.Wish{Charger: f.Values.Get("charger"), Connector: int(f.required("connector")), ChargeNow: f.text("charge_now") != ""}
	f.Prefix = plugInForm(wish.Charger, wish.Connector)
	done := "charging"
	if !wish.ChargeNow {
		wish.EnergyKWh, wish.ReadyBy, done = f.positive("energy_kwh"), instant(v.site, f.wallClock("ready_by"), time.Time{}), "car-changed"
	}
	return v.changeCar(f, done, func(meter string) error { return v.site.Daemon.ChangePlugIn(v.site.ID, meter, wish) })
}

// changeCar makes the change that a form asks for, or shows what is wrong with it.
func (v visit) changeCar(f form, done string, change func(meter string) error) error {
	meter, err := v.site.Meter(v.r.PathValue("meter"))
	if err == nil && f.Fault == nil {
		err = change(meter.ID)
	}
	switch {
	case f.refused(err) && f.Fault.Field == "connector": // the car has left, and its form with it
		return err
	case f.Fault != nil:
		return showHousehold(v, blankRequestForm(v.site), f)
	case err != nil:
		return err
	}
	return v.backToHousehold(done)
}
