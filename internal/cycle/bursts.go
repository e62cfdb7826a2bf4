package cycle

// Bursts returns the stretches in which a device is switched on, each with its
// kWh. A cycle is one burst, whatever idle slots it has.
func (s Schedule) Bursts() []Interval {
	var bursts []Interval
	for _, slot := range s.Power().Intervals() {
		if slot.Value <= 0 && !s.cycle() {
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
