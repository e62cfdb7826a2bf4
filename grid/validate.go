package grid

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

const (
	// maxSlots is over a year of quarter-hours.
	maxSlots = 40_000
	// maxMagnitude keeps products and sums of inputs far from overflow.
	maxMagnitude = 1e15
	// fitTolerance forgives the rounding of an energy that exactly fills its window.
	fitTolerance = 1e-9
)

// Validate returns the first fault of the problem, naming its key.
func (p *Problem) Validate() error {
	switch {
	case p.Slots < 1 || p.Slots > maxSlots:
		return fmt.Errorf("slots: must be 1 to %d, got %d", maxSlots, p.Slots)
	case p.SlotMinutes < 1:
		return fmt.Errorf("slot_minutes: must be at least 1, got %d", p.SlotMinutes)
	case len(p.PriceMax) == 0:
		return errors.New("price_max: is required")
	}
	if err := errors.Join(
		p.checkSeries("price_min", p.PriceMin), p.checkSeries("price_max", p.PriceMax),
		p.checkSeries("spot", p.Spot), p.checkSeries("base_load_kw", p.BaseLoadKW),
		p.checkSeries("other_load_kw", p.OtherLoadKW),
		checkAmount("peak_cost", p.PeakCost), checkAmount("margin", p.Margin),
		checkAmount("paid_peak_kw", p.PaidPeakKW), checkAmount("feeder_limit_kw", p.FeederLimitKW),
	); err != nil {
		return err
	}
	for t := range p.Slots {
		if low, high := p.PriceMin.At(t), p.PriceMax.At(t); low > high {
			return fmt.Errorf("price_min: %g is above price_max %g in slot %d", low, high, t)
		}
	}
	if err := cmp.Or(p.checkHouseholds(), p.checkExpected()); err != nil {
		return err
	}
	return p.checkMarket()
}

func (p *Problem) checkHouseholds() error {
	households := make(map[string]bool, len(p.Households))
	devices := map[string]bool{}
	for i := range p.Households {
		h := &p.Households[i]
		if err := claimID(households, h.ID); err != nil {
			return fmt.Errorf("households[%d]: %w", i, err)
		}
		if err := p.checkContract(h); err != nil {
			return fmt.Errorf("household %q: %w", h.ID, err)
		}
		clear(devices)
		for j := range h.Devices {
			d := &h.Devices[j]
			if err := claimID(devices, d.ID); err != nil {
				return fmt.Errorf("household %q, devices[%d]: %w", h.ID, j, err)
			}
			if err := d.Validate(p.Slots, p.Hours()); err != nil {
				return fmt.Errorf("household %q, device %q: %w", h.ID, d.ID, err)
			}
		}
	}
	return nil
}

func (p *Problem) checkSeries(key string, s Series) error { return checkSeries(key, s, p.Slots) }

func checkSeries(key string, s Series, slots int) error {
	if len(s) > 1 && len(s) != slots {
		return fmt.Errorf("%s: must be one number or %d, got %d", key, slots, len(s))
	}
	for _, value := range s {
		if !(math.Abs(value) <= maxMagnitude) {
			return fmt.Errorf("%s: must be within ±%g, got %g", key, maxMagnitude, value)
		}
	}
	return nil
}

func checkAmount(key string, value float64) error {
	if !(value >= 0 && value <= maxMagnitude) {
		return fmt.Errorf("%s: must be from 0 to %g, got %g", key, maxMagnitude, value)
	}
	return nil
}

func claimID(taken map[string]bool, id string) error {
	switch {
	case id == "":
		return errors.New("id: is required")
	case taken[id]:
		return fmt.Errorf("id: %q is used twice", id)
	}
	taken[id] = true
	return nil
}
