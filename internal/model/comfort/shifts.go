package comfort

import "offpeak/grid"

// shift moves some of a preemptive device's power to a later slot of its window.
type shift struct {
	device, from, to int
	kw, discomfort   float64
	// rate is the money saved per unit of discomfort.
	rate float64
}

// flatOut sets power, which spans the window, to the device's earliest run.
func flatOut(d *grid.Device, power []float64, hours float64) {
	clear(power)
	for i, left := 0, d.EnergyKWh/hours; i < len(power) && left > rounding*d.EnergyKWh/hours; i++ {
		power[i] = min(left, d.MaxKW)
		left -= power[i]
	}
}

// addShifts traces the device's curve from its earliest run, always by the shift that saves
// most per slot of delay, until the limit is passed. It uses power as scratch space.
func (p *Planner) addShifts(device int, d *grid.Device, power []float64, limit float64) {
	flatOut(d, power, p.hours)
	prices, crumb := p.prices[d.From:d.To], rounding*min(d.MaxKW, d.EnergyKWh/p.hours)
	for first := len(p.shifts); limit > 0; {
		best, steepest := shift{device: device}, 0.0
		for from, kw := range power {
			for to := from + 1; kw > crumb && to < len(power); to++ {
				saving := prices[from] - prices[to]
				if saving > p.tie && saving > steepest*float64(to-from) && power[to] < d.MaxKW-crumb {
					best.from, best.to, steepest = from, to, saving/float64(to-from)
				}
			}
		}
		if steepest == 0 {
			return
		}
		best.kw, best.rate = min(power[best.from], d.MaxKW-power[best.to]), steepest/(d.DelayCost*p.hours)
		best.discomfort = best.kw * p.hours * d.DelayCost * p.hours * float64(best.to-best.from)
		if len(p.shifts) > first { // rounding must not let it overtake the shift that it builds on
			best.rate = min(best.rate, p.shifts[len(p.shifts)-1].rate)
		}
		power[best.from], power[best.to] = power[best.from]-best.kw, power[best.to]+best.kw
		p.shifts, limit = append(p.shifts, best), limit-best.discomfort
	}
}

// spend returns what the best shifts save for the given discomfort, and makes them in runs unless that is nil.
func (p *Planner) spend(discomfort float64, runs []grid.Run) (saving float64) {
	for _, s := range p.shifts {
		share := min(1, discomfort/s.discomfort)
		if share <= rounding {
			break
		}
		saving += share * s.discomfort * s.rate
		discomfort -= s.discomfort
		if runs != nil {
			power := runs[s.device].PowerKW
			power[s.from], power[s.to] = power[s.from]-share*s.kw, power[s.to]+share*s.kw
			if power[s.from] < rounding*s.kw {
				power[s.from] = 0
			}
		}
	}
	return saving
}
