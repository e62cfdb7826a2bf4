package pages

import (
	"net/url"
	"time"

	"offpeak/internal/saved"
)

var applianceKind = deviceKind{
	Kind: saved.KindAppliance, Label: "an appliance",
	blank: saved.Device{Name: "Dishwasher", Kind: saved.KindAppliance, Appliance: saved.Appliance{EnergyKWh: 1, DurationMinutes: 180, ReadyBy: "07:00"}},
	fill: func(d saved.Device) url.Values {
		a := d.Appliance
		return url.Values{"energy_kwh": {plain(a.EnergyKWh)}, "duration_minutes": {plain(a.DurationMinutes)}, "ready_by": {a.ReadyBy}}
	},
	read: func(f *form, d *saved.Device) {
		d.Appliance = saved.Appliance{EnergyKWh: f.required("energy_kwh"), DurationMinutes: f.required("duration_minutes"), ReadyBy: f.text("ready_by")}
	},
	show: (*householdView).addAppliance,
	use:  useAppliance,
}

// applianceRow is a saved appliance on its household's page.
type applianceRow struct {
	saved.Device
	Length string
	// Run is nil while it has no request.
	Run    *run
	DoneBy time.Time
	Form   form
}

func (view *householdView) addAppliance(device saved.Device) {
	a, site := device.Appliance, view.Site
	doneBy := a.DoneBy(site.Daemon.Now(), site.Site)
	view.Appliances = append(view.Appliances, applianceRow{
		Device: device, Length: duration(a.DurationMinutes / 60), Run: view.takeRunOf(device), DoneBy: doneBy,
		Form: view.orPosted(form{Prefix: useForm(device), Values: url.Values{"deadline": {doneBy.Format(localTime)}}}),
	})
}

// useAppliance runs it by its usual time, unless the form says by when, or now.
func useAppliance(v visit, f *form, device saved.Device) error {
	old, err := nextRequest(v, device)
	if err != nil {
		return err
	}
	r, now := device.Appliance.Request(), v.site.Daemon.Now()
	r.ID, r.Earliest, r.ChargeNow = old.ID, now, f.text("charge_now") != ""
	switch {
	case r.ChargeNow:
	case f.Values.Has("deadline"):
		r.Deadline = instant(v.site, f.wallClock("deadline"), time.Time{})
	default:
		r.Deadline = device.Appliance.DoneBy(now, v.site.Site)
	}
	return v.submit(f, r)
}
