package verify

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// maxChoices is where a household's combinations of starts become too many to go through.
const maxChoices = 4000

// Incentives checks that every household is served at the tariff within its discomfort limit,
// and is paid exactly its extra cost. first is the claimed first phase, against which that
// cost is reckoned. It is checked too: each household must have its least bill there.
func Incentives(p *grid.Problem, plan, first *grid.Plan) error {
	v := newVerifier(p, first.Prices)
	for t, price := range plan.Prices {
		if tariff := p.PriceMax.At(t); math.Abs(price-tariff) > device.TieTolerance*v.scale || first.Prices[t] != tariff {
			return fmt.Errorf("price %g of slot %d is not the tariff's, %g", price, t, tariff)
		}
	}
	for i := range p.Households {
		h, runs := &p.Households[i], plan.Households[i].Devices
		bill, err := v.billWithinLimit(h, runs)
		if err != nil {
			return err
		}
		least, err := v.firstBill(h, first.Households[i].Devices)
		if err != nil {
			return fmt.Errorf("first phase: %w", err)
		}
		paid := 0.0
		for j, run := range runs {
			if !(run.Incentive >= 0) {
				return blame(h, &h.Devices[j], fmt.Errorf("has an incentive of %g", run.Incentive))
			}
			paid += run.Incentive
		}
		if math.Abs(paid-max(0, bill-least)) > v.billSlack(h) {
			return fmt.Errorf("household %q: is paid %g for an extra cost of %g", h.ID, paid, bill-least)
		}
	}
	return nil
}

func (v *verifier) billSlack(h *grid.Household) (slack float64) {
	for j := range h.Devices {
		slack += RegretTolerance * v.scale * device.SizeKWh(&h.Devices[j], v.hours)
	}
	return slack
}

// billWithinLimit returns the bill of runs that serve a household within its discomfort limit.
func (v *verifier) billWithinLimit(h *grid.Household, runs []grid.Run) (bill float64, err error) {
	if err := Serves(v.problem, h, runs); err != nil {
		return 0, err
	}
	mostDiscomfort := 0.0
	for j := range h.Devices {
		d := &h.Devices[j]
		bill += device.Bill(&runs[j], v.prices, v.hours)
		mostDiscomfort += device.MostInconvenience(d, v.hours)
	}
	if discomfort, limit := device.Discomfort(h.Devices, runs, v.hours), v.problem.DiscomfortLimit(h); discomfort > limit+RegretTolerance*mostDiscomfort {
		return 0, fmt.Errorf("household %q: has a discomfort of %g, above its discomfort_limit %g", h.ID, discomfort, limit)
	}
	return bill, nil
}

// firstBill returns the bill of the first phase's runs, if no others within the limit have less.
// Runs that their devices' limits made dearer need only keep those limits.
func (v *verifier) firstBill(h *grid.Household, runs []grid.Run) (float64, error) {
	bill, err := v.billWithinLimit(h, runs)
	if err != nil {
		return 0, err
	}
	if device.AnyGeneral(h.Devices) {
		return bill, v.generally(h, runs)
	}
	for j := range runs {
		if runs[j].Limited && device.HasLimits(&h.Devices[j]) {
			return bill, nil
		}
	}
	toBeat := bill - v.billSlack(h)
	if least := v.leastBill(h, toBeat); least < toBeat {
		return 0, fmt.Errorf("household %q: would save %g within its discomfort limit", h.ID, bill-least)
	}
	return bill, nil
}

// outcome is what some devices' runs come to.
type outcome struct{ discomfort, bill float64 }

// leastBill returns a bill within the discomfort limit that is less than toBeat, or else toBeat.
// It pairs each worthwhile choice for the cycles with the best that the other devices can do.
func (v *verifier) leastBill(h *grid.Household, toBeat float64) float64 {
	var divisible, cycles []*grid.Device
	for j := range h.Devices {
		if d := &h.Devices[j]; device.Divisible(d) {
			divisible = append(divisible, d)
		} else {
			cycles = append(cycles, d)
		}
	}
	cheapest := v.respond(divisible, 0)
	if cheapest.bill+v.respond(cycles, 0).bill >= toBeat {
		return toBeat
	}
	limit, earliest := v.problem.DiscomfortLimit(h), v.respond(divisible, math.Inf(1))
	// Bills are convex in discomfort, so each response at a weight gives a line below them all.
	touch, weight := cheapest, 0.0
	for _, choice := range v.cycleChoices(cycles, v.prices, limit) {
		left := limit - choice.discomfort
		if cheapest.discomfort <= left {
			toBeat = min(toBeat, choice.bill+cheapest.bill)
			continue
		}
		for within, beyond := earliest, cheapest; choice.bill+touch.bill+weight*(touch.discomfort-left) < toBeat; {
			weight = max((within.bill-beyond.bill)/(beyond.discomfort-within.discomfort), 0)
			touch = v.respond(divisible, weight)
			if touch.bill+weight*touch.discomfort >= within.bill+weight*within.discomfort-v.billSlack(h)/1000 {
				toBeat = min(toBeat, choice.bill+within.bill-weight*(left-within.discomfort))
				break
			}
			if touch.discomfort <= left {
				within = touch
			} else {
				beyond = touch
			}
		}
	}
	return toBeat
}

// respond returns the outcome with the least bill + weight·discomfort, the devices' limits aside.
func (v *verifier) respond(devices []*grid.Device, weight float64) (sum outcome) {
	v.ours.Tie = 0
	for _, d := range devices {
		v.weighed = device.WithoutLimits(d)
		if d.DelayCost > 0 {
			// A delay cost that outweighs any difference in price does as well as an infinite one.
			v.weighed.DelayCost = min(weight*d.DelayCost, 4*v.scale/v.hours)
		}
		v.try(&v.weighed)
		sum.discomfort += device.Inconvenience(d, &v.tried, v.hours) - device.Unavoidable(d, v.hours)
		sum.bill += device.Bill(&v.tried, v.prices, v.hours)
	}
	return sum
}

// try sets v.tried to the earliest cheapest run of a device that has no limits.
func (v *verifier) try(d *grid.Device) {
	ties := v.ours.Ties(d)
	if !ties.Divisible {
		v.tried = grid.Run{Start: ties.Tied[0], PowerKW: d.ProfileKW}
		return
	}
	v.windowKW = append(v.windowKW[:0], make([]float64, d.To-d.From)...)
	for _, t := range ties.Full {
		v.windowKW[t-d.From] = d.MaxKW
	}
	for k, leftKW := 0, ties.LeftKWh/v.hours; k < len(ties.Tied) && leftKW > 0; k++ {
		v.windowKW[ties.Tied[k]-d.From] = min(leftKW, d.MaxKW)
		leftKW -= d.MaxKW
	}
	v.tried = d.Run(v.windowKW)
}

// cycleChoices returns the outcomes of cycles and tasks, within the limit, that no other beats on
// both counts. If there are too many, it returns none.
func (v *verifier) cycleChoices(cycles []*grid.Device, prices []float64, limit float64) []outcome {
	choices := []outcome{{}}
	for _, d := range cycles {
		var own, sums []outcome
		if d.Task != nil { // it has no options
			for _, t := range device.Tradeoffs(d, v.hours, device.Terms{Prices: prices}, limit) {
				own = append(own, outcome{t.Discomfort, t.Bill})
			}
		}
		for i := range device.FormOf(d, v.hours).Options {
			v.tried = grid.Run{Start: d.From + i, PowerKW: d.ProfileKW}
			// A later start is worth its wait only if it is cheaper.
			if bill := device.Bill(&v.tried, prices, v.hours); own == nil || bill < own[len(own)-1].bill {
				own = append(own, outcome{device.Inconvenience(d, &v.tried, v.hours), bill})
			}
		}
		for _, a := range v.unbeaten(own, limit) {
			for _, b := range choices {
				sums = append(sums, outcome{a.discomfort + b.discomfort, a.bill + b.bill})
			}
		}
		choices = v.unbeaten(sums, limit)
		if len(choices) > maxChoices {
			return nil
		}
	}
	return choices
}

func (v *verifier) unbeaten(all []outcome, limit float64) (kept []outcome) {
	kept = all[:0]
	slices.SortFunc(all, func(a, b outcome) int {
		return cmp.Or(cmp.Compare(a.discomfort, b.discomfort), cmp.Compare(a.bill, b.bill))
	})
	for _, o := range all {
		if o.discomfort <= limit && (len(kept) == 0 || o.bill < kept[len(kept)-1].bill-1e-12*v.scale) {
			kept = append(kept, o)
		}
	}
	return kept
}
