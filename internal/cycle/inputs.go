package cycle

import (
	"fmt"
	"slices"
	"time"

	"offpeak/grid"
)

// Inputs is everything that a plan depends on. Each series has one value per slot.
type Inputs struct {
	Site Site `json:"site"`
	Horizon
	Revision int `json:"revision"`
	// Open is the first slot that was still to come. It is 0 unless the day had begun.
	Open int `json:"open"`
	// Ceilings are the prices that earlier days' plans published, or price_max.
	Ceilings []float64 `json:"ceilings"`
	// Published are the prices of the day's previous plan, if this is not its first.
	Published []float64 `json:"published,omitempty"`

	Spot        []float64 `json:"spot"`
	BaseLoadKW  []float64 `json:"base_load_kw"`
	OtherLoadKW []float64 `json:"other_load_kw"`
	// OutdoorCelsius is nil if the site has no feed for it, and MonthPeak if it pays for each day's peak.
	OutdoorCelsius []float64  `json:"outdoor_celsius,omitempty"`
	MonthPeak      *MonthPeak `json:"month_peak,omitempty"`
	// FixedKW is billed load of devices that are not in Households: what ran
	// before Open, and the runs of meters that were erased since.
	FixedKW []float64 `json:"fixed_kw"`
	// ControlKW is the load of the control homes' devices from Open on, if there is any.
	ControlKW []float64 `json:"control_kw,omitempty"`
	// Households are by meter. A cycle that has started is there with what is
	// left of it, in a window that leaves it no choice.
	Households []grid.Household `json:"households"`
	// Expected and StartingPrices are as in [grid.Problem], and Expectation sums them up.
	Expected       []grid.ExpectedDay `json:"expected,omitempty"`
	StartingPrices []grid.Series      `json:"starting_prices,omitempty"`
	Expectation    *Expectation       `json:"expectation,omitempty"`

	SpotStandIn bool     `json:"spot_stand_in,omitempty"`
	Notes       []string `json:"notes,omitempty"`
	// Erased counts the households that were removed after planning.
	Erased int `json:"erased,omitempty"`
}

// Prepare gathers the inputs for planning date, which is today or tomorrow and
// not before the newest plan's. It changes nothing.
func (s *State) Prepare(date Date, forecast Forecast, now time.Time) (*Inputs, error) {
	latest, _ := s.Latest()
	if today := s.site.Date(now); date != today && date != today.AddDays(1) {
		return nil, fmt.Errorf("cannot plan %s on %s: only today and tomorrow can be planned", date, today)
	}
	if date < latest.Date {
		return nil, fmt.Errorf("cannot plan %s: %s is planned already, and builds on it", date, latest.Date)
	}
	h := s.site.Horizon(date)
	if latest.Date == date { // a shorter look-ahead would let published prices rise
		h.End = later(h.End, latest.End)
	}
	in := &Inputs{Site: s.site, Horizon: h, Revision: 1, Open: h.SlotAt(later(h.Start, s.site.Ceil(now))), Households: []grid.Household{}}
	earlierDays := s.plans
	if latest.Date == date {
		in.Revision, in.Published = latest.Revision+1, s.pricesFrom(h.Start, h.Slots())
		in.Site.ControlGroup = latest.ControlGroup
		earlierDays = s.plans[:len(s.plans)-1]
	}
	in.Ceilings = s.site.Tariff(earlierDays, h.Start, h.Slots()).Values
	in.FixedKW = s.billedKW(h.Start, h.Slots())
	clear(in.FixedKW[in.Open:])
	s.forecast(in, forecast)
	if s.site.PeakPeriod == PerMonth {
		in.MonthPeak = &MonthPeak{SoFarKW: forecast.MonthPeakKW, ToComeKW: s.site.peakToComeKW(in, forecast.History)}
	}
	f, households := in.frame(), s.Households()
	for i := range households {
		households[i] = s.refreshed(households[i], now)
		if in.Site.ControlGroup.Has(households[i].Meter) {
			in.addControlLoad(&households[i], f, now)
		} else if _, _, planned := s.site.tasks(&households[i], f, now); len(planned.Devices) > 0 {
			in.Households = append(in.Households, planned)
		}
	}
	s.pinHardCycles(in, f, now)
	s.setAsideUnplannable(in)
	s.expect(in, forecast.History, households, now)
	return in, nil
}

// decided lists the places in h.Requests of the requests that a plan for f
// decides. h must be the caller's own copy.
func (s Site) decided(h *Household, f frame, now time.Time) (which []int) {
	s.expand(h, now, f.End)
	for i, e := range h.Requests {
		if s.due(e, f.Horizon) && !e.over(f.open) {
			which = append(which, i)
		}
	}
	return which
}

// tasks returns decided, the tasks of those requests, and the household that
// the planner sees.
func (s Site) tasks(h *Household, f frame, now time.Time) (which []int, tasks []task, planned grid.Household) {
	which = s.decided(h, f, now)
	tasks, roomKW, _ := s.share(h, which, f, now)
	return which, tasks, s.household(h, tasks, roomKW, f)
}

// Problem returns the problem to solve. It shares its households with in.
func (in *Inputs) Problem() (*grid.Problem, error) {
	slots := in.Slots()
	p := &grid.Problem{
		Slots: slots, SlotMinutes: in.SlotMinutes,
		PriceMin: make(grid.Series, slots), PriceMax: make(grid.Series, slots),
		Spot: in.Spot, BaseLoadKW: slices.Clone(in.BaseLoadKW), OtherLoadKW: in.OtherLoadKW,
		PeakCost: in.Site.PeakCost, Margin: in.Site.Margin, Households: in.Households,
		Expected: in.Expected, StartingPrices: in.StartingPrices, FeederLimitKW: in.Site.FeederLimitKW,
	}
	if in.Site.PeakPeriod == PerMonth {
		p.PaidPeakKW = in.MonthPeak.PaidKW()
	}
	for _, h := range in.Households { // the site's base load already includes theirs
		for t := 0; t < slots && h.BaseLoadKW != nil; t++ {
			p.BaseLoadKW[t] -= h.BaseLoadKW.At(t)
		}
	}
	for t := range slots {
		p.BaseLoadKW[t] += in.FixedKW[t]
		promised, firm := in.Ceilings[t], t < in.Open
		if in.Published != nil {
			promised, firm = in.Published[t], t < in.DaySlots()
		}
		if firm {
			p.PriceMin[t], p.PriceMax[t] = promised, promised
			continue
		}
		p.PriceMax[t] = min(promised, in.Site.PriceMax)
		p.PriceMin[t] = min(in.Site.PriceMin, p.PriceMax[t])
	}
	in.Site.applyMarket(p, in)
	in.applyControlGroup(p)
	return p, p.Validate()
}
