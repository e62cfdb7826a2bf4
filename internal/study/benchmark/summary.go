package benchmark

import "math"

// Summary is one contender over all the problems that it solved.
type Summary struct {
	Contender              string
	Solved, Failed, Proven int
	// Shortfalls are over the problems with a best known value, and NaN if there is none. MeanLoss
	// is like MeanShortfall, but counts a result above the best known as 0.
	MeanShortfall, MeanLoss, WorstShortfall float64
	MeanGap, MeanSeconds, MostSeconds       float64
	// MeanGainShare is the gain in percent of the most that the bound allows.
	MeanGainShare float64
}

// Summarize sums up one contender's results.
func Summarize(contender string, results []Result) Summary {
	s, known := Summary{Contender: contender, WorstShortfall: math.NaN()}, 0.0
	for _, r := range results {
		if r.Contender != contender {
			continue
		}
		if r.Error != "" {
			s.Failed++
			continue
		}
		s.Solved++
		if r.Gap == 0 {
			s.Proven++
			s.MeanGainShare += 100
		} else if r.MostGain > 0 {
			s.MeanGainShare += 100 * r.Gain / r.MostGain
		}
		s.MeanGap, s.MeanSeconds, s.MostSeconds = s.MeanGap+r.Gap, s.MeanSeconds+r.Seconds, max(s.MostSeconds, r.Seconds)
		if r.Shortfall != nil {
			known++
			if known == 1 || *r.Shortfall > s.WorstShortfall {
				s.WorstShortfall = *r.Shortfall
			}
			s.MeanShortfall, s.MeanLoss = s.MeanShortfall+*r.Shortfall, s.MeanLoss+max(*r.Shortfall, 0)
		}
	}
	s.MeanShortfall, s.MeanLoss = s.MeanShortfall/known, s.MeanLoss/known
	s.MeanGap, s.MeanSeconds = s.MeanGap/float64(s.Solved), s.MeanSeconds/float64(s.Solved)
	s.MeanGainShare /= float64(s.Solved)
	return s
}
