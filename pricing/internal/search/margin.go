package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/internal/model/softpeak"
)

// The fine for one unit in doubt, in stakes, at the start and the end of a walk.
const firstFine, lastFine = 0.25, 10

// marginWalker anneals prices for a problem with a margin. No ties are left to the
// provider then, but prices at which some unit prefers a late option by less than the
// margin are forbidden. The walk may cross them, for a growing fine.
type marginWalker struct {
	*Model
	random     *rand.Rand
	base       *State
	now, trial marginState
	peak       *softpeak.Penalty
	ranking    ranking
	bills      []float64
	buffer     []float64
	tie        float64
	work       int64
}

type marginState struct {
	*State
	// lead is by how much each unit prefers its run to an earlier one, where that is too
	// little; else zero.
	lead []float64
	// soft is the value with a soft peak, and doubt how far the leads are from allowed.
	soft, doubt float64
}

// annealWithMargin returns the best allowed state met on a walk from the given prices.
func (m *Model) annealWithMargin(ctx context.Context, prices []float64, c cooling, random *rand.Rand) *State {
	w := &marginWalker{
		Model: m, random: random, base: m.respond(m.high), ranking: newRanking(m), tie: 1e-9 * m.priceScale,
		now: marginState{State: m.newState(), lead: make([]float64, m.Units())}, trial: marginState{State: m.newState(), lead: make([]float64, m.Units())},
		peak: softpeak.New(make([]float64, m.slots), m.peakCost, m.typicalKW*c.softness), bills: make([]float64, m.starts), buffer: make([]float64, m.slots),
	}
	best := m.respond(m.high)
	copy(w.trial.prices, prices)
	w.evaluate(0, m.slots)
	w.now, w.trial = w.trial, w.now
	for steps := 0; w.work < c.work && (steps%16 != 0 || ctx.Err() == nil); steps++ {
		done := float64(w.work) / float64(c.work)
		temperature := m.stake * c.hot * math.Pow(c.cold/c.hot, done)
		fine := m.stake * firstFine * math.Pow(lastFine/firstFine, done)
		w.trial.set(w.now.State)
		copy(w.trial.lead, w.now.lead)
		w.evaluate(w.nudge())
		if w.trial.doubt == 0 && w.trial.Value > best.Value {
			best.set(w.trial.State)
		}
		if gain := w.trial.soft - w.now.soft - fine*(w.trial.doubt-w.now.doubt); gain > -temperature*random.ExpFloat64() {
			w.now, w.trial = w.trial, w.now
		}
	}
	return best
}

// nudge changes the trial prices of a span of slots, and returns the span.
func (w *marginWalker) nudge() (first, end int) {
	first = w.movable[w.random.IntN(len(w.movable))]
	end = min(w.slots, first+1+w.random.IntN([]int{1, 3, w.slots / 3, 2 * w.slots}[w.random.IntN(4)]+1))
	margin := w.problem.Margin
	step := (margin + w.typicalDelay) * math.Pow(2, w.random.Float64()*7-4)
	switch w.random.IntN(4) {
	case 0: // just what some unit needs to move
		step = margin + w.randomDelay(w.random)*float64(1+w.random.IntN(3))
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
		w.trial.prices[t] = min(max(w.trial.prices[t]+step, w.low[t]), w.high[t])
	}
	return first, end
}

// evaluate lets the units that see slots first to end-1 respond to the trial prices.
func (w *marginWalker) evaluate(first, end int) {
	s := &w.trial
	w.average(w.bills, s.prices)
	for i := range w.cycles {
		if c := &w.cycles[i]; c.from < end && c.from+c.options+len(c.kw) > first {
			costs := c.costs(w.buffer, w.bills)
			s.start[i], s.lead[i] = cheapest(costs, w.tie), 0
			if o := s.start[i]; o > 0 && o != w.base.start[i] {
				s.lead[i] = w.tooLittle(slices.Min(costs[:o]) - costs[o])
			}
			w.work += int64(3*c.options + 8)
		}
	}
	for i := range w.chargers {
		if c := &w.chargers[i]; c.from < end && c.from+c.options > first {
			costs, power := c.costs(w.buffer, s.prices), s.power[c.at:c.at+c.options]
			w.ranking.fill(c, costs, power, w.tie)
			if s.lead[len(w.cycles)+i] = 0; !slices.Equal(power, w.base.power[c.at:c.at+c.options]) {
				s.lead[len(w.cycles)+i] = w.tooLittle(c.lead(costs, power))
			}
			w.work += int64(6*c.options + 8)
		}
	}
	w.load(w.peak.LoadKW, s.State)
	w.peak.Fit()
	revenue := w.revenue(s.prices, w.peak.LoadKW)
	s.Value, s.soft, s.doubt = revenue-w.peakCost*w.peak.PeakKW(), revenue-w.peak.Value(), 0
	for _, lead := range s.lead {
		if lead > 0 {
			s.doubt += 0.1 + min(lead, w.problem.Margin-lead)/w.problem.Margin
		}
	}
	w.work += w.shapeWork + int64(w.chargerSlots+6*w.Units()+10*w.slots+100)
}

func (w *marginWalker) tooLittle(lead float64) float64 {
	if lead >= w.problem.Margin-w.tie {
		return 0
	}
	return max(lead, w.tie)
}

// lead returns the least by which a slot in use beats an earlier one with room.
func (c *charger) lead(costs, power []float64) float64 {
	lead, cheapestFree := math.Inf(1), math.Inf(1)
	for o, kw := range power {
		if kw > 0 && cheapestFree-costs[o] < lead {
			lead = cheapestFree - costs[o]
		}
		if kw < c.maxKW*(1-dust) && costs[o] < cheapestFree {
			cheapestFree = costs[o]
		}
	}
	return lead
}
