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

// frame returns a frame with the weather that the plans know.
func (s *State) frame(h Horizon, open time.Time) frame {
	f := frame{Horizon: h, open: open}
	for _, p := range s.plans[max(0, len(s.plans)-3):] {
		if p.OutdoorCelsius != nil {
			f.outdoor = append(f.outdoor, p.Curve(p.OutdoorCelsius))
		}
	}
	return f
}

// frame returns the frame in which the plan is made.
func (in *Inputs) frame() frame {
	return frame{in.Horizon, in.Time(in.Open), weather{in.Curve(in.OutdoorCelsius)}}
}
