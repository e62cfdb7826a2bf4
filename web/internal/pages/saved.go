package pages

import (
	"fmt"
	"net/url"
	"slices"

	"offpeak/internal/cycle"
	"offpeak/internal/saved"
	"offpeak/storage"
)

// deviceKind is all that the pages know of one kind of saved device. Its form is the template
// "device-KIND", and its place on the household's page is in household.html.
type deviceKind struct {
	Kind saved.Kind
	// Label names the kind after "Add".
	Label string
	// blank is what the form of a new one offers.
	blank saved.Device
	fill  func(saved.Device) url.Values
	read  func(*form, *saved.Device)
	// show puts a device on its household's page.
	show func(*householdView, saved.Device)
	// use makes the request that the device's form on the household's page asks for.
	use func(visit, *form, saved.Device) error
}

var deviceKinds = []deviceKind{carKind, applianceKind, tankKind, buildingKind, batteryKind}

func kindOf(kind saved.Kind) (deviceKind, error) {
	if i := slices.IndexFunc(deviceKinds, func(k deviceKind) bool { return k.Kind == kind }); i >= 0 {
		return deviceKinds[i], nil
	}
	return deviceKind{}, fmt.Errorf("this kind of device was %w", storage.ErrNotFound)
}

type deviceView struct {
	frame
	Path   string
	Device saved.Device
	Form   form
	// Default is the site's car, and HasCharger says that the household's is planned on plugging in.
	Default    saved.Car
	HasCharger bool
}

// namedDevice returns the saved device that a request names by its id, or else a new one of the
// kind that it names.
func namedDevice(v visit) (saved.Device, deviceKind, error) {
	home, err := v.home()
	if err != nil {
		return saved.Device{}, deviceKind{}, err
	}
	id := v.r.FormValue("id")
	if id == "" {
		kind, err := kindOf(saved.Kind(v.r.FormValue("kind")))
		return kind.blank, kind, err
	}
	device, found := home.Devices.Find(id)
	if !found {
		return saved.Device{}, deviceKind{}, fmt.Errorf("this device was %w", storage.ErrNotFound)
	}
	kind, err := kindOf(device.Kind)
	return device, kind, err
}

func devicePage(v visit) error {
	device, kind, err := namedDevice(v)
	if err != nil {
		return err
	}
	f := form{Values: kind.fill(device)}
	f.Values.Set("name", device.Name)
	return showDevice(v, device, kind, f)
}

func showDevice(v visit, device saved.Device, kind deviceKind, f form) error {
	home, err := v.home()
	if err != nil {
		return err
	}
	title := "Add " + kind.Label
	if device.ID != "" {
		title = device.Name
	}
	first, hasCar := home.Devices.FirstCar()
	return v.render(f.status(), "device-"+string(kind.Kind), deviceView{
		v.frame(title, "meters"), meterPath(v.site.ID, home.Meter), device, f, home.Default, len(home.Chargers) > 0 && (!hasCar || first.ID == device.ID),
	})
}

func saveDevice(v visit) error {
	old, kind, err := namedDevice(v)
	if err != nil {
		return err
	}
	f, device := form{Values: v.r.PostForm}, old
	device.Name = f.text("name")
	kind.read(&f, &device)
	if f.Fault == nil {
		err = v.site.SaveDevice(v.r.PathValue("meter"), device)
	}
	switch {
	case f.refused(err) || f.Fault != nil:
		return showDevice(v, old, kind, f)
	case err != nil:
		return err
	}
	return v.backToHousehold("device-saved")
}

func removeDevice(v visit) error {
	device, _, err := namedDevice(v)
	if err != nil {
		return err
	}
	if err := v.site.Daemon.RemoveDevice(v.site.ID, v.r.PathValue("meter"), device.ID); err != nil {
		return err
	}
	return v.backToHousehold("device-removed")
}

// useForm names the form with which a saved device is used.
func useForm(device saved.Device) string { return "use-" + device.ID + "-" }

func useDevice(v visit) error {
	device, kind, err := namedDevice(v)
	if err != nil {
		return err
	}
	if device.ID == "" {
		return &cycle.FieldError{Field: "id", Reason: "must name a saved device"}
	}
	f := form{Prefix: useForm(device), Values: v.r.PostForm}
	return v.answerForm(&f, kind.use(v, &f, device))
}

// nextRequest returns the device's open request that comes first. If it has none, it returns an entry
// with nothing but an id that is free to use.
func nextRequest(v visit, device saved.Device) (cycle.Entry, error) {
	home, err := v.home()
	if err != nil {
		return cycle.Entry{}, err
	}
	open, err := v.site.OpenRequests(home.Meter)
	slices.SortStableFunc(open, soonestFirst)
	switch i := slices.IndexFunc(open, func(e cycle.Entry) bool { return !e.IsStore() && home.Devices.Owns(device, e.ID) }); {
	case i < 0:
		return cycle.Entry{Request: cycle.Request{ID: device.ID}}, err
	case open[i].Repeat != nil: // it must not be replaced, so this run stands for today's
		return cycle.Entry{Request: cycle.Request{ID: device.ID + "_" + string(v.site.Today())}}, err
	default:
		return open[i], err
	}
}
