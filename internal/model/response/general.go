package response

import (
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// OptionsPerWork converts the solver's work to that of a response.
const OptionsPerWork = 4e8

// respondGenerally is Respond for a household with a device of a general kind. Under a budget,
// all its devices are one program.
func (r *Responder) respondGenerally(h *grid.Household, runs []grid.Run) error {
	budgets := device.BudgetsOf(r.problem, h)
	if budgets.Shared() {
		return r.jointly(h, h.Devices, runs, budgets)
	}
	var first error
	for j := range h.Devices {
		if d := &h.Devices[j]; !device.General(d) {
			runs[j], _ = r.alone(d, nil)
		} else if err := r.jointly(h, h.Devices[j:j+1], runs[j:j+1], budgets); first == nil {
			first = err
		}
	}
	return first
}

// jointly takes up the devices' limits only if the runs break them, since that makes the program much harder.
func (r *Responder) jointly(h *grid.Household, devices []grid.Device, runs []grid.Run, budgets device.Budgets) error {
	free, err := r.ours.Jointly(withoutLimits(devices), budgets, nil)
	copy(runs, free)
	if err == nil && anyLimits(devices) && !followable(devices, runs, budgets.RoomKW) {
		var limited []grid.Run
		limited, err = r.ours.Jointly(devices, budgets, nil)
		copy(runs, limited)
		r.markLimited(devices, runs, free)
	}
	if err != nil {
		return blame(h, devices, err)
	}
	return nil
}

// scheduleGenerally is schedule for a group with a device of a general kind.
func (s *State) scheduleGenerally(g *group, prefer preference) error {
	var ranks []float64
	if prefer != earliest {
		s.rank(g, prefer)
		ranks = make([]float64, g.to)
		copy(ranks[g.from:], s.nudges[g.from:])
	}
	c := device.NewChooser(s.problem, s.feeder.prices)
	runs, err := c.Jointly(withoutLimits(g.sources()), device.Budgets{RoomKW: g.roomKW, FloorKW: g.floorKW}, ranks)
	s.work += int(c.Work * OptionsPerWork)
	if err != nil {
		return err
	}
	for k, d := range g.devices {
		d.adopt(&runs[k])
	}
	g.tied = true
	return nil
}

// keepsFloor reports whether a group gives back no more than its household uses.
func (g *group) keepsFloor() bool {
	if g.floorKW == nil {
		return true
	}
	belowKW := slices.Clone(g.floorKW)
	for _, d := range g.devices {
		d.addTo(belowKW, -1)
	}
	return slices.Max(belowKW) <= device.FitTolerance*g.demandKW/float64(g.to-g.from)
}
