package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/tariff"
)

// Verify returns the first way in which a plan breaks the model: prices out of their
// limits or off the tariff, a run that does not serve its device or is not a cheapest
// one, contracted power exceeded, a missed margin, or wrong figures. It leaves the bound alone.
func Verify(p *grid.Problem, plan *grid.Plan) error {
	if len(plan.Prices) != p.Slots {
		return fmt.Errorf("%d prices for %d slots", len(plan.Prices), p.Slots)
	}
	for t, price := range plan.Prices {
		if !(price >= p.PriceMin.At(t) && price <= p.PriceMax.At(t)) {
			return fmt.Errorf("price %g of slot %d is outside %g to %g", price, t, p.PriceMin.At(t), p.PriceMax.At(t))
		}
	}
	if err := tariff.New(p).Check(plan.Prices); err != nil {
		return err
	}
	if len(plan.Households) != len(p.Households) {
		return fmt.Errorf("%d schedules for %d households", len(plan.Households), len(p.Households))
	}
	for i := range p.Households {
		if h, schedule := &p.Households[i], &plan.Households[i]; schedule.ID != h.ID || len(schedule.Devices) != len(h.Devices) {
			return fmt.Errorf("schedule %q with %d runs stands for household %q with %d devices", schedule.ID, len(schedule.Devices), h.ID, len(h.Devices))
		}
	}
	verifyRuns := verifySingly
	if jointResponse(p) {
		verifyRuns = verifyJointly
	} else if p.Incentives != nil {
		verifyRuns = verifyIncentives
	}
	if err := verifyRuns(p, plan); err != nil {
		return err
	}
	f := Measure(p, plan)
	if !(math.Abs(plan.NetRevenue-f.NetRevenue) <= powerTolerance*(math.Abs(f.Bill)+math.Abs(f.NetRevenue))) {
		return fmt.Errorf("claims net revenue %g, has %g", plan.NetRevenue, f.NetRevenue)
	}
	if !(math.Abs(plan.PeakKW-f.PeakKW) <= powerTolerance*(1+f.PeakKW)) {
		return fmt.Errorf("claims peak %g kW, has %g", plan.PeakKW, f.PeakKW)
	}
	return nil
}

// verifySingly checks the runs of devices that each choose for themselves.
func verifySingly(p *grid.Problem, plan *grid.Plan) error {
	v := verifier{
		chooser: newChooser(p, plan.Prices), ceiling: newChooser(p, p.PriceMax.Expand(p.Slots)),
		margin: p.Margin, slack: regretTolerance * p.PriceScale(),
	}
	for i := range p.Households {
		h := &p.Households[i]
		for j := range h.Devices {
			d, run := &h.Devices[j], &plan.Households[i].Devices[j]
			if err := cmp.Or(checkSupplier(p, d, run), v.check(d, run)); err != nil {
				return fmt.Errorf("household %q, device %q: %w", h.ID, d.ID, err)
			}
		}
	}
	return nil
}

type verifier struct {
	*chooser
	ceiling       *chooser
	margin, slack float64
}

func (v *verifier) check(d *grid.Device, run *grid.Run) error {
	if err := checkService(d, run, v.hours); err != nil {
		return err
	}
	overAny, overEarlier := v.advantage(d, run)
	if overAny < -v.slack {
		return fmt.Errorf("would save %g per kWh by ignoring its schedule", -overAny)
	}
	if overEarlier < v.margin-v.slack {
		if base := v.ceiling.earliest(d); !sameRun(d, run, &base) {
			return fmt.Errorf("beats an earlier option by %g per kWh, less than the margin %g", overEarlier, v.margin)
		}
	}
	return nil
}

// checkService checks that the run gives the device what it asked for.
func checkService(d *grid.Device, run *grid.Run, hours float64) error {
	switch {
	case run.ID != d.ID:
		return fmt.Errorf("has the run of %q", run.ID)
	case run.Start < d.From || run.Start > d.To-len(run.PowerKW):
		return errors.New("runs outside its window")
	case d.Kind != grid.Preemptive:
		if !slices.Equal(run.PowerKW, d.ProfileKW) {
			return errors.New("power differs from its profile")
		}
		return nil
	}
	energy := 0.0
	for _, kw := range run.PowerKW {
		if !(kw >= 0 && kw <= d.MaxKW*(1+powerTolerance)) {
			return fmt.Errorf("power %g is outside 0 to %g kW", kw, d.MaxKW)
		}
		energy += kw * hours
	}
	if math.Abs(energy-d.EnergyKWh) > powerTolerance*d.EnergyKWh {
		return fmt.Errorf("gets %g kWh, asked for %g", energy, d.EnergyKWh)
	}
	return nil
}

// advantage returns the least that a kWh of the run would lose by moving to any other
// option, and to an earlier one.
func (c *chooser) advantage(d *grid.Device, run *grid.Run) (overAny, overEarlier float64) {
	costs := c.unitCosts(d)
	cheapestFree, dearestUsed, overEarlier := math.Inf(1), math.Inf(-1), math.Inf(1)
	for i, cost := range costs {
		used, free := d.From+i == run.Start, d.From+i != run.Start
		if d.Kind == grid.Preemptive {
			kw, dust := powerAt(run, d.From+i), powerTolerance*min(d.MaxKW, d.EnergyKWh/c.hours)
			used, free = kw > dust, kw < d.MaxKW*(1-powerTolerance)
		}
		if used {
			dearestUsed, overEarlier = max(dearestUsed, cost), min(overEarlier, cheapestFree-cost)
		}
		if free {
			cheapestFree = min(cheapestFree, cost)
		}
	}
	return cheapestFree - dearestUsed, overEarlier
}

func sameRun(d *grid.Device, a, b *grid.Run) bool {
	if d.Kind != grid.Preemptive {
		return a.Start == b.Start
	}
	for t := d.From; t < d.To; t++ {
		if math.Abs(powerAt(a, t)-powerAt(b, t)) > powerTolerance*d.MaxKW {
			return false
		}
	}
	return true
}
