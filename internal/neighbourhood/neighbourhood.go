// Package neighbourhood generates believable homes: what their devices need day
// by day, their base load and solar power, and the spot price around them.
//
// Every value depends only on the seed, the home's number and the date. So days
// can be asked for in any order, and adding homes leaves the others as they were.
// A time's location is taken as the neighbourhood's time zone.
package neighbourhood

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"
)

// Manner is how a home's meter behaves.
type Manner string

// The manners of meters.
const (
	Punctual    Manner = "punctual"    // follows its schedule
	Late        Manner = "late"        // asks an hour before a device is ready, whatever its habits
	Offline     Manner = "offline"     // loses its connection from evening to morning
	Disobedient Manner = "disobedient" // asks, then runs everything at once
)

// Habits are how a household differs from one that plans ahead and keeps its word.
type Habits struct {
	Unannounced bool // it asks only when a device is ready
	LeavesEarly bool // its car is gone before the deadline that it gave
	DrawsLess   bool // its car takes less power than it said
}

// A Neighbourhood is a set of homes that share the same weather.
type Neighbourhood struct {
	Homes []Home
	seed  uint64
}

// A Home is one household with its meter. A device that it lacks has size zero.
type Home struct {
	ID     string
	Manner Manner
	Habits Habits
	Stores []Store

	seed, number uint64
	delayCost    float64
	size         float64 // of its consumption, 1 for the average home
	baseKW       float64 // the year's mean
	solarKW      float64
	chargerKW    float64
	plugInChance float64 // on any one day
	heatingPhase time.Duration
	pauses       bool     // its appliances may
	skipCost     *float64 // of its dryer

	waterHeater, heatPump, dishwasher, washer, dryer bool
}

// New generates the homes of a configuration.
func New(c Config) (*Neighbourhood, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	n := &Neighbourhood{Homes: make([]Home, c.Homes), seed: c.Seed}
	for i := range n.Homes {
		n.Homes[i] = newHome(c, uint64(i)+1)
	}
	return n, nil
}

func newHome(c Config, number uint64) Home {
	r := newDice(c.Seed, number, 0, streamHome)
	h := Home{
		ID: fmt.Sprintf("home-%04d", number), seed: c.Seed, number: number,
		size:         r.aroundOne(0.3),
		plugInChance: 0.05 + 2*(plugInsPerDay-0.05)*r.Float64(),
		heatingPhase: time.Duration(r.IntN(int(heatingBlock/Step))) * Step,
	}
	water, heat := r.Float64(), r.Float64()
	h.Stores = newStores(c, &h, water < c.Tanks, heat < c.Buildings)
	h.waterHeater, h.heatPump = c.Tanks <= water && water < c.WaterHeaters, c.Buildings <= heat && heat < c.HeatPumps
	h.dishwasher, h.washer, h.dryer = r.chance(c.Dishwashers), r.chance(c.Washers), r.chance(c.Dryers)
	tasks := newDice(c.Seed, number, 0, streamTasks)
	h.pauses = tasks.chance(c.Phased)
	if tasks.chance(c.Optional) {
		h.skipCost = new(round(dryerSkipCost*tasks.aroundOne(0.4), 2))
	}
	h.baseKW = h.size * c.BaseKWhPerYear / (365 * 24)
	if kw := r.oneOf(chargersKW); r.chance(c.Cars) {
		h.chargerKW = kw
	}
	if kw := 3 + 5*r.Float64(); r.chance(c.Solar) {
		h.solarKW = kw
	}
	median := c.PatientDelayCost
	if r.chance(c.Impatient) {
		median = c.ImpatientDelayCost
	}
	h.delayCost = round(median*math.Exp(0.5*r.NormFloat64()), 6)

	switch x := r.Float64(); {
	case x < c.Late:
		h.Manner = Late
	case x < c.Late+c.Offline:
		h.Manner = Offline
	case x < c.Late+c.Offline+c.Disobedient:
		h.Manner = Disobedient
	default:
		h.Manner = Punctual
	}
	h.Habits = Habits{r.chance(c.Unannounced), r.chance(c.LeaveEarly), r.chance(c.DrawLess)}
	return h
}

// A stream keeps one kind of draw independent of the others.
type stream uint64

const (
	streamHome stream = iota
	streamCar
	streamHeat
	streamAppliances
	streamBase
	streamSky
	streamSpot
	streamTank
	streamBuilding
	streamBattery
	streamTasks
	streamWeather
	streamForecast
	streamSensor
)

type dice struct{ *rand.Rand }

func newDice(seed, home uint64, moment int64, s stream) dice {
	key := scramble(scramble(scramble(seed)+home) + uint64(moment))
	return dice{rand.New(rand.NewPCG(key, scramble(key+uint64(s))))}
}

// scramble is SplitMix64's mixing step: neighbouring keys must not give related draws.
func scramble(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (d dice) chance(p float64) bool { return d.Float64() < p }

func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

func (d dice) oneOf(values []float64) float64 { return values[d.IntN(len(values))] }

// aroundOne is log-normal with mean 1.
func (d dice) aroundOne(sigma float64) float64 {
	return math.Exp(sigma*d.NormFloat64() - sigma*sigma/2)
}

// hour draws a time of day, in hours, from a histogram.
func (d dice) hour(weights *byHour) float64 {
	var total float64
	for _, w := range weights {
		total += w
	}
	x := d.Float64() * total
	for hour, w := range weights {
		if x < w {
			return float64(hour) + x/w
		}
		x -= w
	}
	return 0
}

func round(x float64, decimals int) float64 {
	scale := math.Pow10(decimals)
	return math.Round(x*scale) / scale
}
