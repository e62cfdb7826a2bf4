package cycle

import "time"

// weather is outdoor temperatures in °C, oldest first. Where they overlap, the newest holds.
type weather []Curve

// at returns the temperature in the slot that begins at a moment, or else at the same time of the
// nearest day that has one.
func (w weather) at(moment time.Time, unknown float64) float64 {
	for _, days := range []time.Duration{0, -1, 1, -2, -3} {
		at := moment.Add(days * day)
		for i := len(w) - 1; i >= 0; i-- {
			if celsius, known := w[i].least(at, at.Add(1)); known {
				return celsius
			}
		}
	}
	return unknown
}

// weather returns what the latest plans know.
func (s *State) weather() (outdoor weather) {
	for _, p := range s.plans[max(0, len(s.plans)-3):] {
		if p.OutdoorCelsius != nil {
			outdoor = append(outdoor, p.Curve(p.OutdoorCelsius))
		}
	}
	return outdoor
}

func (s *State) frame(h Horizon, open time.Time) frame { return frame{h, open, s.weather()} }

// frame returns the frame in which the plan is made.
func (in *Inputs) frame() frame {
	return frame{in.Horizon, in.Time(in.Open), weather{in.Curve(in.OutdoorCelsius)}}
}
