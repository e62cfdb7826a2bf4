package effect

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"offpeak/internal/cycle"
)

const (
	// wholeDay is the share of a day that must be read for its peak and its bill to count.
	wholeDay = 0.9
	// longestTimed is the longest reading that still says when the energy was drawn.
	longestTimed = time.Hour + time.Minute
)

// home is what has been seen of one household.
type home struct {
	read                             bool
	hours                            [24]fraction
	ownPeak, energy, bill, overrides fraction
	// peakInfluence is as in [estimate], but has yet to be divided by the days' weight.
	peakInfluence fraction
}

// arm is one of the two groups.
type arm struct {
	homes map[string]*home
	// today has the whole days among the homes that have been added since the last day ended.
	today []profile
	peak  fraction
}

// Trial adds up a period day by day, and keeps only a few numbers for each home.
type Trial struct {
	site             cycle.Site
	control, managed arm
	// peakHomes is the mean size of the sets that shared a peak.
	peakHomes fraction
	dice      *rand.Rand
}

// NewTrial compares by the site's control group.
func NewTrial(site cycle.Site) *Trial {
	return &Trial{
		site: site, control: arm{homes: map[string]*home{}}, managed: arm{homes: map[string]*home{}},
		dice: rand.New(rand.NewPCG(site.ControlGroup.Seed, 0)),
	}
}

// Add counts one home's day. readings lie within it, and bill is theirs.
func (t *Trial) Add(h cycle.Horizon, day cycle.HouseholdDay, readings []cycle.Reading, bill cycle.Settlement) {
	a := &t.managed
	if t.site.ControlGroup.Has(day.Meter) {
		a = &t.control
	}
	if a.homes[day.Meter] == nil {
		a.homes[day.Meter] = &home{}
	}
	home := a.homes[day.Meter]
	home.read = home.read || len(readings) > 0
	home.addOverrides(h, day.Schedules)
	if share := bill.HoursRead / h.FirmUntil.Sub(h.Start).Hours(); share >= wholeDay {
		home.energy.add(bill.KWh/share, 1)
		home.bill.add(bill.Bill/share, 1)
	}
	if kw, whole := home.addLoad(h, t.site.Location(), readings); whole {
		home.ownPeak.add(slices.Max(kw), 1)
		a.today = append(a.today, profile{home, kw})
	}
}

// addOverrides counts the requests whose windows opened on the day, and those of them with "charge now".
func (home *home) addOverrides(h cycle.Horizon, schedules []cycle.Schedule) {
	percent := map[string]float64{} // by ID, since an override splits a run in two
	for _, run := range schedules {
		if run.Earliest.Before(h.Start) {
			continue
		}
		if _, seen := percent[run.ID]; !seen {
			percent[run.ID] = 0
		}
		if run.ChargeNow {
			percent[run.ID] = 100
		}
	}
	for _, p := range percent {
		home.overrides.add(p, 1)
	}
}

// addLoad counts the load by hour, and returns it by slot if the day is whole. Gaps get the day's mean.
func (home *home) addLoad(h cycle.Horizon, zone *time.Location, readings []cycle.Reading) (loadKW []float64, whole bool) {
	slots, load := make([]fraction, h.DaySlots()), h.Curve(make([]float64, h.DaySlots()))
	for _, r := range readings {
		if length := r.End.Sub(r.Start); length <= longestTimed {
			for t, hours := range load.Overlap(r.Start, r.End) {
				slots[t].add(r.KWh*hours/length.Hours(), hours)
			}
		}
	}
	var total fraction
	for t, slot := range slots {
		home.hours[h.Time(t).In(zone).Hour()].add(slot.above, slot.below)
		total.add(slot.above, slot.below)
	}
	slotHours := float64(h.SlotMinutes) / 60
	if total.below < wholeDay*slotHours*float64(len(slots)) {
		return nil, false
	}
	for t, slot := range slots {
		load.Values[t] = (slot.above + (slotHours-slot.below)*total.above/total.below) / slotHours
	}
	return load.Values, true
}

// EndDay works out the peaks of the homes that were added. A day counts by the size of its sets.
func (t *Trial) EndDay() {
	size := min(len(t.control.today), len(t.managed.today))
	weight := float64(size)
	for _, a := range []*arm{&t.control, &t.managed} {
		if size >= 2 {
			a.peak.add(weight*sharedPeak(a.today, size, weight, t.dice), weight)
		}
		a.today = nil
	}
	if size >= 2 {
		t.peakHomes.add(weight*weight, weight)
	}
}

// measure gives one figure of a group.
type measure func(a *arm, homes []*home) estimate

func ratioOf(part func(*home) fraction) measure {
	return func(_ *arm, homes []*home) estimate {
		parts := make([]fraction, len(homes))
		for i, h := range homes {
			parts[i] = part(h)
		}
		return ratio(parts)
	}
}

func peakPerHome(a *arm, homes []*home) estimate {
	e := estimate{value: a.peak.above / a.peak.below}
	for _, h := range homes {
		if h.peakInfluence.below > 0 {
			e.influences = append(e.influences, h.peakInfluence.above/a.peak.below)
		}
	}
	return e
}

// sorted returns the homes in a fixed order, so that a report repeats to the last digit.
func (a *arm) sorted() (homes []*home, group Group) {
	for _, meter := range slices.Sorted(maps.Keys(a.homes)) {
		h := a.homes[meter]
		homes = append(homes, h)
		group.WholeDays += int(h.bill.below)
		if h.read {
			group.Homes++
		}
	}
	return homes, group
}

// Report leaves the period to the caller.
func (t *Trial) Report() Report {
	r := Report{Site: t.site.ID, ControlGroup: t.site.ControlGroup, Measures: []Comparison{}, Hours: []Hour{}}
	var control, managed []*home
	control, r.Control = t.control.sorted()
	managed, r.Managed = t.managed.sorted()
	r.PeakHomes = int(math.Round(ratio([]fraction{t.peakHomes}).value))
	compare := func(id, name, unit string, of measure) (_ Comparison, known bool) {
		c, m := of(&t.control, control), of(&t.managed, managed)
		return Comparison{id, name, unit, c.value, m.value, m.value - c.value, interval(c, m)}, len(c.influences) > 0 && len(m.influences) > 0
	}
	add := func(id, name, unit string, of measure) {
		if c, known := compare(id, name, unit, of); known {
			r.Measures = append(r.Measures, c)
		}
	}
	add(PeakPerHome, "Daily peak per home", "kW", peakPerHome)
	add(OwnPeak, "A home's own daily peak", "kW", ratioOf(func(h *home) fraction { return h.ownPeak }))
	add(Energy, "Energy per home and day", "kWh", ratioOf(func(h *home) fraction { return h.energy }))
	add(Bill, "Bill per home and day", t.site.Currency, ratioOf(func(h *home) fraction { return h.bill }))
	add(Price, "Price paid", t.site.Currency+"/kWh", ratioOf(func(h *home) fraction { return fraction{h.bill.above, h.energy.above} }))
	add(Overrides, "Requests with Charge now", "%", ratioOf(func(h *home) fraction { return h.overrides }))
	for hour := range 24 {
		load := ratioOf(func(h *home) fraction { return h.hours[hour] })
		if c, known := compare(fmt.Sprintf("load_%02d", hour), fmt.Sprintf("Load per home from %02d:00", hour), "kW", load); known {
			r.Hours = append(r.Hours, Hour{hour, c})
		}
	}
	return r
}
