package cycle

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// StoreRun is what a schedule of kind storage has beside its power. It covers all slots of its
// window that have prices, also the idle ones.
type StoreRun struct {
	// Level is the planned level at each slot's end, and StartLevel that before the first, in LevelUnit.
	Level      []float64 `json:"level,omitempty"`
	StartLevel *float64  `json:"start_level,omitempty"`
	LevelUnit  string    `json:"level_unit,omitempty"`
	// FlatKW is what the device would draw on the flat tariff.
	FlatKW []float64 `json:"flat_kw,omitempty"`
	// Store is as it was asked for, with DrawMinutes for the request's step_minutes.
	Store       *Store  `json:"store,omitempty"`
	DrawMinutes float64 `json:"draw_minutes,omitempty"`
}

// LevelAt returns the level that a storage schedule plans for a moment. Outside it, that is the nearest one.
func (s Schedule) LevelAt(moment time.Time) float64 {
	levels := append([]float64{*s.StartLevel}, s.Level...)
	slot, share := math.Modf(min(max(moment.Sub(s.Start).Minutes()/float64(s.SlotMinutes), 0), float64(len(s.Level))))
	return levels[int(slot)]*(1-share) + levels[min(int(slot)+1, len(s.Level))]*share
}

// cutStore has a storage schedule's own series follow its power to other slots.
func (s *Schedule) cutStore(start time.Time, slotMinutes, slots int) {
	was, to := *s, Curve{Start: start, SlotMinutes: slotMinutes}
	s.FlatKW, s.StartLevel, s.Level = was.Unmanaged().Resample(start, slotMinutes, slots), new(was.LevelAt(start)), make([]float64, slots)
	for i := range s.Level {
		s.Level[i] = was.LevelAt(to.Time(i + 1))
	}
}

// storeDevice returns the device of some slots of f, with the band that it asks for.
func (s Site) storeDevice(r Request, f frame, from, to int, level float64) grid.Device {
	g := r.gauge()
	drawKW, efficiency := s.flows(r, f)
	store := &grid.Store{
		CapacityKWh: grid.Series{g.kWh(g.high)}, MinKWh: grid.Series{g.kWh(g.low)}, StartKWh: new(max(g.kWh(level), 0)), EndKWh: new(g.kWh(g.end)),
		DischargeKW: g.dischargeKW, LossPerHour: g.lossPerHour, DrawKW: compact(drawKW), Efficiency: compact(efficiency),
	}
	if g.strayCost > 0 {
		store.TargetKWh, store.TargetCost = grid.Series{g.kWh(*g.target)}, g.strayCost/g.kWhPerUnit
	}
	return grid.Device{ID: r.ID, Kind: grid.Storage, From: from, To: to, MaxKW: r.MaxKW, Store: store}
}

// compact returns values that are all the same as one.
func compact(values []float64) grid.Series {
	if len(values) > 0 && slices.Min(values) == slices.Max(values) {
		return values[:1:1]
	}
	return values
}

// How a store misses what it asked for.
const endsShort, fallsShort = "ends at", "falls to"

// reachable widens a store's band to what it can do with the given power by slot: a cold room is
// heated flat out, and a warm one is left to cool. It says what is then missed, beyond such a way back.
func reachable(d *grid.Device, g gauge, f frame, mostKW func(t int) float64) (missed string) {
	d.Store = new(*d.Store)
	hours, slots := minutes(f.SlotMinutes).Hours(), f.Slots()
	lows, highs, drawKW := d.MinKWh.Expand(slots), d.CapacityKWh.Expand(slots), d.DrawKW.Expand(slots)
	least, most, slack := *d.StartKWh, *d.StartKWh, levelSlack*(g.high-g.low)*g.kWhPerUnit/10+negligibleKWh
	outside, worstKWh := least < lows[d.From] || least > highs[d.From], slack
	within := !outside
	d.DrawKW = drawKW
	for t := d.From; t < d.To; t++ {
		// An empty store gives no more than it gets.
		if lackKW := -d.LevelAfter(t, most, mostKW(t), hours) / hours; lackKW > 0 {
			drawKW[t], missed = drawKW[t]-lackKW, cmp.Or(missed, "runs empty by "+f.Time(t+1).Format(time.RFC3339))
		}
		least, most = d.LevelAfter(t, least, 0, hours), max(d.LevelAfter(t, most, mostKW(t), hours), 0)
		if within && lows[t]-most > worstKWh {
			worstKWh, missed = lows[t]-most, fmt.Sprintf("%s %s by %s, even at all the power that it has", fallsShort, g.word(most), f.Time(t+1).Format(time.RFC3339))
		}
		within = within || most >= lows[t]
		lows[t], highs[t] = min(lows[t], most), max(highs[t], least)
		least, most = max(least, lows[t]), min(most, highs[t])
	}
	if *d.EndKWh-most > slack && missed == "" {
		missed = fmt.Sprintf("%s %s instead of %s, even at all the power that it has", endsShort, g.word(most), g.word(*d.EndKWh))
	}
	d.MinKWh, d.CapacityKWh, d.DrawKW, d.EndKWh = lows, highs, compact(drawKW), new(min(*d.EndKWh, most))
	if !outside { // a single number would hold for the start too
		d.MinKWh, d.CapacityKWh = compact(lows), compact(highs)
	}
	return missed
}

func (g gauge) word(kWh float64) string {
	return fmt.Sprintf("%.3g %s", g.level(kWh), map[string]string{UnitKWh: "kWh", UnitPercent: "%", UnitCelsius: "°C"}[g.unit])
}

// storeTask is the task of a store in the slots of a device's window. It ends with the frame, and
// a later one goes on from there.
func (s Site) storeTask(e Entry, window grid.Device, f frame) task {
	var t task
	if done := s.before(e.Schedule, f.open); done != nil {
		t.settled = []Curve{done.Power()}
	}
	if window.From >= window.To {
		if e.Schedule == nil {
			t.missed = "not run: its window has passed"
		}
		return t
	}
	d := s.storeDevice(e.Request, f, window.From, window.To, e.LevelAt(f.Time(window.From)))
	t.device, t.gauge = &d, e.gauge()
	missed := reachable(&d, t.gauge, f, func(int) float64 { return d.MaxKW })
	timeIsLeft := s.Floor(e.Deadline).After(f.End) && strings.HasPrefix(missed, endsShort)
	if missed != "" && !timeIsLeft {
		t.missed = "the store " + missed
	}
	return t
}

// completeStore gives a store's schedule, whose power is set, its own series. run is that of the task's device.
func (s Site) completeStore(fresh *Schedule, e Entry, t task, f frame, run grid.Run) {
	g := e.gauge()
	fresh.StoreRun = StoreRun{LevelUnit: g.unit, Store: &e.Store, DrawMinutes: e.StepMinutes}
	fresh.MaxKW, fresh.DelayCost = e.MaxKW, 0
	pastSlots, aheadKWh := len(fresh.PowerKW), 0.0
	if t.device != nil {
		pastSlots -= t.device.To - t.device.From
	}
	if pastSlots > 0 {
		past := *e.Schedule
		past.cutStore(fresh.Start, fresh.SlotMinutes, pastSlots)
		fresh.StartLevel, fresh.Level, fresh.FlatKW = past.StartLevel, past.Level, past.FlatKW
		fresh.Level[pastSlots-1] = e.LevelAt(fresh.Power().Time(pastSlots)) // the rest follows from it
	}
	if t.device == nil {
		return
	}
	d, hours := *t.device, s.Slot().Hours()
	fresh.StartLevel = cmp.Or(fresh.StartLevel, new(g.level(*d.StartKWh)))
	for _, kWh := range device.Levels(&d, &run, hours) {
		fresh.Level = append(fresh.Level, g.level(kWh))
	}
	// On the flat tariff it would not hold what it has bought ahead.
	for i, flatKW := range fresh.FlatKW {
		aheadKWh = d.LevelAfter(d.From, aheadKWh, fresh.PowerKW[i], hours) - d.LevelAfter(d.From, 0, flatKW, hours)
	}
	flat := s.storeDevice(e.Request, f, d.From, d.To, g.level(*d.StartKWh-aheadKWh))
	reachable(&flat, g, f, func(int) float64 { return d.MaxKW })
	// A battery would still give back what it did not buy, as from the sun. That is taken to be at the same times.
	prices, floorKW := slices.Repeat([]float64{s.FlatPrice()}, f.Slots()), make([]float64, f.Slots())
	for t := range floorKW {
		floorKW[t] = min(device.PowerAt(&run, t), 0)
	}
	run, _ = device.Alone(&flat, hours, device.Terms{Prices: prices, FloorKW: floorKW, Weight: 1, Tie: device.TieTolerance * s.PriceMax})
	fresh.FlatKW = append(fresh.FlatKW, tidy(device.WindowKW(&flat, &run))...)
}

// tidy drops what arithmetic leaves in the last digits.
func tidy(powerKW []float64) []float64 {
	for i, kw := range powerKW {
		powerKW[i] = math.Round(kw*1e9)/1e9 + 0 // adding zero clears a minus zero
	}
	return powerKW
}

// shifted returns a store whose series are for so many slots, from the given one on. It repeats their last values.
func shifted(store *grid.Store, from, slots int) *grid.Store {
	store = new(*store)
	for _, series := range []*grid.Series{&store.CapacityKWh, &store.MinKWh, &store.DrawKW, &store.Efficiency} {
		if values := *series; len(values) > 1 {
			*series = slices.Concat(values[from:], slices.Repeat(values[len(values)-1:], max(0, from+slots-len(values))))[:slots]
		}
	}
	return store
}
