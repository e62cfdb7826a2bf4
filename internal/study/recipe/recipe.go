// Package recipe draws benchmark problems the way the papers of Afşar et al. do.
package recipe

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"offpeak/grid"
)

const (
	slots            = 24
	ceiling          = 100
	devicesPerHome   = 5
	delayCostDecimal = 1e6
)

// preemptivePerHome is how many of a household's devices are preemptive, by family.
var preemptivePerHome = map[string]int{"pre": 5, "mix": 3, "non": 0}

// Windows says how much longer than its least running time a device's window is.
type Windows string

// The papers' two widths.
const (
	Narrow Windows = "narrow"
	Wide   Windows = "wide"
)

// windowPercent is a window's length as a percentage of the least running time.
var windowPercent = map[Windows]int{Narrow: 120, Wide: 200}

// Problem is short for Wide.Problem.
func Problem(family string, households int, peakCost float64, seed uint64) (*grid.Problem, error) {
	return Wide.Problem(family, households, peakCost, seed)
}

// Problem draws households of five devices each. The family is "pre", "non" or "mix". One seed
// gives the same needs in windows of either width.
func (w Windows) Problem(family string, households int, peakCost float64, seed uint64) (*grid.Problem, error) {
	preemptive, known := preemptivePerHome[family]
	if !known {
		return nil, fmt.Errorf("family: must be pre, non or mix, got %q", family)
	}
	if households < 0 {
		return nil, fmt.Errorf("households: must not be negative, got %d", households)
	}
	d := generator{rand.New(rand.NewPCG(seed, 0)), windowPercent[w]}
	p := &grid.Problem{Slots: slots, SlotMinutes: 60, PriceMax: grid.Series{ceiling}, PeakCost: peakCost, Households: make([]grid.Household, households)}
	for i := range p.Households {
		impatience := d.between(1, 5)
		devices := make([]grid.Device, devicesPerHome)
		for j := range devices {
			if j < preemptive {
				devices[j] = d.preemptive(impatience)
			} else {
				devices[j] = d.nonPreemptive(impatience)
			}
			devices[j].ID = "d" + strconv.Itoa(j+1)
			devices[j].DelayCost = math.Round(devices[j].DelayCost*delayCostDecimal) / delayCostDecimal
		}
		p.Households[i] = grid.Household{ID: "h" + strconv.Itoa(i+1), Devices: devices}
	}
	return p, p.Validate()
}

type generator struct {
	*rand.Rand
	windowPercent int
}

// between draws a whole number from low to high, both included.
func (d generator) between(low, high int) float64 { return float64(low + d.IntN(high-low+1)) }

// window places a window anywhere in the day. Its length is rounded up.
func (d generator) window(leastSlots int) (from, to int) {
	length := (leastSlots*d.windowPercent + 99) / 100
	from = d.IntN(slots - length + 1)
	return from, from + length
}

func (d generator) preemptive(impatience float64) grid.Device {
	maxKW, energyKWh := d.between(4, 12), d.between(12, 48)
	from, to := d.window(int(math.Ceil(energyKWh / maxKW)))
	return grid.Device{Kind: grid.Preemptive, From: from, To: to, EnergyKWh: energyKWh, MaxKW: maxKW, DelayCost: impatience * energyKWh / float64(to-from)}
}

func (d generator) nonPreemptive(impatience float64) grid.Device {
	kw, length := d.between(8, 15), int(d.between(2, 9))
	from, to := d.window(length)
	return grid.Device{Kind: grid.NonPreemptive, From: from, To: to, ProfileKW: slices.Repeat([]float64{kw}, length), DelayCost: impatience / float64(to-from)}
}
