package neighbourhood

import (
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

// A tariff that suits the generated spot prices and delay costs.
const (
	PriceMax = 0.30 // per kWh
	PeakCost = 0.50 // per kW and night's plan
)

// horizonSlots reaches from midnight to noon of the next day.
const horizonSlots = int(36 * time.Hour / Step)

// Realistic returns one night's problem for that many default homes, on a
// Wednesday in March, which has both heating and sun.
func Realistic(homes int, seed uint64) (*grid.Problem, error) {
	config := Default()
	config.Homes, config.Seed = homes, seed
	n, err := New(config)
	if err != nil {
		return nil, err
	}
	return n.Problem(time.Date(2026, time.March, 18, 0, 0, 0, 0, time.UTC)), nil
}

// Problem returns the 36 hours from the start of a local date as a problem.
// It holds every need whose window lies within them.
func (n *Neighbourhood) Problem(day time.Time) *grid.Problem {
	start := wallClock(day, 0)
	p := &grid.Problem{
		Slots: horizonSlots, SlotMinutes: int(Step.Minutes()),
		PriceMax: grid.Series{PriceMax}, PeakCost: PeakCost,
	}
	for slot := range horizonSlots {
		t := start.Add(time.Duration(slot) * Step)
		p.Spot = append(p.Spot, n.Spot(t))
		p.BaseLoadKW = append(p.BaseLoadKW, n.ExpectedBaseKW(t))
		p.OtherLoadKW = append(p.OtherLoadKW, 0-n.SolarKW(t))
	}
	for i := range n.Homes {
		home := &n.Homes[i]
		household := grid.Household{ID: home.ID, Devices: []grid.Device{}}
		for _, need := range slices.Concat(home.Needs(day), home.Needs(wallClock(day, 36))) {
			if device := inSlots(need, start); device.To <= horizonSlots {
				household.Devices = append(household.Devices, device)
			}
		}
		p.Households = append(p.Households, household)
	}
	return p
}

// inSlots returns a need in slots of one Step, counted from start. It has no least power, which
// narrows only the choice among ties, so that these problems measure the price search alone.
func inSlots(r cycle.Request, start time.Time) grid.Device {
	return grid.Device{
		ID: r.ID, Kind: r.Kind, From: int(r.Earliest.Sub(start) / Step), To: int(r.Deadline.Sub(start) / Step),
		EnergyKWh: r.EnergyKWh, MaxKW: r.MaxKW, ProfileKW: r.ProfileKW, DelayCost: *r.DelayCost,
	}
}
