package grid

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// Incentives are the terms of a market in which PriceMax is a fixed tariff. Each household
// first finds its least bill within its discomfort limit. The provider may then give it any
// other runs within that limit, and pays it what they add to that bill.
type Incentives struct {
	// VariabilityCost is what the provider pays per kWh by which the feeder's load departs from its mean.
	VariabilityCost float64 `json:"variability_cost"`
	// DiscomfortLimit is that of every household without its own. Nil means none.
	DiscomfortLimit *float64 `json:"discomfort_limit,omitempty"`
	// ClusterSize is how many households are planned together. Zero means 10.
	ClusterSize int `json:"cluster_size,omitempty"`
}

// DiscomfortLimit returns the most inconvenience that a household of a problem with
// Incentives accepts beyond that of its earliest runs. It is infinite if there is no limit.
func (p *Problem) DiscomfortLimit(h *Household) float64 {
	if limit := cmp.Or(h.DiscomfortLimit, p.Incentives.DiscomfortLimit); limit != nil {
		return *limit
	}
	return math.Inf(1)
}

func (p *Problem) checkIncentives() error {
	for i := range p.Households {
		h := &p.Households[i]
		err := checkOptionalAmount("discomfort_limit", h.DiscomfortLimit)
		if h.DiscomfortLimit != nil && p.Incentives == nil {
			err = errors.New("discomfort_limit: needs incentives")
		}
		if err != nil {
			return fmt.Errorf("household %q: %w", h.ID, err)
		}
	}
	terms := p.Incentives
	if terms == nil {
		return nil
	}
	if terms.ClusterSize < 0 {
		return fmt.Errorf("incentives.cluster_size: must not be negative, got %d", terms.ClusterSize)
	}
	return errors.Join(
		checkAmount("incentives.variability_cost", terms.VariabilityCost),
		checkOptionalAmount("incentives.discomfort_limit", terms.DiscomfortLimit),
	)
}

func checkOptionalAmount(key string, value *float64) error {
	if value == nil {
		return nil
	}
	return checkAmount(key, *value)
}
