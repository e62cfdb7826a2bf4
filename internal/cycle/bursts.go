package cycle

// Bursts returns the stretches in which a device is switched on, each with its
// kWh. A cycle without phases is one burst, whatever idle slots it has.
func (s Schedule) Bursts() []Interval {
	return s.stretches(func(kw float64) bool { return kw > 0 || s.cycle() && !s.phased() })
}

// Supplies returns the stretches in which a battery discharges, each with the kWh that it gives.
func (s Schedule) Supplies() []Interval {
	supplies := s.stretches(func(kw float64) bool { return kw < 0 })
	for i := range supplies {
		supplies[i].Value *= -1
	}
	return supplies
}

func (s Schedule) stretches(includes func(kw float64) bool) []Interval {
	var bursts []Interval
	for _, slot := range s.Power().Intervals() {
		if !includes(slot.Value) {
			continue
		}
		if len(bursts) == 0 || !bursts[len(bursts)-1].End.Equal(slot.Start) {
			bursts = append(bursts, Interval{Start: slot.Start})
		}
		last := &bursts[len(bursts)-1]
		last.End, last.Value = slot.End, last.Value+slot.Value*slot.End.Sub(slot.Start).Hours()
	}
	return bursts
}
