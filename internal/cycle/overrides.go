package cycle

import (
	"cmp"
	"slices"

	"offpeak/grid"
)

// Overrides are the changes of a what-if. Nil and empty mean unchanged.
type Overrides struct {
	PeakCost      *float64   `json:"peak_cost,omitempty"`
	PeakPeriod    PeakPeriod `json:"peak_period,omitempty"`
	FeederLimitKW *float64   `json:"feeder_limit_kw,omitempty"`
	PriceMax      *float64   `json:"price_max,omitempty"`
	Margin        *float64   `json:"margin,omitempty"`
	// DelayCost replaces that of every device.
	DelayCost *float64 `json:"delay_cost,omitempty"`
	Method    string   `json:"method,omitempty"`
	Effort    *float64 `json:"effort,omitempty"`
}

// With returns the site as the overrides change it.
func (s Site) With(o Overrides) (Site, error) {
	s.PeakCost, s.PriceMax, s.Margin = *cmp.Or(o.PeakCost, &s.PeakCost), *cmp.Or(o.PriceMax, &s.PriceMax), *cmp.Or(o.Margin, &s.Margin)
	s.DelayCost, s.Effort = *cmp.Or(o.DelayCost, &s.DelayCost), *cmp.Or(o.Effort, &s.Effort)
	s.Method, s.PeakPeriod, s.FeederLimitKW = cmp.Or(o.Method, s.Method), cmp.Or(o.PeakPeriod, s.PeakPeriod), *cmp.Or(o.FeederLimitKW, &s.FeederLimitKW)
	return s, s.Validate()
}

// With returns the inputs of a what-if, and leaves in as it is. With any
// override, the day's own firm prices are open again, or a day that was
// planned twice would have nothing to show. Earlier days' ceilings still hold,
// at the same distance below price_max.
func (in *Inputs) With(o Overrides) (*Inputs, error) {
	if o == (Overrides{}) {
		return in, nil
	}
	site, err := in.Site.With(o)
	if err != nil {
		return nil, err
	}
	out := *in
	out.Site, out.Published, out.Ceilings = site, nil, slices.Clone(in.Ceilings)
	if site.PeakPeriod != PerMonth {
		out.MonthPeak = nil
	}
	if in.Published != nil {
		copy(out.Ceilings, in.Published[:in.Open])
	}
	if site.PriceMax != in.Site.PriceMax {
		for t, ceiling := range out.Ceilings {
			out.Ceilings[t] = max(site.PriceMin, site.PriceMax-(in.Site.PriceMax-ceiling))
		}
	}
	if o.DelayCost != nil {
		out.Households, out.Expected = withDelayCost(in.Households, *o.DelayCost), slices.Clone(in.Expected)
		for i, day := range in.Expected {
			out.Expected[i].Households = withDelayCost(day.Households, *o.DelayCost)
		}
	}
	return &out, nil
}

func withDelayCost(households []grid.Household, delayCost float64) []grid.Household {
	households = slices.Clone(households)
	for i, h := range households {
		households[i].Devices = slices.Clone(h.Devices)
		for j := range h.Devices {
			households[i].Devices[j].DelayCost = delayCost
		}
	}
	return households
}
