package response

import (
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// member is a job of a group, with its supplier. Its costs are those of the cheaper supplier.
type member struct {
	job
	index int // in its household
	// away says that a cycle is bought from the competitor.
	away bool
	// premiums has, for each start of a cycle, the provider's unit price less the competitor's.
	premiums []float64
	// order is a divisible job's options, cheapest first when it last looked.
	order []int

	savedStart int
	savedAway  bool
	savedKW    []float64
}

type group struct {
	household int
	devices   []*member
	jobs      []*job
	from, to  int
	demandKW  float64
	roomKW    []float64 // by slot; nil if the devices cannot exceed it
	floorKW   []float64 // by slot; nil if the devices cannot export
	general   bool      // some device is of a general kind

	placed  bool // the feeder carries its load
	fitting bool // its schedule keeps within roomKW
	logged  bool // Undo will restore it
	// tied says that it may have another cheapest schedule.
	tied, savedTied bool
}

// groupsOf splits a household's devices wherever no contested slot joins them. A device that
// exports joins them all, since it may supply any.
func groupsOf(p *grid.Problem, household int) (groups []*group) {
	h := &p.Households[household]
	floorKW := device.FloorKW(p, h)
	add := func(roomKW []float64, indices ...int) {
		g := &group{household: household, roomKW: roomKW, floorKW: floorKW, from: p.Slots}
		for _, index := range indices {
			g.add(&h.Devices[index], index, p.Hours())
		}
		groups = append(groups, g)
	}
	roomKW := h.RoomKW(p.Slots)
	apart, rivals := partition(h, roomKW)
	if floorKW != nil {
		apart, rivals = nil, [][]int{slices.Concat(append(rivals, apart)...)}
	}
	for _, index := range apart {
		add(nil, index)
	}
	for _, indices := range rivals {
		add(roomKW, indices...)
	}
	return groups
}

func (g *group) add(source *grid.Device, index int, hours float64) {
	d := &member{job: newJob(source, hours), index: index}
	d.savedKW, g.general = make([]float64, len(d.windowKW)), g.general || d.General
	if d.Divisible {
		d.order = make([]int, d.Options)
		for i := range d.order {
			d.order[i] = i
		}
	} else {
		d.premiums = make([]float64, d.Options)
	}
	g.from, g.to, g.demandKW = min(g.from, d.From), max(g.to, d.To), g.demandKW+d.DemandKW
	g.devices, g.jobs = append(g.devices, d), append(g.jobs, &d.job)
}

// sources returns a copy of the group's devices.
func (g *group) sources() []grid.Device {
	devices := make([]grid.Device, len(g.devices))
	for k, d := range g.devices {
		devices[k] = *d.Device
	}
	return devices
}

func (g *group) save() {
	g.savedTied = g.tied
	for _, d := range g.devices {
		d.savedStart, d.savedAway = d.start, d.away
		copy(d.savedKW, d.windowKW)
	}
}

func (g *group) restore() {
	g.placed, g.tied = true, g.tied || g.savedTied
	for _, d := range g.devices {
		d.start, d.away = d.savedStart, d.savedAway
		copy(d.windowKW, d.savedKW)
	}
}

func (g *group) uses(t int) bool {
	for _, d := range g.devices {
		if !d.Divisible && t >= d.start && t < d.start+len(d.ProfileKW) ||
			d.Divisible && t >= d.From && t < d.To && d.windowKW[t-d.From] > 0 {
			return true
		}
	}
	return false
}

func (d *member) adopt(run *grid.Run) {
	if d.windowKW == nil {
		d.start, d.away = run.Start, len(run.CompetitorKW) > 0
		return
	}
	clear(d.windowKW)
	copy(d.windowKW[run.Start-d.From:], run.PowerKW)
}

// bought returns the device's run, given the competitor's share of each slot's pool.
func (d *member) bought(shares []float64) grid.Run {
	run := d.run()
	if d.Divisible {
		return Shed(run, shares)
	}
	if d.away {
		run.CompetitorKW = d.ProfileKW
	}
	return run
}

// Shed gives the competitor its share, by slot, of a divisible device's run.
func Shed(run grid.Run, shares []float64) grid.Run {
	for i, kw := range run.PowerKW {
		if awayKW := kw * shares[run.Start+i]; awayKW > 0 {
			if run.CompetitorKW == nil {
				run.CompetitorKW = make([]float64, len(run.PowerKW))
			}
			run.CompetitorKW[i] = awayKW
		}
	}
	return run
}
