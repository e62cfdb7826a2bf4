package grid

import (
	"cmp"
	"encoding/json"
	"reflect"
	"slices"
)

// Span is the slots From to To-1. Its JSON form is [from, to].
type Span struct{ From, To int }

// MarshalJSON writes the pair.
func (s Span) MarshalJSON() ([]byte, error) { return json.Marshal([]int{s.From, s.To}) }

// UnmarshalJSON reads exactly two whole numbers.
func (s *Span) UnmarshalJSON(data []byte) error {
	var pair []*int
	if json.Unmarshal(data, &pair) != nil || len(pair) != 2 || slices.Contains(pair, nil) {
		return &json.UnmarshalTypeError{Value: string(data), Type: reflect.TypeFor[Span]()}
	}
	s.From, s.To = *pair[0], *pair[1]
	return nil
}

// Scenario is one way in which the feeder's other load may turn out.
type Scenario struct {
	ID          string `json:"id"`
	OtherLoadKW Series `json:"other_load_kw"`
}

// Period is a span of slots that have one price.
type Period struct {
	Span
	// Low and High are the limits that all its slots allow.
	Low, High float64
	// Weight is its share of the average price.
	Weight float64
}

// Periods returns the tariff periods in order of time; without any, one for each slot.
func (p *Problem) Periods() []Period {
	spans := slices.Clone(p.TariffPeriods)
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.From, b.From) })
	if len(spans) == 0 {
		for t := range p.Slots {
			spans = append(spans, Span{t, t + 1})
		}
	}
	averaged := *cmp.Or(p.AverageSlots, &Span{0, p.Slots})
	periods := make([]Period, len(spans))
	for i, span := range spans {
		period := Period{Span: span, Low: p.PriceMin.At(span.From), High: p.PriceMax.At(span.From)}
		for t := span.From; t < span.To; t++ {
			period.Low, period.High = max(period.Low, p.PriceMin.At(t)), min(period.High, p.PriceMax.At(t))
		}
		shared := min(span.To, averaged.To) - max(span.From, averaged.From)
		period.Weight = float64(max(shared, 0)) / float64(averaged.To-averaged.From)
		periods[i] = period
	}
	return periods
}

// MarketTerms returns the keys in use that restrict prices or change how households
// respond. Without any, the problem is of the core model once Folded.
func (p *Problem) MarketTerms() []string {
	var keys []string
	add := func(key string, used bool) {
		if used {
			keys = append(keys, key)
		}
	}
	add("contracted_kw", slices.ContainsFunc(p.Households, func(h Household) bool { return len(h.ContractedKW) > 0 }))
	add("tariff_periods", len(p.TariffPeriods) > 0)
	add("average_price", p.AveragePrice != nil)
	add("competitor_price", len(p.CompetitorPrice) > 0)
	add("competitor_rise", len(p.CompetitorRise) > 0)
	add("incentives", p.Incentives != nil)
	return keys
}

// RoomKW returns what ContractedKW leaves for the devices in each slot, or nil without it.
func (h *Household) RoomKW(slots int) []float64 {
	if len(h.ContractedKW) == 0 {
		return nil
	}
	room := h.ContractedKW.Expand(slots)
	for t := range room {
		room[t] = max(room[t]-h.BaseLoadKW.At(t), 0)
	}
	return room
}

// FixedLoadKW returns the load that cannot move, in each slot: all base load, and the
// highest other load of any scenario. Other load counts only towards the peak, so the
// worst scenario for any plan gives the same peak as this.
func (p *Problem) FixedLoadKW() (base, other []float64) {
	base, other = p.BaseLoadKW.Expand(p.Slots), p.OtherLoadKW.Expand(p.Slots)
	for i := range p.Households {
		if own := p.Households[i].BaseLoadKW; len(own) > 0 {
			for t := range base {
				base[t] += own.At(t)
			}
		}
	}
	for i, scenario := range p.Scenarios {
		for t := range other {
			if kw := scenario.OtherLoadKW.At(t); kw > other[t] || i == 0 && len(p.OtherLoadKW) == 0 {
				other[t] = kw
			}
		}
	}
	return base, other
}

// Folded returns a problem with the same plans and figures, but with no scenarios, no
// base load in households, and the same price limits throughout each tariff period.
func (p *Problem) Folded() *Problem {
	folded := *p
	folded.BaseLoadKW, folded.OtherLoadKW = p.FixedLoadKW()
	folded.Scenarios = nil
	if slices.ContainsFunc(p.Households, func(h Household) bool { return len(h.BaseLoadKW) > 0 }) {
		folded.Households = slices.Clone(p.Households)
		for i := range folded.Households {
			h := &folded.Households[i]
			h.ContractedKW, h.BaseLoadKW, h.foldedKW = h.RoomKW(p.Slots), nil, h.BaseLoadKW
		}
	}
	if len(p.TariffPeriods) > 0 {
		folded.PriceMin, folded.PriceMax = make(Series, p.Slots), make(Series, p.Slots)
		for _, period := range p.Periods() {
			for t := period.From; t < period.To; t++ {
				folded.PriceMin[t], folded.PriceMax[t] = period.Low, period.High
			}
		}
	}
	return &folded
}
