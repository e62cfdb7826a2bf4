package response

import (
	"cmp"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/contracted"
)

// device is a job with its supplier. Its Costs are those of the cheaper supplier.
type device struct {
	contracted.Job
	index int // in its household
	// away says that a cycle is bought from the competitor.
	away bool
	// premiums has, for each start of a cycle, the provider's unit price less the competitor's.
	premiums []float64
	// order is a preemptive device's options, cheapest first when it last looked.
	order []int

	savedStart int
	savedAway  bool
	savedKW    []float64
}

type group struct {
	household int
	devices   []*device
	jobs      []*contracted.Job
	from, to  int
	demandKW  float64
	roomKW    []float64 // by slot; nil if the devices cannot exceed it

	placed  bool // the feeder carries its load
	fitting bool // its schedule keeps within roomKW
	logged  bool // Undo will restore it
	// tied says that it may have another cheapest schedule.
	tied, savedTied bool
}

// groupsOf splits a household's devices wherever no contested slot joins them.
func groupsOf(p *grid.Problem, household int) []*group {
	h := &p.Households[household]
	room := h.RoomKW(p.Slots)
	contested := ContestedSlots(h, room)
	// Windows are intervals, so in order of their first contested slot a group is a run of devices.
	type reach struct{ index, first, last int }
	var groups []*group
	var reaches []reach
	for i, d := range h.Devices {
		first, _ := slices.BinarySearch(contested, d.From)
		if end, _ := slices.BinarySearch(contested, d.To); end > first {
			reaches = append(reaches, reach{i, first, end - 1})
			continue
		}
		groups = append(groups, &group{household: household})
		groups[len(groups)-1].add(p, i)
	}
	slices.SortStableFunc(reaches, func(a, b reach) int { return cmp.Compare(a.first, b.first) })
	last := -1
	for _, r := range reaches {
		if r.first > last {
			groups = append(groups, &group{household: household, roomKW: room})
		}
		groups[len(groups)-1].add(p, r.index)
		last = max(last, r.last)
	}
	return groups
}

// ContestedSlots returns the slots in which the devices could exceed the room.
func ContestedSlots(h *grid.Household, roomKW []float64) []int {
	var slots []int
	for t, kw := range roomKW {
		for i := range h.Devices {
			if d := &h.Devices[i]; t >= d.From && t < d.To && d.Kind == grid.Preemptive {
				kw -= d.MaxKW
			} else if t >= d.From && t < d.To {
				kw -= slices.Max(d.ProfileKW)
			}
		}
		if kw < 0 {
			slots = append(slots, t)
		}
	}
	return slots
}

func (g *group) add(p *grid.Problem, index int) {
	source := &p.Households[g.household].Devices[index]
	d := &device{Job: contracted.Job{Device: source, DemandKW: source.Energy(p.Hours()) / p.Hours(), Start: source.From}, index: index}
	if width := d.To - d.From; d.Kind == grid.Preemptive {
		d.Costs, d.WindowKW, d.savedKW = make([]float64, width), make([]float64, width), make([]float64, width)
		for i := range width {
			d.order = append(d.order, i)
		}
	} else {
		starts := width - len(d.ProfileKW) + 1
		d.Costs, d.premiums = make([]float64, starts), make([]float64, starts)
	}
	if len(g.devices) == 0 {
		g.from = d.From
	}
	g.from, g.to, g.demandKW = min(g.from, d.From), max(g.to, d.To), g.demandKW+d.DemandKW
	g.devices, g.jobs = append(g.devices, d), append(g.jobs, &d.Job)
}

func (g *group) save() {
	g.savedTied = g.tied
	for _, d := range g.devices {
		d.savedStart, d.savedAway = d.Start, d.away
		copy(d.savedKW, d.WindowKW)
	}
}

func (g *group) restore() {
	g.placed, g.tied = true, g.tied || g.savedTied
	for _, d := range g.devices {
		d.Start, d.away = d.savedStart, d.savedAway
		copy(d.WindowKW, d.savedKW)
	}
}

func (g *group) uses(t int) bool {
	for _, d := range g.devices {
		if d.WindowKW == nil && t >= d.Start && t < d.Start+len(d.ProfileKW) ||
			d.WindowKW != nil && t >= d.From && t < d.To && d.WindowKW[t-d.From] > 0 {
			return true
		}
	}
	return false
}

func (d *device) adopt(run *grid.Run) {
	if d.WindowKW == nil {
		d.Start, d.away = run.Start, len(run.CompetitorKW) > 0
		return
	}
	clear(d.WindowKW)
	copy(d.WindowKW[run.Start-d.From:], run.PowerKW)
}

// run returns the device's run, given the competitor's share of each slot's pool.
func (d *device) run(shares []float64) grid.Run {
	if d.WindowKW == nil {
		run := grid.Run{ID: d.ID, Start: d.Start, PowerKW: d.ProfileKW}
		if d.away {
			run.CompetitorKW = d.ProfileKW
		}
		return run
	}
	return Shed(d.Run(slices.Clone(d.WindowKW)), shares)
}

// Shed gives the competitor its share, by slot, of a preemptive device's run.
func Shed(run grid.Run, shares []float64) grid.Run {
	for i, kw := range run.PowerKW {
		if kw *= shares[run.Start+i]; kw > 0 {
			if run.CompetitorKW == nil {
				run.CompetitorKW = make([]float64, len(run.PowerKW))
			}
			run.CompetitorKW[i] = kw
		}
	}
	return run
}
