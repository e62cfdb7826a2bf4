package daemon

import (
	"offpeak/internal/charging"
	"offpeak/internal/saved"
)

// SaveDevice adds or replaces one of a household's devices. Its fault is a [cycle.FieldError].
func (d *Daemon) SaveDevice(site, meter string, device saved.Device) error {
	return d.updateHome(site, meter, func(u *charging.Update) error { return u.SaveDevice(device) })
}

// SaveCar is SaveDevice for the car by which a household's plug-ins are planned.
func (d *Daemon) SaveCar(site, meter string, car saved.Car) error {
	return d.updateHome(site, meter, func(u *charging.Update) error { return u.SaveCar(car) })
}

// RemoveDevice forgets a saved device, and leaves its requests as they are.
func (d *Daemon) RemoveDevice(site, meter, id string) error {
	return d.updateHome(site, meter, func(u *charging.Update) error { u.RemoveDevice(id); return nil })
}

func (d *Daemon) updateHome(site, meter string, apply func(*charging.Update) error) error {
	s, err := d.site(site)
	if err != nil {
		return err
	}
	return s.updateCharging(meter, apply)
}
