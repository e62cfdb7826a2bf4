package neighbourhood

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

// Car is how the IDs of cars' requests begin.
const Car = "car"

// A charger draws at least 6 A, and a heat pump a third of its power. A water heater is on or off.
const leastChargerKW, leastHeatPumpShare = 1.38, 1.0 / 3

// Needs returns the runs that become ready on a local date, earliest first.
// An ID is unique within the home, across days. Each fits its window, which may reach into the next day.
func (h *Home) Needs(day time.Time) []cycle.Request {
	var needs []cycle.Request
	// Laundry and heating that were drawn for yesterday can begin after midnight.
	for _, origin := range []time.Time{wallClock(day, -12), wallClock(day, 12)} {
		for _, need := range slices.Concat(h.charging(origin), h.heating(origin), h.cleaning(origin)) {
			if dayNumber(need.Earliest) == dayNumber(day) {
				need.ID += origin.Format("-20060102")
				need.DelayCost = new(h.delayCost)
				needs = append(needs, need)
			}
		}
	}
	slices.SortStableFunc(needs, func(a, b cycle.Request) int { return a.Earliest.Compare(b.Earliest) })
	return needs
}

func (h *Home) dice(day time.Time, s stream) dice {
	return newDice(h.seed, h.number, dayNumber(day), s)
}

// flexible returns a preemptive need for as much of the energy as fits its window, or none if that
// is negligible.
func flexible(id string, earliest, deadline time.Time, energyKWh, minKW, maxKW float64) []cycle.Request {
	energyKWh = math.Floor(100*min(energyKWh, maxKW*deadline.Sub(earliest).Hours())) / 100
	if energyKWh < 0.1 {
		return nil
	}
	return []cycle.Request{{ID: id, Kind: grid.Preemptive, Earliest: earliest, Deadline: deadline, EnergyKWh: energyKWh, MaxKW: maxKW, MinKW: &minKW}}
}

func (h *Home) charging(day time.Time) []cycle.Request {
	r := h.dice(day, streamCar)
	hour, plugsIn := h.plugIn(day, r)
	if !plugsIn {
		return nil
	}
	tomorrow := wallClock(day, 36)
	var leaves float64
	switch {
	case !r.chance(staysTheNight[int(hour)]):
		leaves = hour + Step.Hours() + shortStayHours*(r.ExpFloat64()+r.ExpFloat64())/2
	case hour < 5:
		leaves = r.hour(morningPlugOutHours.on(day))
	default:
		leaves = 24 + r.hour(morningPlugOutHours.on(tomorrow))
	}
	if next, again := h.plugIn(tomorrow, h.dice(tomorrow, streamCar)); again {
		leaves = min(leaves, 24+next)
	}
	energyKWh := min(chargeKWh*r.aroundOne(chargeSpread), largestChargeKWh)
	return flexible(Car, wallClock(day, hour), wallClock(day, leaves), energyKWh, leastChargerKW, h.chargerKW)
}

func (h *Home) plugIn(day time.Time, r dice) (hour float64, happens bool) {
	return r.hour(plugInHours.on(day)), h.chargerKW > 0 && r.chance(h.plugInChance)
}

// heating reheats the tank after the morning's and the evening's showers, and
// warms the house block by block.
func (h *Home) heating(day time.Time) []cycle.Request {
	r := h.dice(day, streamHeat)
	var needs []cycle.Request
	if h.waterHeater {
		half := func() float64 { return h.size * hotWaterKWhPerDay / 2 * r.aroundOne(0.25) }
		needs = slices.Concat(
			flexible("water-am", wallClock(day, 6+3*r.Float64()), wallClock(day, 17), half(), waterHeaterKW, waterHeaterKW),
			flexible("water-pm", wallClock(day, 18+5*r.Float64()), wallClock(day, 30), half(), waterHeaterKW, waterHeaterKW))
	}
	if h.heatPump {
		const blocks = int(24 * time.Hour / heatingBlock)
		cold := newDice(h.seed, 0, dayNumber(day), streamHeat).aroundOne(0.2)
		energyKWh := h.size * cold * heatPumpKWhPerDay.at(day) / float64(blocks)
		for i := range blocks {
			from := (h.heatingPhase + time.Duration(i)*heatingBlock).Hours()
			needs = append(needs, flexible(fmt.Sprint("heat-", i+1),
				wallClock(day, from), wallClock(day, from+heatingBlock.Hours()), energyKWh, leastHeatPumpShare*heatPumpKW, heatPumpKW)...)
		}
	}
	return needs
}

// An appliance runs a fixed cycle.
type appliance struct {
	name       string
	runsPerDay float64
	starts     byHour
	profileKW  []float64
	// pauses has the longest pause, in steps, before each step that begins a phase.
	pauses map[int]int
}

func (h *Home) cleaning(day time.Time) []cycle.Request {
	r := h.dice(day, streamAppliances)
	var needs []cycle.Request
	if h.dishwasher && r.chance(h.size*dishwasher.runsPerDay) {
		needs = append(needs, dishwasher.run(wallClock(day, r.hour(&dishwasher.starts)), 12, r))
	}
	if h.washer && r.chance(h.size*washer.runsPerDay) {
		wash := washer.run(wallClock(day, r.hour(&washer.starts)), 6, r)
		needs = append(needs, wash)
		if h.dryer && r.chance(dryerChance) {
			needs = append(needs, dryer.run(wash.Deadline, 10, r))
		}
	}
	return needs
}

// run returns one cycle that can wait from one hour to longestWaitHours.
func (a *appliance) run(ready time.Time, longestWaitHours int, r dice) cycle.Request {
	programme := r.aroundOne(0.15)
	profile := make([]float64, len(a.profileKW))
	for i, kw := range a.profileKW {
		profile[i] = round(kw*programme, 2)
	}
	window := time.Duration(len(profile))*Step + time.Duration(1+r.IntN(longestWaitHours))*time.Hour
	return cycle.Request{ID: a.name, Kind: grid.NonPreemptive, StepMinutes: Step.Minutes(), Earliest: ready, Deadline: ready.Add(window), ProfileKW: profile}
}

// Task returns one of the home's needs in phases of whole steps, or nil unless it may pause or be skipped.
func (h *Home) Task(need cycle.Request) *grid.Task {
	name, _, _ := strings.Cut(need.ID, "-")
	a := map[string]*appliance{dishwasher.name: &dishwasher, washer.name: &washer, dryer.name: &dryer}[name]
	task := new(grid.Task)
	if a == &dryer {
		task.SkipCost = h.skipCost
	}
	if a == nil || !h.pauses && task.SkipCost == nil {
		return nil
	}
	for i, kw := range need.ProfileKW {
		if i == 0 || h.pauses && a.pauses[i] > 0 {
			task.Phases = append(task.Phases, grid.Phase{MaxPauseSlots: a.pauses[i]})
		}
		last := &task.Phases[len(task.Phases)-1]
		last.ProfileKW = append(last.ProfileKW, kw)
	}
	return task
}
