package pricing

import (
	"context"

	"offpeak/scheduler"
)

func init() { methods["auto"] = auto }

func auto(_ context.Context, j *job) error {
	return j.offer(scheduler.Respond(j.problem, j.best().Prices))
}
