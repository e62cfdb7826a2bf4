package neighbourhood

import (
	"slices"
	"time"

	"offpeak/grid"
)

// A tariff that suits the generated spot prices and delay costs.
const (
	PriceMax = 0.30 // per kWh
	PeakCost = 0.50 // per kW and night's plan
)

// horizonSlots reaches from midnight to noon of the next day.
const horizonSlots = int(36 * time.Hour / Step)

// Realistic returns the [Config.Night] of that many default homes.
func Realistic(homes int, seed uint64) (*grid.Problem, error) {
	config := Default()
	config.Homes, config.Seed = homes, seed
	return config.Night()
}

// Night returns one night's problem, on a Wednesday in March, which has both heating and sun.
func (c Config) Night() (*grid.Problem, error) {
	n, err := New(c)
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
	var outdoorCelsius []float64
	for slot := range horizonSlots {
		t := start.Add(time.Duration(slot) * Step)
		p.Spot = append(p.Spot, n.Spot(t))
		p.BaseLoadKW = append(p.BaseLoadKW, n.ExpectedBaseKW(t))
		p.OtherLoadKW = append(p.OtherLoadKW, 0-n.SolarKW(t))
		outdoorCelsius = append(outdoorCelsius, n.OutdoorCelsius(t))
	}
	for i := range n.Homes {
		home := &n.Homes[i]
		household := grid.Household{ID: home.ID, Devices: []grid.Device{}}
		for _, need := range slices.Concat(home.Needs(day), home.Needs(wallClock(day, 36))) {
			if device := home.inSlots(need, start); device.To <= horizonSlots {
				household.Devices = append(household.Devices, device)
			}
		}
		home.addStores(p, &household, start, outdoorCelsius)
		p.Households = append(p.Households, household)
	}
	return p
}

// addStores gives a household its home's stores, and adds the unmanaged ones to the base load. A battery
// supplies no more than its home uses, so that home takes its own base load out of the problem's.
func (h *Home) addStores(p *grid.Problem, household *grid.Household, start time.Time, outdoorCelsius []float64) {
	baseKW := p.BaseLoadKW
	if slices.ContainsFunc(h.Stores, func(s Store) bool { return s.Kind == Battery }) {
		baseKW = make(grid.Series, p.Slots)
		for t := range baseKW {
			baseKW[t] = round(h.baseKW*usualBase(start.Add(time.Duration(t)*Step)), 3)
			p.BaseLoadKW[t] = max(round(p.BaseLoadKW[t]-baseKW[t], 3), 0)
		}
		household.BaseLoadKW = baseKW
	}
	for _, s := range h.Stores {
		steps := make([]Conditions, p.Slots)
		for t := range steps {
			steps[t] = s.Conditions(start.Add(time.Duration(t)*Step), outdoorCelsius[t])
		}
		if s.Unmanaged {
			s.addThermostat(baseKW, steps)
		} else {
			household.Devices = append(household.Devices, s.device(steps))
		}
	}
}
