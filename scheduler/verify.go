package scheduler

import (
	"fmt"
	"math"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/tariff"
	"offpeak/internal/model/verify"
)

// Verify returns the first way in which a plan breaks the model: prices out of their
// limits or off the tariff, a run that does not serve its device, breaks its limits or is not
// a cheapest one, contracted power exceeded, a missed margin, or wrong figures. It leaves the bound alone.
// A Limited run need not be the very cheapest if the search for that is too long, or under Incentives.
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
	verifyRuns := verify.Response
	if p.Incentives != nil {
		verifyRuns = verifyIncentives
	}
	if err := verifyRuns(p, plan); err != nil {
		return err
	}
	f := Measure(p, plan)
	if !(math.Abs(plan.NetRevenue-f.NetRevenue) <= device.PowerTolerance*(math.Abs(f.Bill)+math.Abs(f.NetRevenue))) {
		return fmt.Errorf("claims net revenue %g, has %g", plan.NetRevenue, f.NetRevenue)
	}
	if !(math.Abs(plan.PeakKW-f.PeakKW) <= device.PowerTolerance*(1+f.PeakKW)) {
		return fmt.Errorf("claims peak %g kW, has %g", plan.PeakKW, f.PeakKW)
	}
	return nil
}

// verifyIncentives also checks that the provider saves at least what it pays.
func verifyIncentives(p *grid.Problem, plan *grid.Plan) error {
	first := Unguided(p, p.PriceMax.Expand(p.Slots)) // a claim like any other, which is checked
	if err := verify.Incentives(p, plan, first); err != nil {
		return err
	}
	f := Measure(p, plan)
	if loss := first.NetRevenue - f.NetRevenue; loss > verify.RegretTolerance*(p.PriceScale()*f.EnergyKWh+math.Abs(first.NetRevenue)) {
		return fmt.Errorf("pays %g in incentives, but saves only %g", f.Incentives, f.Incentives-loss)
	}
	return nil
}
