// Package response is the households' best response to prices, in every market, and the
// provider's choice among equally cheap responses.
//
// A Responder answers for one household. Each device first chooses alone, from the cheaper
// supplier. If the household has a budget that its devices share, a contracted power or a
// discomfort limit, and those runs exceed it, the budget shares itself out at least cost.
//
// State is the same response kept up to date under small moves of the prices, for searches.
// BreakTies and Finish re-choose among a plan's ties: the first for net revenue, the second
// so that devices can follow their runs.
//
// A cycle is a device that is not divisible: it takes one start, and draws a fixed profile.
// A device of a general kind is neither. It and those that share a budget with it are solved as
// one program, and the fast paths take its run as given.
package response

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

const (
	// DefaultGroupWork is a few seconds' enumeration.
	DefaultGroupWork = 1_000_000_000
	// tieWork bounds State's breaking of a plan's ties, at about half a second.
	tieWork = 200_000_000
	// rounding is the share of a power that is rounding error.
	rounding = 1e-12
)

// budget is something of which a household's devices have only so much together.
type budget interface {
	// share changes runs that the devices chose alone into the cheapest within the budget.
	share(h *grid.Household, runs []grid.Run) error
}

// Responder finds one household's best response after another. It is not safe for concurrent use.
type Responder struct {
	// GroupWork limits the enumeration for devices that compete for a contracted power.
	GroupWork int
	// Inexact is set once a household under a discomfort limit has had too many combinations
	// of starts to keep them all, so that its runs may not have been the very cheapest.
	Inexact bool

	problem *grid.Problem
	hours   float64
	prices  []float64
	ours    *device.Chooser
	rival   *rival // nil without a competitor
	budget  budget
	// patient is the device being chosen for, where households mind only their bills.
	patient grid.Device
}

// NewResponder returns the responder of a valid problem, with prices of zero.
func NewResponder(p *grid.Problem) *Responder {
	r := &Responder{GroupWork: DefaultGroupWork, problem: p, hours: p.Hours(), prices: make([]float64, p.Slots)}
	r.ours, r.rival = device.NewChooser(p, r.prices), newRival(p)
	r.budget = &contract{Responder: r}
	if p.Incentives != nil {
		r.budget = &comfort{Responder: r}
	}
	return r
}

// hurry limits the work for a request that waits for its answer.
func (r *Responder) hurry(groupWork int) {
	r.GroupWork, r.ours.StartsWork = groupWork, device.HurriedStartsWork
	if r.rival != nil {
		r.rival.atLowest.StartsWork = device.HurriedStartsWork
	}
}

// SetPrices sets the provider's prices, by slot.
func (r *Responder) SetPrices(prices []float64) {
	copy(r.prices, prices)
	if r.problem.Incentives != nil {
		r.ours.Tie = billTie * max(slices.Max(prices), -slices.Min(prices))
	}
	if r.rival != nil {
		r.rival.setPrices(r.problem, prices)
	}
}

// Respond sets runs to the household's earliest cheapest runs that keep its devices' limits,
// bought from the provider unless that is dearer. If they do not fit its contracted power,
// the error says why, and the runs exceed it.
func (r *Responder) Respond(h *grid.Household, runs []grid.Run) error {
	if device.AnyGeneral(h.Devices) {
		return r.respondGenerally(h, runs)
	}
	for j := range h.Devices {
		runs[j], _ = r.alone(&h.Devices[j], nil)
	}
	err := r.budget.share(h, runs)
	for j := 0; r.rival != nil && j < len(runs); j++ {
		r.rival.sell(&h.Devices[j], &runs[j], r.ours)
	}
	return err
}

// Cost returns what a run costs its household, from the cheaper supplier.
func (r *Responder) Cost(d *grid.Device, run *grid.Run) float64 {
	switch {
	case r.problem.Incentives != nil:
		return device.Bill(run, r.prices, r.hours)
	case r.rival == nil:
		return r.ours.Cost(d, run)
	}
	return min(r.ours.Cost(d, run), r.rival.chooserFor(d).Cost(d, run))
}

// weighed returns the device as its household weighs it. Under incentives, waiting counts
// against the discomfort limit and is no cost.
func (r *Responder) weighed(d *grid.Device) *grid.Device {
	if r.problem.Incentives == nil {
		return d
	}
	r.patient = *d
	r.patient.DelayCost = 0
	return &r.patient
}

// alone returns a device's earliest cheapest run within roomKW, which may be nil.
func (r *Responder) alone(d *grid.Device, roomKW []float64) (run grid.Run, fits bool) {
	if r.rival == nil {
		return r.ours.Within(r.weighed(d), roomKW)
	}
	theirs, fits := r.rival.chooserFor(d).Within(d, roomKW)
	if !fits || device.Divisible(d) {
		return theirs, fits
	}
	ours, _ := r.ours.Within(d, roomKW)
	saving, tie := r.Cost(d, &ours)-r.Cost(d, &theirs), r.ours.Tie*d.Energy(r.hours)
	if saving > tie || saving >= -tie && theirs.Start < ours.Start {
		return theirs, true
	}
	return ours, true
}

// unitCosts returns what each of a device's options costs from the cheaper supplier. The
// slice holds until the next call.
func (r *Responder) unitCosts(d *grid.Device) []float64 {
	costs := r.ours.UnitCosts(r.weighed(d))
	if r.rival != nil {
		for i, cost := range r.rival.chooserFor(d).UnitCosts(d) {
			costs[i] = min(costs[i], cost)
		}
	}
	return costs
}

// markLimited marks the runs that cost more than the free ones, which ignore the devices'
// limits, if they do so together.
func (r *Responder) markLimited(devices []grid.Device, runs, free []grid.Run) {
	extra, energyKWh := 0.0, 0.0
	for j := range devices {
		d := &devices[j]
		more := r.Cost(d, &runs[j]) - r.Cost(d, &free[j])
		runs[j].Limited = more > r.ours.Tie*device.SizeKWh(d, r.hours)
		extra, energyKWh = extra+more, energyKWh+device.SizeKWh(d, r.hours)
	}
	for j := range runs {
		runs[j].Limited = runs[j].Limited && extra > r.ours.Tie*energyKWh
	}
}

// Earliest returns the plan, without figures, in which every household has a Responder's
// runs. The error is that of the first household that does not fit.
func Earliest(p *grid.Problem, prices []float64) (*grid.Plan, error) {
	plan := NewPlan(p, prices)
	return plan, device.InParts(p, func(first, end int) (err error) {
		r := NewResponder(p)
		r.SetPrices(prices)
		for i := first; i < end; i++ {
			if fault := r.Respond(&p.Households[i], plan.Households[i].Devices); fault != nil && err == nil {
				err, r.GroupWork = fault, 0 // the plan is lost, so spend no more on it
			}
		}
		return err
	})
}

// BreakTies moves devices among their equally cheap runs wherever that raises the net
// revenue. It ignores their limits, and leaves the figures alone. The plan must be a best
// response. Under a margin or incentives there are no ties to break.
func BreakTies(p *grid.Problem, plan *grid.Plan) {
	if p.Margin > 0 || p.Incentives != nil {
		return
	}
	if len(p.CompetitorPrice) == 0 && !slices.ContainsFunc(p.Households, hasContract) {
		breakTiesSingly(p, plan)
		return
	}
	if s := New(p); s.Adopt(plan) == nil {
		better, _ := s.BreakTies(tieWork) // even after an error, it is a best response
		plan.Households = better.Households
	}
}

// Mended returns a best response to a plan's prices that keeps those of its runs that are one, without
// figures. It ignores devices' limits. The runs must serve their devices.
func Mended(p *grid.Problem, plan *grid.Plan) (*grid.Plan, error) {
	s := New(p)
	if err := s.Adopt(plan); err != nil {
		return nil, err
	}
	return s.Plan(true), nil
}

func hasContract(h grid.Household) bool { return len(h.ContractedKW) > 0 }

// NewPlan returns a plan with a copy of the prices and an empty run for each device.
func NewPlan(p *grid.Problem, prices []float64) *grid.Plan {
	plan := &grid.Plan{Prices: slices.Clone(prices), Households: make([]grid.Schedule, len(p.Households))}
	runs := make([]grid.Run, p.DeviceCount())
	for i, h := range p.Households {
		n := len(h.Devices)
		plan.Households[i] = grid.Schedule{ID: h.ID, Devices: runs[:n:n]}
		runs = runs[n:]
	}
	return plan
}

// CopyRuns returns a plan with the same prices and runs, and no figures. The runs share
// their powers, which nothing changes in place.
func CopyRuns(p *grid.Problem, plan *grid.Plan) *grid.Plan {
	copied := NewPlan(p, plan.Prices)
	for i := range plan.Households {
		copy(copied.Households[i].Devices, plan.Households[i].Devices)
	}
	return copied
}

// WithoutLimits returns the problem in which no device has a least power or most starts.
// That is p itself if none has.
func WithoutLimits(p *grid.Problem) *grid.Problem {
	free := p
	for i := range p.Households {
		if devices := p.Households[i].Devices; anyLimits(devices) {
			if free == p {
				free = new(*p)
				free.Households = slices.Clone(p.Households)
			}
			free.Households[i].Devices = withoutLimits(devices)
		}
	}
	return free
}

func anyLimits(devices []grid.Device) bool {
	for j := range devices {
		if device.HasLimits(&devices[j]) {
			return true
		}
	}
	return false
}

func withoutLimits(devices []grid.Device) []grid.Device {
	free := make([]grid.Device, len(devices))
	for j := range devices {
		free[j] = device.WithoutLimits(&devices[j])
	}
	return free
}

// LimitsMayCost reports whether, at some prices, devices' limits could make a household's
// runs dearer. A least power alone cannot, unless the devices share a budget.
func LimitsMayCost(p *grid.Problem) bool {
	return slices.ContainsFunc(p.Households, func(h grid.Household) bool {
		shared := hasContract(h) || device.Exports(h.Devices) || p.Incentives != nil && !math.IsInf(p.DiscomfortLimit(&h), 1)
		return slices.ContainsFunc(h.Devices, func(d grid.Device) bool { return d.MaxStarts > 0 || shared && d.MinKW > 0 })
	})
}

// blame names the devices that an error of their scheduling is about.
func blame(h *grid.Household, devices []grid.Device, err error) error {
	ids := make([]string, len(devices))
	for j := range devices {
		ids[j] = devices[j].ID
	}
	if len(ids) == 1 && errors.Is(err, ErrNoRoom) {
		return fmt.Errorf("household %q: device %q does not fit under contracted_kw", h.ID, ids[0])
	}
	return fmt.Errorf("household %q: devices %q %w", h.ID, ids, err)
}
