package response

import (
	"slices"

	"offpeak/grid"
)

// shift moves some of a divisible device's power to a later slot of its window.
type shift struct {
	index, from, to int
	kw, discomfort  float64
	// rate is the money saved per unit of discomfort.
	rate float64
}

// flatOut sets power, which spans the window, to the device's earliest run.
func flatOut(d *grid.Device, power []float64, hours float64) {
	clear(power)
	for i, left := 0, d.EnergyKWh/hours; i < len(power) && left > limitRounding*d.EnergyKWh/hours; i++ {
		power[i] = min(left, d.MaxKW)
		left -= power[i]
	}
}

// addShifts traces the device's curve from its earliest run, always by the shift that saves
// most per slot of delay, until the limit is passed. It uses power as scratch space.
func (c *comfort) addShifts(index int, d *grid.Device, power []float64, limit float64) {
	flatOut(d, power, c.hours)
	prices, roundingKW := c.prices[d.From:d.To], limitRounding*min(d.MaxKW, d.EnergyKWh/c.hours)
	lowest := slices.Min(prices)
	for first := len(c.shifts); limit > 0; {
		best, steepest := shift{index: index}, 0.0
		for from, kw := range power {
			mostSaving := prices[from] - lowest
			if kw <= roundingKW || mostSaving <= c.ours.Tie {
				continue
			}
			for to := from + 1; to < len(power) && mostSaving > steepest*float64(to-from); to++ {
				saving := prices[from] - prices[to]
				if saving > c.ours.Tie && saving > steepest*float64(to-from) && power[to] < d.MaxKW-roundingKW {
					best.from, best.to, steepest = from, to, saving/float64(to-from)
				}
			}
		}
		if steepest == 0 {
			return
		}
		best.kw, best.rate = min(power[best.from], d.MaxKW-power[best.to]), steepest/(d.DelayCost*c.hours)
		best.discomfort = best.kw * c.hours * d.DelayCost * c.hours * float64(best.to-best.from)
		if len(c.shifts) > first { // limitRounding must not let it overtake the shift that it builds on
			best.rate = min(best.rate, c.shifts[len(c.shifts)-1].rate)
		}
		power[best.from], power[best.to] = power[best.from]-best.kw, power[best.to]+best.kw
		c.shifts, limit = append(c.shifts, best), limit-best.discomfort
	}
}

// spend returns what the best shifts save for the given discomfort, and makes them in runs unless that is nil.
func (c *comfort) spend(discomfort float64, runs []grid.Run) (saving float64) {
	for _, s := range c.shifts {
		share := min(1, discomfort/s.discomfort)
		if share <= limitRounding {
			break
		}
		saving += share * s.discomfort * s.rate
		discomfort -= s.discomfort
		if runs != nil {
			power := runs[s.index].PowerKW
			power[s.from], power[s.to] = power[s.from]-share*s.kw, power[s.to]+share*s.kw
			if power[s.from] < limitRounding*s.kw {
				power[s.from] = 0
			}
		}
	}
	return saving
}
