package pages

import (
	"errors"
	"fmt"
	"math"
	"time"

	"offpeak/grid"
	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

// offer is what a form proposes when its deadline is too near.
type offer struct {
	EnergyKWh float64
	// Percent is the level that this reaches, or zero if the household asked in kWh.
	Percent float64
	// By is the deadline, and AllBy when all would be drawn by starting now.
	By, AllBy string
}

// submit sends a request, unless its form has a fault already.
func (v visit) submit(f *form, r cycle.Request) (err error) {
	if f.Fault == nil {
		_, err = v.site.Submit(v.r.PathValue("meter"), r)
	}
	return err
}

// submitWhatFits is like submit, but puts an offer on the form if a preemptive request's deadline is too
// near, and sends that once the form has taken it. It returns the energy that was sent.
func (v visit) submitWhatFits(f *form, r cycle.Request, drawnKWh float64) (float64, error) {
	site, now := v.site, v.site.Daemon.Now()
	from := clock.Later(r.Earliest, now)
	if f.Fault != nil || r.Kind != grid.Preemptive || r.Repeat != nil || r.ChargeNow || r.MaxKW <= 0 || !r.Deadline.After(from) {
		return r.EnergyKWh, v.submit(f, r)
	}
	kw := min(r.MaxKW, site.LeastRoomKW(v.r.PathValue("meter")))
	most := mostThatFits(site, r, kw, drawnKWh)
	if r.EnergyKWh-drawnKWh <= r.MaxKW*wholeSlots(site, from, r.Deadline).Hours() {
		err := v.submit(f, r)
		if fault, ok := errors.AsType[*cycle.FieldError](err); !ok || fault.Field != "contracted_kw" || most.EnergyKWh == r.EnergyKWh {
			return r.EnergyKWh, err
		}
	}
	switch {
	case most.EnergyKWh <= drawnKWh:
		f.fail("deadline", "nothing fits before that time")
	case most.EnergyKWh == r.EnergyKWh || f.text("fit") != "":
		return most.EnergyKWh, v.submit(f, most)
	default:
		const longestHours = 1e4 // keeps a mistyped energy within a Duration
		allBy := from.Add(inSlots(site, time.Duration(min(longestHours, (r.EnergyKWh-drawnKWh)/kw)*float64(time.Hour))))
		f.Offer = &offer{EnergyKWh: most.EnergyKWh, By: when(site, r.Deadline), AllBy: when(site, allBy)}
		f.fail("energy_kwh", fmt.Sprintf("at most %s kWh fit by %s", plain(most.EnergyKWh), f.Offer.By))
	}
	return 0, nil
}

// mostThatFits cuts a request to what can be drawn at kw. If its window is open it starts at once,
// which gains the rest of the running slot.
func mostThatFits(site query.Site, r cycle.Request, kw, drawnKWh float64) cycle.Request {
	const timeToArrive = 5 * time.Second
	now := site.Daemon.Now()
	available := wholeSlots(site, r.Earliest, r.Deadline)
	if !r.Earliest.After(now) {
		r.ChargeNow, available = true, r.Deadline.Sub(now)-timeToArrive
	}
	r.EnergyKWh = min(r.EnergyKWh, math.Floor(10*(drawnKWh+kw*available.Hours()))/10)
	return r
}

func wholeSlots(site query.Site, from, to time.Time) time.Duration {
	return site.Floor(to).Sub(site.Ceil(from))
}

// inSlots rounds a run's length up to whole slots, as its schedule will.
func inSlots(site query.Site, length time.Duration) time.Duration {
	return (length + site.Slot() - time.Second).Truncate(site.Slot())
}
