package cycle

// EnergyKWh is what the history holds for one day.
func (h History) EnergyKWh(date Date) (kwh float64) {
	for _, r := range h.days[date] {
		kwh += r.Energy()
	}
	return kwh
}
