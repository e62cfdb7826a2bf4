package pages

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"time"

	"offpeak/internal/chart"
	"offpeak/internal/cycle"
	"offpeak/internal/saved"
	"offpeak/web/internal/query"
)

// storeWords is how the page speaks of a store that has its level in one unit.
type storeWords struct {
	Unit, Question string
	// Fills and Filling say that it draws power.
	Fills, Filling string
	decimals       int
}

var wordsByUnit = map[string]storeWords{
	cycle.UnitPercent: {"%", "Battery now, %", "Charges", "charging", 0},
	cycle.UnitCelsius: {"°C", "Temperature now, °C", "Heats", "heating", 1},
	cycle.UnitKWh:     {"kWh", "Level now, kWh", "Charges", "charging", 1},
}

// Say writes a level with its unit.
func (w storeWords) Say(level float64) string { return fixed(level, w.decimals) + "\u00a0" + w.Unit }

// storeCard is a battery, a tank or a building on its household's page, whether the household has saved it
// or another program asks for it.
type storeCard struct {
	storeWords
	ID, Name string
	Saved    bool
	// Open says that it has a request. Without one, the fields below Form are empty.
	Open bool
	Form form

	// Tone is the class of State's badge.
	State, Tone, Warning string
	Level, Low, High     float64
	// Plan is nil until its day has prices.
	Plan *storePlan
}

// storePlan is what a store does from the running slot on.
type storePlan struct {
	FillTimes, SupplyTimes string
	FillKWh, SupplyKWh     float64
	Track                  track
	Levels, Power          chart.Chart
	// The money is that of its whole schedules, which run from Began to Ends.
	Began, Ends               time.Time
	Cost, FlatCost, Incentive float64
}

func levelForm(id string) form { return form{Prefix: "level-" + id + "-", Values: url.Values{}} }

// addStore shows a saved store, and takes its request out of those that are left to show.
func (view *householdView) addStore(device saved.Device) {
	var card storeCard
	if i := slices.IndexFunc(view.stores, func(s query.Store) bool { return s.ID == device.ID }); i >= 0 {
		card = view.describeStore(view.stores[i])
		view.stores = slices.Delete(view.stores, i, i+1)
	} else {
		r, _ := device.StoreRequest(0)
		unit, _, _ := r.Band()
		card = storeCard{storeWords: wordsByUnit[unit], ID: device.ID, Form: view.orPosted(form{Prefix: useForm(device)})}
	}
	card.Name, card.Saved = device.Name, true
	view.Stores = append(view.Stores, card)
}

func (view *householdView) addUnsavedStores() {
	for _, store := range view.stores {
		view.Stores = append(view.Stores, view.describeStore(store))
	}
}

func (view *householdView) describeStore(store query.Store) storeCard {
	e, now := store.Present, view.Site.Daemon.Now().Truncate(time.Minute)
	unit, low, high := e.Band()
	card := storeCard{
		storeWords: wordsByUnit[unit], ID: store.ID, Name: store.ID, Open: true, Form: view.orPosted(levelForm(store.ID)),
		State: "waiting", Tone: "quiet", Level: e.LevelAt(now), Low: low, High: high,
	}
	if e.Missed != "" {
		card.Warning = plainTimes(e.Missed)
	}
	ahead, levels := joinDays(view.Site, store.Schedules, now)
	if len(ahead.PowerKW) == 0 {
		return card
	}
	card.Plan = card.describePlan(view.Site, store.Schedules, ahead, levels)
	switch kw := ahead.PowerKW[0]; {
	case kw > 0:
		card.State, card.Tone = card.Filling, "good"
	case kw < 0:
		card.State, card.Tone = "supplying", "good"
	default:
		card.State = "resting"
	}
	return card
}

// joinDays returns a store's schedules as one, from the running slot on, and the level at each boundary of
// its slots. That is NaN where no schedule says it.
func joinDays(site query.Site, days []cycle.Schedule, now time.Time) (ahead cycle.Schedule, levels chart.Values) {
	if len(days) == 0 || !days[len(days)-1].End.After(now) {
		return ahead, nil
	}
	from, to := site.Floor(now), site.Ceil(days[len(days)-1].End)
	ahead = cycle.Schedule{Kind: days[0].Kind, Start: from, End: to, Earliest: from, Deadline: to, SlotMinutes: site.SlotMinutes}
	ahead.StartLevel = new(days[0].LevelAt(from))
	ahead.PowerKW = make([]float64, to.Sub(from)/site.Slot())
	levels = slices.Repeat([]float64{math.NaN()}, len(ahead.PowerKW)+1)
	for _, day := range days {
		ahead.Power().Add(day.Power())
		for i := range levels {
			if at := ahead.Power().Time(i); !at.Before(day.Start) && !at.After(day.End) {
				levels[i] = day.LevelAt(at)
			}
		}
	}
	return ahead, levels
}

func (card storeCard) describePlan(site query.Site, days []cycle.Schedule, ahead cycle.Schedule, levels chart.Values) *storePlan {
	slots, fills, supplies := len(ahead.PowerKW), ahead.Bursts(), ahead.Supplies()
	plan := &storePlan{
		FillTimes: listTimes(site, fills), FillKWh: totalKWh(fills), SupplyTimes: listTimes(site, supplies), SupplyKWh: totalKWh(supplies),
		Track:  timeline{site: site, from: ahead.Start, to: ahead.End}.row("", ahead),
		Levels: timeChart(site, "Planned level", card.Unit, ahead.Start, ahead.SlotMinutes, slots),
		Power:  timeChart(site, "Planned power", "kW", ahead.Start, ahead.SlotMinutes, slots),
		Began:  days[0].Start, Ends: ahead.End,
	}
	plan.Levels.Tight = true
	plan.Levels.Series = []chart.Series{ceiling("Lowest", card.Low, slots), ceiling("Highest", card.High, slots), {Name: "Level", Values: levels, Colour: chart.Blue}}
	drawn, given := make(chart.Values, slots), make(chart.Values, slots)
	for i, kw := range ahead.PowerKW {
		drawn[i], given[i] = max(kw, 0), min(kw, 0)
	}
	plan.Power.Series = []chart.Series{{Name: card.Fills, Values: drawn, Shape: chart.Area, Colour: chart.Blue}}
	if len(supplies) > 0 {
		plan.Power.Series = append(plan.Power.Series, chart.Series{Name: "Supplies your home", Values: given, Shape: chart.Area, Colour: chart.Orange})
	}
	for _, day := range days {
		plan.Cost, plan.FlatCost, plan.Incentive = plan.Cost+day.Cost, plan.FlatCost+day.FlatCost, plan.Incentive+day.Incentive
	}
	return plan
}

func totalKWh(bursts []cycle.Interval) (kwh float64) {
	for _, burst := range bursts {
		kwh += burst.Value
	}
	return kwh
}

// useStore has a saved store planned every day, from the level that its form gives.
func useStore(v visit, f *form, device saved.Device) error {
	r, _ := device.StoreRequest(f.required("level"))
	return atLevel(v.submit(f, r))
}

func reportLevel(v visit) error {
	meter, err := v.site.Meter(v.r.PathValue("meter"))
	if err != nil {
		return err
	}
	stores, err := v.site.Stores(meter.ID)
	id := v.r.PostFormValue("id")
	i := slices.IndexFunc(stores, func(s query.Store) bool { return s.ID == id })
	if i < 0 {
		return cmp.Or(err, error(&cycle.FieldError{Reason: "that request has ended, or is cancelled"}))
	}
	f := levelForm(id)
	f.Values = v.r.PostForm
	unit, _, _ := stores[i].Present.Band()
	if err := atLevel(v.submit(&f, cycle.Request{ID: id, Progress: cycle.LevelReport(unit, f.required("level"))})); err != nil || f.Fault != nil {
		return v.answerForm(&f, err)
	}
	return v.backToHousehold("level-taken")
}

// atLevel moves a refusal to the one input that a store's card has.
func atLevel(err error) error {
	if fault, ok := errors.AsType[*cycle.FieldError](err); ok {
		return &cycle.FieldError{Field: "level", Reason: fault.Reason}
	}
	return err
}

// Band says between which levels the store is kept.
func (card storeCard) Band() string {
	return fmt.Sprintf("%s to %s\u00a0%s", plain(card.Low), plain(card.High), card.Unit)
}
