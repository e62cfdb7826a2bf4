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
		values := url.Values{"energy_kwh": {plain(a.EnergyKWh)}, "duration_minutes": {plain(a.DurationMinutes)}, "ready_by": {a.ReadyBy}}
		setOptional(values, "skip_cost", a.SkipCost)
		for i, p := range a.Then {
			row := saved.PhaseField(i)
			setPositive(values, map[string]float64{row + "energy_kwh": p.EnergyKWh, row + "duration_minutes": p.DurationMinutes, row + "max_pause_minutes": p.MaxPauseMinutes})
		}
		return values
	},
	read: func(f *form, d *saved.Device) {
		d.Appliance = saved.Appliance{EnergyKWh: f.required("energy_kwh"), DurationMinutes: f.required("duration_minutes"), ReadyBy: f.text("ready_by")}
		d.Appliance.SkipCost, d.Appliance.Then = f.optional("skip_cost"), f.phases()
	},
	show: (*householdView).addAppliance,
	use:  useAppliance,
}

// PhaseRows lists the rows in which an appliance's form asks for its later phases.
func (f form) PhaseRows() []string { return f.rows(saved.PhaseField) }

// phases reads the later phases. It moves their rows up over empty ones, so that a refusal marks the right one.
func (f *form) phases() (phases []saved.Stage) {
	for i, typedIn := range f.filledRows(saved.PhaseField) {
		row := saved.PhaseField(i)
		for _, name := range []string{"energy_kwh", "duration_minutes", "max_pause_minutes"} {
			text := f.text(typedIn + name)
			f.Values.Del(typedIn + name)
			f.Values.Set(row+name, text)
		}
		phases = append(phases, saved.Stage{
			MaxPauseMinutes: f.orZero(row + "max_pause_minutes"), DurationMinutes: f.required(row + "duration_minutes"), EnergyKWh: f.required(row + "energy_kwh"),
		})
	}
	return phases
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
		Device: device, Length: duration(a.Minutes() / 60), Run: view.takeRunOf(device), DoneBy: doneBy,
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
