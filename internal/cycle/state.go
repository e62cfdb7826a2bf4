package cycle

import (
	"maps"
	"slices"
	"time"

	"offpeak/grid"
)

// State is what is live at one site. It is not safe for concurrent use.
type State struct {
	site       Site
	plans      []Plan // each recent day's plan, oldest first
	households map[string]Household

	// The rest follows from the above, and is kept so that a request costs little.
	prices               Curve // as published, over all of plans
	feederKW             Curve // base and other load, over the same slots
	spot                 Curve
	scheduled, unmanaged load
	bought               load // the competitor's part of scheduled
	undrawn              load // the part of scheduled that is known not to have been drawn
	advanced             Date // the reach for which Advance last ran

	arrivals map[Date]Arrivals
	// expected has the expected days of today's and tomorrow's plans, by ID.
	expected map[string][]grid.ExpectedDay
	// steered is the slot from which the last round steered, or zero if schedules have changed since.
	steered time.Time
	// exporters are the meters that have sent a negative reading since the state was made.
	exporters map[string]bool
	// gathered is each meter's latest short readings, added up.
	gathered map[string]Reading
	// uses has the day's readings of the homes with a battery.
	uses map[string]*useTotals

	pending pending
}

// NewState returns the state of a valid site that has the given plans (the
// last revision for each of its last [PlansKept] planned days, oldest first)
// and households.
func NewState(site Site, plans []Plan, households []Household) *State {
	s := &State{
		site: site, households: make(map[string]Household, len(households)), scheduled: load{}, unmanaged: load{}, bought: load{}, undrawn: load{},
		arrivals: map[Date]Arrivals{}, expected: map[string][]grid.ExpectedDay{}, exporters: map[string]bool{}, gathered: map[string]Reading{},
		uses: map[string]*useTotals{},
	}
	s.setPlans(plans)
	for _, h := range households {
		s.swap(h)
	}
	return s
}

// Site returns the site's configuration.
func (s *State) Site() Site { return s.site }

// Latest returns the newest plan, if there is one.
func (s *State) Latest() (Plan, bool) {
	if len(s.plans) == 0 {
		return Plan{}, false
	}
	return s.plans[len(s.plans)-1], true
}

// Plans returns each recent day's plan, oldest first. The caller must not change them.
func (s *State) Plans() []Plan { return s.plans }

// Household returns what is live at a meter, which may be nothing.
func (s *State) Household(meter string) Household {
	h := s.households[meter]
	h.Meter = meter
	return h
}

// Households returns the households that have anything live, by meter.
func (s *State) Households() []Household {
	households := make([]Household, 0, len(s.households))
	for _, meter := range slices.Sorted(maps.Keys(s.households)) {
		households = append(households, s.households[meter])
	}
	return households
}

// Prices returns the prices to publish at now.
func (s *State) Prices(now time.Time) Prices {
	from := s.site.Floor(now)
	reach, _ := s.reach(now)
	latest, _ := s.Latest()
	prices := Curve{from, s.site.SlotMinutes, s.pricesFrom(from, s.site.slots(from, reach.End))}
	return Prices{
		Plan:      latest.ID,
		Currency:  s.site.Currency,
		FirmUntil: later(from, latest.FirmUntil).In(from.Location()),
		Prices:    prices.Intervals(),
	}
}

// Advance schedules the waiting requests of a day that begins without a plan,
// and forgets what is long over. Call it at start and then every few minutes;
// it costs nothing unless a day is about to begin.
func (s *State) Advance(now time.Time) {
	date := s.site.Date(now.Add(unplannedLead))
	if date == s.advanced {
		return
	}
	s.advanced = date
	for _, h := range s.Households() {
		h = h.clone()
		s.learnUse(&h)
		s.set(s.refreshed(h, now), now)
	}
}

// Forget drops all that is live at a meter.
func (s *State) Forget(meter string, now time.Time) {
	s.set(Household{Meter: meter}, now)
	delete(s.exporters, meter)
	delete(s.gathered, meter)
	delete(s.uses, meter)
	for id, days := range s.expected {
		s.expected[id], _ = withoutMeter(days, meter)
	}
}

// unplannedLead is how long before an unplanned day its requests stop waiting
// for a plan, so that they can use its first slot.
const unplannedLead = 15 * time.Minute

// reach returns the horizon within which requests are scheduled at now: the
// newest plan's, or else the one that today's plan would have.
func (s *State) reach(now time.Time) (h Horizon, planned bool) {
	today := s.site.Date(now.Add(unplannedLead))
	if latest, ok := s.Latest(); ok && latest.Date >= today {
		return latest.Horizon, true
	}
	return s.site.Horizon(today), false
}

func (s *State) setPlans(plans []Plan) {
	s.plans, s.steered = plans[max(0, len(plans)-PlansKept):], time.Time{}
	s.prices, s.feederKW, s.spot = Curve{}, Curve{}, Curve{}
	latest, ok := s.Latest()
	if !ok {
		return
	}
	start := s.site.Floor(latest.Start.AddDate(0, 0, -PlansKept))
	n := s.site.slots(start, s.site.Ceil(latest.Start.Add((25+maxLookAheadHours)*time.Hour)))
	s.prices = s.site.Tariff(s.plans, start, n)
	s.feederKW = Curve{start, s.site.SlotMinutes, make([]float64, n)}
	s.spot = Curve{start, s.site.SlotMinutes, make([]float64, n)}
	for _, p := range s.plans {
		spot := p.Curve(p.Spot).Resample(start, s.site.SlotMinutes, n)
		base := p.Curve(p.BaseLoadKW).Resample(start, s.site.SlotMinutes, n)
		other := p.Curve(p.OtherLoadKW).Resample(start, s.site.SlotMinutes, n)
		for t := range s.feederKW.Overlap(p.Start, p.End) {
			s.feederKW.Values[t], s.spot.Values[t] = base[t]+other[t], spot[t]
		}
	}
}

// pricesFrom returns the published prices of n slots.
func (s *State) pricesFrom(start time.Time, n int) []float64 {
	return s.window(s.prices, start, n, s.site.PriceMax)
}

// pricesOf returns what one meter pays in n slots.
func (s *State) pricesOf(meter string, start time.Time, n int) []float64 {
	return PricesOf(s.plans, meter, Curve{start, s.site.SlotMinutes, s.pricesFrom(start, n)}).Values
}

// loadFrom returns the feeder's expected load in n slots.
func (s *State) loadFrom(start time.Time, n int) []float64 {
	loadKW := s.window(s.feederKW, start, n, 0)
	for t, kw := range s.billedKW(start, n) {
		loadKW[t] += kw
	}
	return loadKW
}

// window cuts n slots out of a curve in the site's slots.
func (s *State) window(c Curve, start time.Time, n int, outside float64) []float64 {
	values := slices.Repeat([]float64{outside}, n)
	first := int(start.Sub(c.Start) / s.site.Slot())
	for t := range values {
		if i := first + t; 0 <= i && i < len(c.Values) {
			values[t] = c.Values[i]
		}
	}
	return values
}
