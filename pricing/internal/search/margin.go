package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/internal/model/softpeak"
	"offpeak/internal/model/tariff"
	"offpeak/pricing/internal/flat"
	"offpeak/scheduler"
)

// The penalty for one unit that misses the margin, in stakes, at the start and the end of a walk.
const firstPenalty, lastPenalty = 0.25, 10

// marginWalk moves prices for a problem with a margin. No ties are left to the
// provider then, but prices at which some unit prefers a late option by less than the
// margin are forbidden. The walk may cross them, for a growing penalty.
type marginWalk struct {
	*flat.Model
	random     *rand.Rand
	tariff     tariff.Tariff
	base, best *flat.State
	now, trial marginState
	peak       *softpeak.Penalty
	ranking    flat.Ranking
	bills      []float64
	buffer     []float64
	tie        float64
	work       int64

	temperature, penalty float64
}

type marginState struct {
	*flat.State
	// lead is by how much each unit prefers its run to an earlier one, where that is too
	// little; else zero.
	lead []float64
	// soft is the value with a soft peak, and violation how far the leads are from allowed.
	soft, violation float64
}

// annealWithMargin returns the best allowed state met on a walk from the given prices.
func annealWithMargin(ctx context.Context, m *flat.Model, prices []float64, s settings, random *rand.Rand) *flat.State {
	newState := func() marginState { return marginState{State: m.NewState(), lead: make([]float64, m.Units())} }
	w := &marginWalk{
		Model: m, random: random, tariff: tariff.New(m.Problem), ranking: flat.NewRanking(m), tie: 1e-9 * m.PriceScale,
		base: m.Respond(scheduler.BasePrices(m.Problem)), best: m.NewState(), now: newState(), trial: newState(),
		peak:  softpeak.New(make([]float64, m.Slots), m.PeakCost, m.TypicalKW*s.softness),
		bills: make([]float64, m.Starts), buffer: make([]float64, m.Slots),
	}
	w.best.Set(w.base)
	copy(w.trial.Prices, prices)
	w.evaluate(0, m.Slots)
	w.now, w.trial = w.trial, w.now
	anneal(ctx, w, s.cooling)
	return w.best
}

func (w *marginWalk) cool(temperature, progress float64) {
	w.temperature, w.penalty = temperature, w.Stake*firstPenalty*math.Pow(lastPenalty/firstPenalty, progress)
}

func (w *marginWalk) spent() int64 { return w.work }

func (w *marginWalk) move() {
	w.trial.Set(w.now.State)
	copy(w.trial.lead, w.now.lead)
	w.evaluate(w.nudge())
	if w.trial.violation == 0 && w.trial.Value > w.best.Value {
		w.best.Set(w.trial.State)
	}
	if accepts(w.trial.soft-w.now.soft-w.penalty*(w.trial.violation-w.now.violation), w.temperature, w.random) {
		w.now, w.trial = w.trial, w.now
	}
}

// nudge changes the trial prices of a span of slots, and returns the span.
func (w *marginWalk) nudge() (first, end int) {
	first = w.Movable[w.random.IntN(len(w.Movable))]
	end = min(w.Slots, first+1+w.random.IntN([]int{1, 3, w.Slots / 3, 2 * w.Slots}[w.random.IntN(4)]+1))
	margin := w.Problem.Margin
	step := (margin + w.TypicalDelay) * math.Pow(2, w.random.Float64()*7-4)
	switch w.random.IntN(4) {
	case 0: // just what some unit needs to move
		step = margin + randomDelay(w.Model, w.random)*float64(1+w.random.IntN(3))
	case 1: // just what some unit lacks, one way or the other
		from := w.random.IntN(len(w.now.lead))
		if i := slices.IndexFunc(w.now.lead[from:], func(lead float64) bool { return lead > 0 }); i >= 0 {
			step = []float64{w.now.lead[from+i], margin - w.now.lead[from+i]}[w.random.IntN(2)]
		}
	}
	if w.random.IntN(2) == 0 {
		step = -step
	}
	for t := first; t < end; t++ {
		w.trial.Prices[t] = min(max(w.trial.Prices[t]+step, w.Low[t]), w.High[t])
	}
	return first, end
}

// evaluate lets the units that see slots first to end-1 respond to the trial prices.
func (w *marginWalk) evaluate(first, end int) {
	s := &w.trial
	if w.tariff.Regulated() { // keeping to its rules may change any price
		copy(s.Prices, w.tariff.Nearest(s.Prices))
		first, end = 0, w.Slots
		w.work += int64(20 * w.Slots)
	}
	w.Average(w.bills, s.Prices)
	for i := range w.NonPreemptive {
		if c := &w.NonPreemptive[i]; c.From < end && c.From+c.Options+len(c.KW) > first {
			costs := c.Costs(w.buffer, w.bills)
			s.Start[i], s.lead[i] = flat.Cheapest(costs, w.tie), 0
			if o := s.Start[i]; o > 0 && o != w.base.Start[i] {
				s.lead[i] = w.tooLittle(slices.Min(costs[:o]) - costs[o])
			}
			w.work += int64(3*c.Options + 8)
		}
	}
	for i := range w.Preemptive {
		if c := &w.Preemptive[i]; c.From < end && c.From+c.Options > first {
			costs, power := c.Costs(w.buffer, s.Prices), s.Power[c.At:c.At+c.Options]
			w.ranking.Fill(c, costs, power, w.tie)
			s.lead[len(w.NonPreemptive)+i] = 0
			if !slices.Equal(power, w.base.Power[c.At:c.At+c.Options]) {
				s.lead[len(w.NonPreemptive)+i] = w.tooLittle(leastLead(c, costs, power))
			}
			w.work += int64(6*c.Options + 8)
		}
	}
	w.Load(w.peak.LoadKW, s.State)
	w.peak.Fit()
	revenue := w.Revenue(s.Prices, w.peak.LoadKW)
	s.Value, s.soft, s.violation = revenue-w.PeakCost*w.peak.PeakKW(), revenue-w.peak.Value(), 0
	for _, lead := range s.lead {
		if lead > 0 {
			s.violation += 0.1 + min(lead, w.Problem.Margin-lead)/w.Problem.Margin
		}
	}
	w.work += w.ShapeWork + int64(w.PreemptiveSlots+6*w.Units()+10*w.Slots+100)
}

func (w *marginWalk) tooLittle(lead float64) float64 {
	if lead >= w.Problem.Margin-w.tie {
		return 0
	}
	return max(lead, w.tie)
}

// leastLead returns the least by which a slot in use beats an earlier one with room.
func leastLead(c *flat.Preemptive, costs, power []float64) float64 {
	lead, cheapestFree := math.Inf(1), math.Inf(1)
	for o, kw := range power {
		if kw > 0 && cheapestFree-costs[o] < lead {
			lead = cheapestFree - costs[o]
		}
		if kw < c.MaxKW*(1-flat.Negligible) && costs[o] < cheapestFree {
			cheapestFree = costs[o]
		}
	}
	return lead
}
