package search

import (
	"math/rand/v2"
)

// reshape makes one change to prices, which are a copy of the model's own. Most changes touch a
// slot or two, since those take least work to judge.
func (b *blurred) reshape(prices []float64, random *rand.Rand) {
	t := b.discountedSlot(random)
	switch random.IntN(12) {
	case 0, 1, 2:
		b.attract(prices, 1, random)
	case 3:
		b.attract(prices, 2+random.IntN(5), random)
	case 4, 5:
		prices[t] += b.blur * fade{0.25, 5}.at(random.Float64()) * random.NormFloat64()
	case 6:
		prices[t] = b.High[t]
	case 7, 8: // two slots change places, for a unit of some delay cost
		other := min(max(t+(1+random.IntN(1+random.IntN(6)))*(2*random.IntN(2)-1), 0), b.Slots-1)
		wait := randomDelay(b.Model, random) * float64(other-t)
		prices[t], prices[other] = prices[other]+wait, prices[t]-wait
	case 9, 10:
		b.stretch(prices, t, random)
	default:
		vary(b.Model, prices, random)
	}
	clamp(b.Model, prices)
}

// discountedSlot draws a slot that is most likely below its ceiling.
func (b *blurred) discountedSlot(random *rand.Rand) (t int) {
	for range 9 {
		t = random.IntN(b.Slots)
		if b.prices[t] < b.High[t] {
			break
		}
	}
	return t
}

// attract lays a short ramp that begins at the price at which some cohort takes a share.
func (b *blurred) attract(prices []float64, slots int, random *rand.Rand) {
	from := random.IntN(b.Slots)
	for try := 0; try < 30 && len(b.cohorts) > 0; try++ {
		c := &b.cohorts[random.IntN(len(b.cohorts))]
		if from < c.from || from >= c.end {
			continue
		}
		level := float64(c.level-int64(from-c.from)*c.step) / whole
		price, drop := (level-1.2*random.Float64())*b.blur, randomDelay(b.Model, random)
		for t := from; t < min(from+slots, b.Slots); t++ {
			prices[t] = price - drop*float64(t-from)
		}
		return
	}
}

// stretch makes the valley round slot t a slot longer and so deeper, or a slot shorter, and keeps its slopes.
func (b *blurred) stretch(prices []float64, t int, random *rand.Rand) {
	if t == b.Slots-1 {
		return
	}
	end := t + 1
	for end < b.Slots-1 && b.High[end]-prices[end] > (b.High[t]-prices[t])/2 {
		end++
	}
	drop := max(0, prices[t]-prices[t+1])
	if random.IntN(3) == 0 {
		drop = 2 * randomDelay(b.Model, random)
	}
	longer := random.IntN(2) == 0
	for ; t < end; t++ {
		if longer {
			prices[t+1] = b.prices[t] - drop
		} else {
			prices[t] = b.prices[t+1] + drop
		}
	}
}
