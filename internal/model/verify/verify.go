// Package verify checks that a plan's runs are the households' best response.
//
// It shares nothing with package response, whose answers it checks, but the rules of the
// devices. It finds the least cost under a contracted power, a competitor, a discomfort
// limit and a most number of starts by methods of its own. The devices' own search can only
// excuse a dearer run, by being cut off. For a store it takes multipliers from that search, and proves
// a limit from them. A phased device's own search is taken on trust.
package verify

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/tariff"
)

// What a household may lose per kWh, relative to the price scale.
const (
	// RegretTolerance exceeds two ties, since a divisible device may use slots on both sides
	// of its marginal one.
	RegretTolerance = 5e-7
	// sharedRegretTolerance adds the ties between suppliers and between joint schedules.
	sharedRegretTolerance = 8e-7
)

// verifier checks one plan.
type verifier struct {
	problem      *grid.Problem
	hours, scale float64
	prices       []float64
	// quotes is the competitor's prices with the rise that ours take up. Without a competitor, it is prices.
	quotes []float64
	// The choosers at those two, and at the base case's prices.
	ours, theirs, base *device.Chooser
	// Buffers.
	windowKW []float64
	weighed  grid.Device
	tried    grid.Run
}

func newVerifier(p *grid.Problem, prices []float64) *verifier {
	v := &verifier{problem: p, hours: p.Hours(), scale: p.PriceScale(), prices: prices, quotes: slices.Clone(prices)}
	for t := 0; t < p.Slots && len(p.CompetitorPrice) > 0; t++ {
		v.quotes[t] = p.CompetitorPrice.At(t)
		if len(p.CompetitorRise) > 0 {
			v.quotes[t] = max(v.quotes[t], prices[t])
		}
	}
	v.ours, v.theirs = device.NewChooser(p, prices), device.NewChooser(p, v.quotes)
	if p.Margin > 0 {
		f := tariff.New(p)
		v.base = device.NewChooser(p, f.Slots(f.Base()))
	}
	return v
}

// Response returns the first way in which a plan's runs do not serve their devices or are
// not the cheapest at its prices. The plan must have a run for each device.
func Response(p *grid.Problem, plan *grid.Plan) error {
	if err := device.CheckTerms(p); err != nil {
		return err
	}
	err := device.InParts(p, func(first, end int) (err error) {
		v := newVerifier(p, plan.Prices)
		for i := first; i < end && err == nil; i++ {
			err = v.household(&p.Households[i], plan.Households[i].Devices)
		}
		return err
	})
	if err != nil || len(p.CompetitorRise) == 0 {
		return err
	}
	v, totalKWh, awayKW := newVerifier(p, plan.Prices), 0.0, make([]float64, p.Slots)
	for i, h := range p.Households {
		for j, run := range plan.Households[i].Devices {
			totalKWh += h.Devices[j].Energy(v.hours)
			for k, kw := range run.CompetitorKW {
				awayKW[run.Start+k] += kw
			}
		}
	}
	if loss := v.unguardedLoss(awayKW); loss > sharedRegretTolerance*v.scale*totalKWh {
		return fmt.Errorf("households would lose up to %g more by the competitor's rise than the prices make up for", loss)
	}
	return nil
}

func (v *verifier) household(h *grid.Household, runs []grid.Run) error {
	if err := Serves(v.problem, h, runs); err != nil {
		return err
	}
	switch {
	case device.AnyGeneral(h.Devices):
		return v.generally(h, runs)
	case len(h.ContractedKW) > 0 || len(v.problem.CompetitorPrice) > 0:
		return v.together(h, runs)
	}
	return v.eachAlone(h, runs)
}

// Serves checks all but the cost of a household's runs: that they give the devices what
// they asked for, within their limits and the contracted power, from suppliers that exist.
func Serves(p *grid.Problem, h *grid.Household, runs []grid.Run) error {
	for j := range h.Devices {
		if err := ServesDevice(p, &h.Devices[j], &runs[j]); err != nil {
			return blame(h, &h.Devices[j], err)
		}
	}
	for t := 0; t < p.Slots && len(h.ContractedKW) > 0; t++ {
		kw := h.BaseLoadKW.At(t)
		for j := range runs {
			kw += device.DrawKW(&h.Devices[j], device.PowerAt(&runs[j], t))
		}
		if limit := h.ContractedKW.At(t); kw > limit*(1+device.PowerTolerance) {
			return fmt.Errorf("household %q: draws %g kW in slot %d, above contracted_kw %g", h.ID, kw, t, limit)
		}
	}
	if device.AnyGeneral(h.Devices) {
		return keepsFloor(p, h, runs)
	}
	return nil
}

// ServesDevice is Serves for one device.
func ServesDevice(p *grid.Problem, d *grid.Device, run *grid.Run) error {
	return cmp.Or(device.Check(d, run, p.Hours()), checkSupplier(p, d, run))
}

func blame(h *grid.Household, d *grid.Device, err error) error {
	return fmt.Errorf("household %q, device %q: %w", h.ID, d.ID, err)
}

func checkSupplier(p *grid.Problem, d *grid.Device, run *grid.Run) error {
	switch {
	case len(run.CompetitorKW) == 0:
		return nil
	case len(p.CompetitorPrice) == 0:
		return errors.New("buys from a competitor, but there is none")
	case len(run.CompetitorKW) != len(run.PowerKW):
		return errors.New("competitor_kw and power_kw differ in length")
	case !device.Divisible(d) && !slices.Equal(run.CompetitorKW, run.PowerKW):
		return errors.New("splits a cycle between suppliers")
	}
	for i, kw := range run.CompetitorKW {
		if !(kw >= 0 && kw <= run.PowerKW[i]) {
			return fmt.Errorf("buys %g of its %g kW from the competitor", kw, run.PowerKW[i])
		}
	}
	return nil
}

// unguardedLoss returns what the worst rise would cost the households beyond the rise
// that the prices take up. Their runs are cheapest at the latter, so when this is zero
// the two form a saddle point, and no runs do better against their own worst rise.
func (v *verifier) unguardedLoss(awayKW []float64) float64 {
	p, loss := v.problem, 0.0
	exposures := make([]float64, p.Slots)
	for t, kw := range awayKW {
		exposures[t] = kw * v.hours * p.CompetitorRise.At(t)
		loss -= exposures[t] * p.RiseTaken(t, v.prices[t])
	}
	slices.Sort(exposures)
	for _, exposure := range exposures[p.Slots-p.CompetitorRiseSlots:] {
		loss += exposure
	}
	return loss
}

// eachAlone checks the runs of devices that each choose for themselves, slot by slot.
func (v *verifier) eachAlone(h *grid.Household, runs []grid.Run) error {
	for j := range h.Devices {
		d, run := &h.Devices[j], &runs[j]
		if d.MaxStarts > 0 || run.Limited {
			if err := v.together(&grid.Household{ID: h.ID, Devices: h.Devices[j : j+1]}, runs[j:j+1]); err != nil {
				return err
			}
		}
		overAny, overEarlier := v.advantage(d, run)
		if overAny < -RegretTolerance*v.scale && d.MaxStarts == 0 {
			return blame(h, d, fmt.Errorf("would save %g per kWh by ignoring its schedule", -overAny))
		}
		if margin := v.problem.Margin; margin > 0 && overEarlier < margin-RegretTolerance*v.scale && !v.needsNoMargin(d, run) {
			return blame(h, d, fmt.Errorf("beats an earlier option by %g per kWh, less than the margin %g", overEarlier, margin))
		}
	}
	return nil
}

// needsNoMargin reports whether the run is the base case's, or one that MaxStarts has forced.
func (v *verifier) needsNoMargin(d *grid.Device, run *grid.Run) bool {
	if d.MaxStarts > 0 {
		if free := v.ours.Earliest(new(device.WithoutLimits(d))); device.CheckLimits(d, free.PowerKW) != nil {
			return true
		}
	}
	return device.SameRun(d, run, new(v.base.Earliest(d)), device.PowerTolerance)
}

// advantage returns the least that a kWh of the run would lose by moving to any other
// option, and to an earlier one.
func (v *verifier) advantage(d *grid.Device, run *grid.Run) (overAny, overEarlier float64) {
	form := device.FormOf(d, v.hours)
	cheapestFree, dearestUsed, overEarlier := math.Inf(1), math.Inf(-1), math.Inf(1)
	for i, cost := range v.ours.UnitCosts(d) {
		used, free := d.From+i == run.Start, d.From+i != run.Start
		if form.Divisible {
			kw := device.PowerAt(run, d.From+i)
			used, free = kw > device.PowerTolerance*min(form.PeakKW, form.DemandKW), kw < form.PeakKW*(1-device.PowerTolerance)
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
