package pricing

import (
	"context"
	"errors"

	"offpeak/internal/model/device"
	"offpeak/pricing/internal/incentive"
)

const (
	// centralDevices is the most devices for which auto ends with the whole program.
	// Stores take many more variables, and so much more memory.
	centralDevices, centralGeneralDevices = 1000, 100
	centralWork                           = 10.0
	// boundEffort is what dh spends on a bound, since it proves none itself.
	boundEffort = 0.3
)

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
	if err := j.offer(plan); err != nil || j.finished(ctx) {
		return err
	}
	plan, err := market.Refine(ctx, j.best(), bound, o.Seed, o.Effort)
	return errors.Join(err, j.offer(plan))
}

func clusteredThenCentralized(ctx context.Context, j *job) error {
	market := incentive.New(j.problem, j.best())
	mostDevices := centralDevices
	if !device.AllShiftable(j.problem) {
		mostDevices = centralGeneralDevices
	}
	if err := coordinateClusters(ctx, j, market); err != nil || j.proven() || j.problem.DeviceCount() > mostDevices {
		return err
	}
	plan, bound, err := market.Centralized(ctx, j.best(), centralWork*j.options.Effort)
	j.tighten(bound)
	return errors.Join(err, j.offer(plan))
}
