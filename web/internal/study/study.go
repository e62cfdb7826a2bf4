// Package study solves a stored day again on other terms. It stores and publishes nothing.
package study

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/pricing"
	"offpeak/web/internal/query"
)

// Comparison sets a what-if beside the plan that went out.
type Comparison struct {
	Published cycle.Plan `json:"published"`
	WhatIf    cycle.Plan `json:"what_if"`
}

// Check returns a [cycle.FieldError] if a site cannot take the changes.
func Check(site cycle.Site, changes cycle.Overrides) error {
	if methods := pricing.Methods(); changes.Method != "" && !slices.Contains(methods, changes.Method) {
		return &cycle.FieldError{Field: "method", Reason: fmt.Sprintf("must be one of %s, got %.40q", strings.Join(methods, ", "), changes.Method)}
	}
	_, err := site.With(changes)
	return err
}

// WhatIf plans a day again from its stored inputs, with the changes.
func WhatIf(ctx context.Context, site query.Site, date cycle.Date, changes cycle.Overrides) (Comparison, error) {
	record, err := site.Store.Record(site.ID, date, 0)
	if err != nil {
		return Comparison{}, err
	}
	if err := Check(record.Inputs.Site, changes); err != nil {
		return Comparison{}, err
	}
	inputs, job, err := prepare(record, changes)
	if err != nil {
		return Comparison{}, err
	}
	solution, err := site.Daemon.Solve(ctx, job)
	if err != nil {
		return Comparison{}, unsolvable(ctx, err)
	}
	plan, err := inputs.Summarize(solution)
	plan.Created = site.Daemon.Now()
	return Comparison{record.Plan, plan}, err
}

func prepare(record cycle.Record, changes cycle.Overrides) (*cycle.Inputs, solver.Job, error) {
	inputs, err := record.Inputs.With(changes)
	if err != nil {
		return nil, solver.Job{}, err
	}
	problem, err := inputs.Problem()
	if err != nil {
		return nil, solver.Job{}, &cycle.FieldError{Reason: err.Error()}
	}
	terms := inputs.Site
	return inputs, solver.Job{Problem: problem, Method: terms.Method, Seed: terms.Seed, Effort: terms.Effort, TimeLimit: terms.TimeLimit}, nil
}

// unsolvable wraps a solver's error so that it is shown to the user. The usual cause is a method
// that does not suit the site's market.
func unsolvable(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return &cycle.FieldError{Reason: "this cannot be solved: " + err.Error()}
}
