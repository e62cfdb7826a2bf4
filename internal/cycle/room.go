package cycle

import (
	"math"
	"slices"
)

// LeastRoomKW returns what a meter's contracted power leaves for devices at every time
// of day. Without a contract it is infinite.
func (s Site) LeastRoomKW(meter string) float64 {
	if !s.limited(meter) {
		return math.Inf(1)
	}
	return slices.Min(s.contract(meter).roomKW(s, s.Horizon(ordinaryDay)))
}
