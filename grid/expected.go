package grid

import (
	"fmt"
	"iter"
)

// ExpectedDay is one way in which devices may come after the prices are set. Each becomes
// known only as its window opens.
type ExpectedDay struct {
	// Weight is how likely the day is, relative to the others.
	Weight float64 `json:"weight"`
	// Scale is how many like it each device stands for.
	Scale float64 `json:"scale"`
	// Households have only an ID and devices.
	Households []Household `json:"households"`
}

// Devices yields the devices of all the day's households.
func (e *ExpectedDay) Devices() iter.Seq[*Device] {
	return func(yield func(*Device) bool) {
		for _, h := range e.Households {
			for i := range h.Devices {
				if !yield(&h.Devices[i]) {
					return
				}
			}
		}
	}
}

// Outlook is what a problem's expected days come to, each with the known devices.
type Outlook struct {
	Planned  MeanResult `json:"planned"`
	BaseCase MeanResult `json:"base_case"`
}

// MeanResult is the weighted mean over the expected days.
type MeanResult struct {
	LoadKW        []float64 `json:"load_kw"` // on the feeder, per slot
	PeakKW        float64   `json:"peak_kw"`
	NetRevenue    float64   `json:"net_revenue"`
	Bill          float64   `json:"bill"`
	Inconvenience float64   `json:"inconvenience"`
}

func (p *Problem) checkExpected() error {
	for i, day := range p.Expected {
		if !(day.Weight > 0 && day.Weight <= maxMagnitude && day.Scale > 0 && day.Scale <= maxMagnitude) {
			return fmt.Errorf("expected[%d]: weight and scale must be above 0, got %g and %g", i, day.Weight, day.Scale)
		}
		for d := range day.Devices() {
			if err := d.Validate(p.Slots, p.Hours()); err != nil {
				return fmt.Errorf("expected[%d], device %q: %w", i, d.ID, err)
			}
		}
	}
	for i, prices := range p.StartingPrices {
		if err := p.checkSeries(fmt.Sprintf("starting_prices[%d]", i), prices); err != nil {
			return err
		}
	}
	return nil
}
