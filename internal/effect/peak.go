package effect

import (
	"math"
	"math/rand/v2"
	"slices"
)

// profile is one home's load in each slot of a day.
type profile struct {
	home *home
	kw   []float64
}

// shuffles is how often a day's larger group is dealt into sets.
const shuffles = 4

// sharedPeak returns the mean peak per home of random sets of so many homes, and adds weight
// times each home's influence on it, by the jackknife, to the home.
//
// The more homes share a peak, the lower it is per home. So two groups can be compared only in
// sets of one size.
func sharedPeak(profiles []profile, size int, weight float64, dice *rand.Rand) (kw float64) {
	if len(profiles) == size {
		return setPeak(profiles, weight)
	}
	perShuffle := (len(profiles) + size - 1) / size
	sets := float64(shuffles * perShuffle)
	for range shuffles {
		dice.Shuffle(len(profiles), func(i, j int) { profiles[i], profiles[j] = profiles[j], profiles[i] })
		// The last set is filled up from the first.
		for set := range slices.Chunk(slices.Concat(profiles, profiles[:perShuffle*size-len(profiles)]), size) {
			kw += setPeak(set, weight/sets) / sets
		}
	}
	return kw
}

// setPeak is sharedPeak for one set, of at least two homes.
func setPeak(set []profile, weight float64) float64 {
	n, totalKW := float64(len(set)), make([]float64, len(set[0].kw))
	for _, p := range set {
		for t, kw := range p.kw {
			totalKW[t] += kw
		}
	}
	without := make([]float64, len(set))
	var mean float64
	for i, p := range set {
		peakKW := math.Inf(-1)
		for t, kw := range p.kw {
			peakKW = max(peakKW, totalKW[t]-kw)
		}
		without[i] = peakKW / (n - 1)
		mean += without[i] / n
	}
	for i, p := range set {
		p.home.peakInfluence.add(weight*(mean-without[i])*(n-1)/n, weight)
	}
	return slices.Max(totalKW) / n
}
