package query

import (
	"slices"

	"offpeak/internal/cycle"
	"offpeak/internal/saved"
)

// Store is a battery, a tank or a building that has an open request.
type Store struct {
	// ID is that of its standing request, if it has one.
	ID string
	// Present is the request that holds now, or next.
	Present cycle.Entry
	// Schedules has one for each day that has prices, in order.
	Schedules []cycle.Schedule
}

// Stores returns a meter's stores, by id.
func (s Site) Stores(meter string) (stores []Store, err error) {
	open, err := s.OpenRequests(meter)
	for _, e := range open { // by ID, so that a standing request comes before its days
		if !e.IsStore() {
			continue
		}
		// Its id tells whose day it is, also once that day has been changed on its own.
		i := slices.IndexFunc(stores, func(store Store) bool { return e.ID == store.ID+"_"+string(s.Date(e.Earliest)) })
		if i < 0 {
			i, stores = len(stores), append(stores, Store{ID: e.ID, Present: e})
		}
		if stores[i].Present.Repeat != nil {
			stores[i].Present = e
		}
		if e.Schedule != nil {
			stores[i].Schedules = append(stores[i].Schedules, *e.Schedule)
		}
	}
	return stores, err
}

// SaveDevice saves a device. A store that is being planned goes on by its new settings.
func (s Site) SaveDevice(meter string, device saved.Device) error {
	if err := s.Daemon.SaveDevice(s.ID, meter, device); err != nil {
		return err
	}
	stores, err := s.Stores(meter)
	i := slices.IndexFunc(stores, func(store Store) bool { return store.ID == device.ID })
	if i < 0 {
		return err
	}
	old := stores[i].Present
	r, isStore := device.StoreRequest(old.LevelAt(s.Daemon.Now()))
	sameForm := (r.Battery == nil) == (old.Battery == nil) && (r.Tank == nil) == (old.Tank == nil) && (r.Building == nil) == (old.Building == nil)
	if isStore && sameForm { // or else its level would not carry over
		_, err = s.Submit(meter, r)
	}
	return err
}
