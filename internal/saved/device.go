// Package saved is the devices that a household describes once and then uses again and again.
package saved

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/gosimple/unidecode"

	"offpeak/internal/cycle"
)

const (
	mostDevices = 20
	longestName = 40
)

// Kind says which of a Device's parts describes it.
type Kind string

// The kinds.
const (
	KindCar       Kind = "car"
	KindAppliance Kind = "appliance"
	KindBattery   Kind = "battery"
	KindTank      Kind = "tank"
	KindBuilding  Kind = "building"
)

// Device is one saved device.
type Device struct {
	// ID is that of its requests too. It stays when the name changes.
	ID   string `json:"id" required:"false"`
	Name string `json:"name"`
	Kind Kind   `json:"kind"`

	Car       Car         `json:"car,omitzero"`
	Appliance Appliance   `json:"appliance,omitzero"`
	Battery   HomeBattery `json:"battery,omitzero"`
	Tank      WaterTank   `json:"tank,omitzero"`
	Building  HeatedHome  `json:"building,omitzero"`
}

// Validate returns a [cycle.FieldError] for the first field that breaks a rule.
func (d Device) Validate(site cycle.Site) error {
	switch {
	case strings.TrimSpace(d.Name) == "" || utf8.RuneCountInString(d.Name) > longestName || !utf8.ValidString(d.Name) || strings.ContainsFunc(d.Name, unicode.IsControl):
		return refuse("name", "must be one line of 1 to %d characters", longestName)
	case !cycle.ValidID(d.ID) || len(d.ID) > longestName:
		return refuse("id", "must be 1 to %d characters from [A-Za-z0-9_-]", longestName)
	}
	switch d.Kind {
	case KindCar:
		return d.Car.Validate(site)
	case KindAppliance:
		return d.Appliance.validate(site)
	case KindBattery, KindTank, KindBuilding:
		return d.validateStore(site)
	}
	return refuse("kind", "must be %q, %q, %q, %q or %q, got %.20q", KindCar, KindAppliance, KindBattery, KindTank, KindBuilding, d.Kind)
}

// named reports whether a request has the device's id, or is an occurrence of one that has.
func (d Device) named(requestID string) bool {
	date, isOccurrence := strings.CutPrefix(requestID, d.ID+"_")
	_, err := cycle.ParseDate(date)
	return requestID == d.ID || isOccurrence && err == nil
}

// Devices is a household's, in the order in which they were first saved.
type Devices []Device

func (ds Devices) index(id string) int {
	return slices.IndexFunc(ds, func(d Device) bool { return d.ID == id })
}

// Find returns the device with that id.
func (ds Devices) Find(id string) (Device, bool) {
	if i := ds.index(id); i >= 0 {
		return ds[i], true
	}
	return Device{}, false
}

// FirstCar returns the car by which plug-ins at chargers are planned. If none is saved, it returns one
// that says nothing, and false.
func (ds Devices) FirstCar() (Device, bool) {
	if i := slices.IndexFunc(ds, func(d Device) bool { return d.Kind == KindCar }); i >= 0 {
		return ds[i], true
	}
	return Device{Name: "Car", Kind: KindCar}, false
}

// Owns reports whether a request is a device's. One that another program has named like a car is
// the first car's, so that the household does not ask for it a second time.
func (ds Devices) Owns(d Device, requestID string) bool {
	if slices.ContainsFunc(ds, func(other Device) bool { return other.named(requestID) }) {
		return d.named(requestID)
	}
	first, _ := ds.FirstCar()
	return d.ID == first.ID && namedLikeACar(requestID)
}

// Save adds a device, or replaces the one with its id. Without an id it is new, and gets one from its
// name. An error is a [cycle.FieldError].
func (ds *Devices) Save(d Device, site cycle.Site) error {
	if d.ID == "" {
		if slices.ContainsFunc(*ds, func(other Device) bool { return strings.EqualFold(other.Name, d.Name) }) {
			return refuse("name", "you have a device of this name already")
		}
		d.ID = ds.newID(d.Name)
	}
	if err := d.Validate(site); err != nil {
		return err
	}
	switch i := ds.index(d.ID); {
	case i >= 0:
		(*ds)[i] = d
	case len(*ds) >= mostDevices:
		return refuse("name", "a household can save %d devices; remove one first", mostDevices)
	default:
		*ds = append(*ds, d)
	}
	return nil
}

// Remove forgets a device, if there is one with that id.
func (ds *Devices) Remove(id string) {
	*ds = slices.DeleteFunc(*ds, func(d Device) bool { return d.ID == id })
}

func (ds Devices) newID(name string) string {
	const longest = longestName - len("-20")
	words := strings.FieldsFunc(strings.ToLower(unidecode.Unidecode(name)), func(r rune) bool { return !cycle.ValidID(string(r)) })
	stem := strings.Join(words, "-")
	if stem == "" {
		stem = "device"
	}
	stem = stem[:min(len(stem), longest)]
	id := stem
	for n := 2; ds.index(id) >= 0; n++ {
		id = fmt.Sprintf("%s-%d", stem, n)
	}
	return id
}

func refuse(field, format string, args ...any) error {
	return &cycle.FieldError{Field: field, Reason: fmt.Sprintf(format, args...)}
}

// checkReadyBy checks a time of day.
func checkReadyBy(text string) error {
	if _, ok := timeOfDay(text); !ok {
		return refuse("ready_by", "must be a time of day such as 07:00, got %.20q", text)
	}
	return nil
}

func timeOfDay(text string) (time.Duration, bool) {
	if text == "24:00" {
		return 0, true
	}
	t, err := time.Parse("15:04", text)
	return time.Duration(t.Hour())*time.Hour + time.Duration(t.Minute())*time.Minute, err == nil
}

// next returns the first time after t at which the site's clocks show a time of day that was checked.
func next(readyBy string, t time.Time, site cycle.Site) time.Time {
	clock, _ := timeOfDay(readyBy)
	if today := site.Date(t).At(clock, site.Location()); today.After(t) {
		return today
	}
	return site.Date(t).AddDays(1).At(clock, site.Location())
}
