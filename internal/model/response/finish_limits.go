package response

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

const (
	// softenings of the peak, and sweeps under each, in which devices make room for each other.
	mendSoftenings, mendSweeps = 4, 3
	// mendWork bounds those sweeps, at about two seconds.
	mendWork = 600_000_000
	// mendDevices is the most that make room. So many can level any load, and more only take time.
	mendDevices = 20_000
)

// keepLimits gives every household runs that keep its devices' limits.
func (f *finisher) keepLimits() error {
	if !slices.ContainsFunc(f.homes, func(h *home) bool { return !f.followable(h) }) {
		return nil
	}
	widthKW := f.widestKW()
	f.soften(widthKW)
	for _, h := range f.homes {
		if err := f.mend(h); err != nil {
			return err
		}
	}
	f.makeRoom(widthKW)
	return nil
}

// makeRoom wins back net revenue after the feeder's load has had to change. It moves the
// devices one at a time, under stand-ins for the peak that narrow from widthKW.
func (f *finisher) makeRoom(widthKW float64) {
	all := f.allFlexible()
	if count := len(all); count > mendDevices {
		for i := range mendDevices {
			all[i] = all[i*count/mendDevices]
		}
		all = all[:mendDevices]
	}
	best, value, limit := snapshot(nil, all), f.value(all), f.feeder.work+mendWork
	for range mendSoftenings {
		f.soften(widthKW)
		widthKW /= 4
		for sweep, moved := 0, !f.Quick; moved && sweep < mendSweeps; sweep++ {
			moved = false
			for i := 0; i < len(all) && f.feeder.work < limit; i++ {
				moved = f.reshape(all[i]) || moved
			}
			if now := f.value(all); now > value {
				best, value = snapshot(best, all), now
			}
		}
	}
	for _, d := range all {
		f.set(d, best[:len(d.powerKW)])
		best = best[len(d.powerKW):]
	}
	f.feeder.tuneGuard()
	f.shares = f.feeder.competitorShares(!f.loyal)
	f.steady()
}

// widestKW returns a softness of the peak at which the largest device can move.
func (f *finisher) widestKW() float64 {
	widthKW := math.SmallestNonzeroFloat32
	for _, d := range f.allFlexible() {
		widthKW = max(widthKW, 4*d.leastKW)
	}
	return max(widthKW, slices.Max(f.feeder.poolKW)/20)
}

func (f *finisher) soften(widthKW float64) {
	f.feeder.soften(widthKW)
	if terms := f.problem.Incentives; terms != nil { // a flat load is worth about as much as a low peak
		f.feeder.stiffness += terms.VariabilityCost * f.hours * float64(f.problem.Slots) / widthKW
	}
	f.feeder.fit()
}

// mend makes a household's runs ones that can be followed.
func (f *finisher) mend(h *home) error {
	if f.followable(h) {
		return nil
	}
	for _, d := range h.flexible {
		if !d.followable() {
			f.reshape(d)
		}
	}
	if f.followable(h) {
		return nil
	}
	runs := make([]grid.Run, len(h.runs))
	if err := f.Respond(h.Household, runs); err != nil {
		return err
	}
	f.carry(h, -1)
	h.trim()
	for j := range runs {
		if h.shared() || device.CheckLimits(&h.Devices[j], h.runs[j].PowerKW) != nil {
			h.runs[j] = runs[j]
		}
	}
	f.carry(h, 1)
	f.open(h)
	f.feeder.fit()
	return nil
}

func snapshot(powerKW []float64, all []*flexible) []float64 {
	powerKW = powerKW[:0]
	for _, d := range all {
		powerKW = append(powerKW, d.powerKW...)
	}
	return powerKW
}

// value returns the net revenue, up to a constant, less what the devices' starts are worth.
func (f *finisher) value(all []*flexible) float64 {
	value := f.feeder.netRevenue()
	for _, d := range all {
		value -= f.startCost(d) * float64(device.Starts(d.powerKW, d.leastKW))
	}
	if terms := f.problem.Incentives; terms != nil {
		meanKW := 0.0
		for t := range f.prices {
			meanKW += f.feeder.keptKW(t) / float64(len(f.prices))
		}
		for t := range f.prices {
			value -= terms.VariabilityCost * f.hours * math.Abs(f.feeder.keptKW(t)-meanKW)
		}
	}
	return value
}
