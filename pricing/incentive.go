package pricing

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"offpeak/grid"
	"offpeak/pricing/internal/incentive"
)

const (
	// centralDevices is the most devices for which auto ends with the whole program.
	centralDevices = 1000
	centralWork    = 10.0
	// boundEffort is what dh spends on a bound, since it proves none itself.
	boundEffort = 0.3
)

// incentiveMethods are the methods for a problem with incentives.
var incentiveMethods = map[string]method{
	"base":        incentiveBase,
	"auto":        incentiveAuto,
	"centralized": centralized,
	"exact":       centralized,
	"clustered":   clustered,
	"dh":          decentralized,
}

// incentiveOnly names those that mean nothing for other problems.
var incentiveOnly = []string{"centralized", "clustered", "dh"}

func init() {
	for _, name := range incentiveOnly {
		methods[name] = incentiveMethods[name]
	}
}

func checkIncentiveMethod(name string, p *grid.Problem) error {
	switch {
	case p.Incentives == nil && slices.Contains(incentiveOnly, name):
		return fmt.Errorf("method %s: needs incentives", name)
	case p.Incentives != nil && incentiveMethods[name] == nil:
		return fmt.Errorf("method %s: does not support incentives; use one of %s", name, strings.Join(slices.Sorted(maps.Keys(incentiveMethods)), ", "))
	}
	return nil
}

// firstIncentiveBound is a loose upper limit on net revenue: households pay at most the highest
// price, energy costs the lowest spot price, and neither peak nor variability costs anything.
func firstIncentiveBound(p *grid.Problem) float64 {
	bound, margin := 0.0, slices.Max(p.PriceMax)-slices.Min(p.Spot.Expand(p.Slots))
	for t := range p.Slots {
		bound += p.Hours() * p.BaseLoadKW.At(t) * (p.PriceMax.At(t) - p.Spot.At(t))
	}
	for _, h := range p.Households {
		for i := range h.Devices {
			bound += margin * h.Devices[i].Energy(p.Hours())
		}
	}
	return bound
}

func incentiveBase(context.Context, *job) error { return nil }

func centralized(ctx context.Context, j *job) error {
	plan, bound, err := incentive.New(j.problem, j.best()).Centralized(ctx, j.best(), 0)
	j.tighten(bound)
	return errors.Join(err, j.offer(plan))
}

func decentralized(ctx context.Context, j *job) error {
	market := incentive.New(j.problem, j.best())
	plan, err := market.Decentralized(ctx, j.options.Effort)
	if err = errors.Join(err, j.offer(plan)); err != nil {
		return err
	}
	_, bound := market.Coordinate(ctx, j.options.Seed, boundEffort*j.options.Effort)
	j.tighten(bound)
	return nil
}

func clustered(ctx context.Context, j *job) error {
	return coordinateClusters(ctx, j, incentive.New(j.problem, j.best()))
}

// coordinateClusters steers the households by a price signal, then solves clusters of them
// beside the load of all the others.
func coordinateClusters(ctx context.Context, j *job, market *incentive.Market) error {
	o := j.options
	plan, bound := market.Coordinate(ctx, o.Seed, o.Effort)
	j.tighten(bound)
	if err := j.offer(plan); err != nil || j.proven() || ctx.Err() != nil {
		return err
	}
	plan, err := market.Refine(ctx, j.best(), bound, o.Seed, o.Effort)
	return errors.Join(err, j.offer(plan))
}

func incentiveAuto(ctx context.Context, j *job) error {
	market := incentive.New(j.problem, j.best())
	if err := coordinateClusters(ctx, j, market); err != nil || j.proven() || j.problem.DeviceCount() > centralDevices {
		return err
	}
	plan, bound, err := market.Centralized(ctx, j.best(), centralWork*j.options.Effort)
	j.tighten(bound)
	return errors.Join(err, j.offer(plan))
}
